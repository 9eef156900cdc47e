package llvmpass

import (
	"bytes"
	"regexp"

	"seltzer/llvmpass/source"
)

var (
	noArguments = regexp.MustCompile(`^\s*\(\s*\)`)
	// notBeforeCall ends the text before a longer name, or before a declaration.
	notBeforeCall = regexp.MustCompile(`(\w|void\s+)$`)
)

// hasOddAbort reports whether TestCov saves no coverage at some call of abort.
func hasOddAbort(units [][]byte) bool {
	const lookBack, window = 16, 256
	for _, text := range units {
		for before, after, found := bytes.Cut(text, []byte("abort")); found; before, after, found = bytes.Cut(after, []byte("abort")) {
			isCall := noArguments.Match(after) && !notBeforeCall.Match(before[max(len(before)-lookBack, 0):])
			if isCall && !source.SavesAtAbort(string(before[max(len(before)-window, 0):]), string(after[:min(len(after), window)])) {
				return true
			}
		}
	}
	return false
}
