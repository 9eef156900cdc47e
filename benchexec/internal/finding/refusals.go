package finding

import (
	"slices"
	"strings"

	"seltzer/fuzz/target/confine"
)

// withhold takes out the findings that may have come from a call that failed only because the program is confined.
func (r *Run) withhold(refused []confine.Refusal) {
	if len(refused) == 0 || !slices.ContainsFunc(r.Findings, Finding.mayFollowFailedCall) {
		return
	}
	r.Findings, r.Refused = slices.DeleteFunc(r.Findings, Finding.mayFollowFailedCall), refused
}

// mayFollowFailedCall is true of what a program does with a null pointer, an empty result or -1, and of giving up.
// The other faults need a mistake of the program's own, whatever led to it.
func (f Finding) mayFollowFailedCall() bool {
	switch f.Kind {
	case HeapOverflow, StackOverflow, GlobalOverflow:
		return strings.Contains(f.Detail, "at offset -") || strings.Contains(f.Detail, "at offset 0 of a block of 1 byte")
	case UseAfterFree, UseAfterReturn, UseAfterScope, UseAfterPoison, DoubleFree, OverlappingCopy, SignedOverflow, BadShift, Leak, Unfreed, InputOverwritten:
		return false
	}
	return true
}
