package finding

import (
	"regexp"
	"slices"
	"strings"

	"seltzer/witnesses"
)

var blockSize = regexp.MustCompile(`of a block of (\d+) byte`)

// doubt says why a finding may come from arguments that no caller would pass, if it may.
func (e *Examiner) doubt(found Finding, values []witnesses.Value) string {
	if e.Calls == nil {
		return ""
	}
	if found.Kind == FailedAssertion && len(found.Stack) == 0 && e.Calls.Demands(found.Function, found.Detail) {
		return "the function asserts this of its arguments"
	}
	test, _ := e.Calls.Spell(values, true) // A test ends where it crashes, perhaps before the last argument.
	var size int64
	if match := blockSize.FindStringSubmatch(found.Detail); match != nil {
		size = int64(number(match[1]))
	}
	switch {
	case test.Shaky != "":
		return test.Shaky
	case found.Kind == NullDereference && test.PassesNull:
		return "an argument or a link is null"
	case found.Kind == HeapOverflow && found.inDriversBlock && (slices.Contains(test.Guessed, size) || slices.Contains(test.Strings, size) && strings.HasPrefix(found.Detail, "write")):
		return "nothing says how large that argument must be"
	case test.HasFreeNumber && (found.Kind == Hang || found.Kind == HugeRequest || found.Kind == StackExhausted):
		return "a number among the arguments may be too large"
	}
	return ""
}

// Fails reports whether a finding is one that should fail a check.
func (f Finding) Fails() bool { return !f.Known && f.IsSure() }

// IsSure is false for a possible precondition.
func (f Finding) IsSure() bool { return f.Doubt == "" }
