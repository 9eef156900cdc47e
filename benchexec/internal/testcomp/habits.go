package testcomp

import (
	"regexp"
	"strings"

	"seltzer/benchexec/internal/task"
	"seltzer/fuzz/goal"
	"seltzer/fuzz/system/textfile"
	"seltzer/fuzz/trace"
	"seltzer/llvmpass/source"
)

// Habits says how a task uses abort and assert. The competition's programs abort to reject an input, and their
// error function fails an assertion, which is reported as the error. The zero value excuses nothing.
type Habits struct {
	// Competes says that the program is written so, and scores by its suite alone.
	Competes         bool
	onlyErrorAsserts bool
}

var assertion = regexp.MustCompile(`(void\s+)?\b(__assert_fail|assert)\s*\(`)

// ReadHabits reads those of a task that has been compiled.
func ReadHabits(t *task.Task, errorFunction string) Habits {
	found := Habits{Competes: len(t.PropertyFiles) > 0}
	call := regexp.MustCompile(`\b(` + regexp.QuoteMeta(errorFunction) + `|assume_abort_if_not)\s*\(`)
	inError := regexp.MustCompile(regexp.QuoteMeta(errorFunction) + `\s*\([^)]*\)\s*\{[^}]*assert`)
	assertions := 0
	for _, file := range t.Files {
		text, _ := textfile.Read(file, source.MaxSize)
		if strings.Contains(text, errorFunction) && inError.MatchString(text) {
			assertions--
		}
		// The patterns are slow, so they see only the lines that matter.
		for line := range strings.Lines(text) {
			if !found.Competes && (strings.Contains(line, errorFunction) || strings.Contains(line, "assume_abort_if_not")) {
				found.Competes = call.MatchString(line)
			}
			if !strings.Contains(line, "assert") {
				continue
			}
			for _, match := range assertion.FindAllStringSubmatch(line, -1) {
				if match[1] == "" {
					assertions++
				}
			}
		}
	}
	found.onlyErrorAsserts = found.Competes && assertions <= 0
	return found
}

// Excuses reports whether a crash is no finding, because the task means it.
func (h Habits) Excuses(cause trace.Cause, objective goal.Objective) bool {
	return cause == trace.ByAbort && h.Competes || cause == trace.ByAssertion && !objective.SeeksBugs() && h.onlyErrorAsserts
}
