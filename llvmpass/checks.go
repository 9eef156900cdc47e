package llvmpass

import (
	"seltzer/fuzz/goal"
)

// checkFlags have clang emit what the pass makes the wanted goals of: its own checks of arithmetic as traps, and
// the marks of where a local's scope begins and ends.
func checkFlags(wanted goal.Kinds) []string {
	var flags []string
	if wanted.Has(goal.Overflow) {
		flags = append(flags, "-fno-wrapv", "-fsanitize=signed-integer-overflow", "-fsanitize-trap=signed-integer-overflow")
	}
	if wanted.Has(goal.BadShift) {
		flags = append(flags, "-fsanitize=shift", "-fsanitize-trap=shift")
	} else if wanted.ShiftsOverflow() {
		flags = append(flags, "-fsanitize=shift-base", "-fsanitize-trap=shift-base")
	}
	if wanted.Has(goal.Undefined) {
		flags = append(flags, "-fsanitize=array-bounds,vla-bound,builtin", "-fsanitize-trap=array-bounds,vla-bound,builtin")
	}
	if wanted.Has(goal.InvalidAccess) {
		flags = append(flags, "-Xclang", "-fsanitize-address-use-after-scope")
	}
	return flags
}
