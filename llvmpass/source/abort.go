package source

import (
	"regexp"
	"strings"
)

// beforeSavingAbort matches a statement up to a call of abort that TestCov's pattern finds. It wants white space or
// the statement's start there, which it also makes itself after a condition or a case.
var beforeSavingAbort = regexp.MustCompile(`(\s|\b(if|while)\s*\(.*\)|\b(case\b.*|default\s*):)$`)

// SavesAtAbort reports whether TestCov saves a test's coverage at the call of abort that stands between two texts.
// It goes by the spelling, so `abort ();` and `(void)abort();` lose the test.
func SavesAtAbort(before, after string) bool {
	const longestHead = 200
	before = before[max(len(before)-longestHead, 0):]
	head := before[strings.LastIndexAny(before, ";{}")+1:]
	return strings.HasPrefix(after, "();") && (strings.TrimSpace(head) == "" || beforeSavingAbort.MatchString(head))
}
