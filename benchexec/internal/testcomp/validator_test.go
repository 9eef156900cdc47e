package testcomp_test

import (
	"testing"

	"seltzer/benchexec/internal/replay"
	"seltzer/benchexec/internal/testcomp"
	"seltzer/fuzz/goal"
	"seltzer/fuzz/input"
	"seltzer/fuzz/program"
)

func TestTheValidatorIsCreditedOnlyWithWhatItCanMeasure(t *testing.T) {
	tests := []goal.Test{
		{Goals: []uint32{program.ErrorGoal, 1, 2}},
		{Goals: []uint32{3}, Fragile: true},
		{Goals: []uint32{4}, Input: input.Input{Values: make([]uint64, replay.MostTestCovInputs+1)}},
	}
	for len(tests) < testcomp.ValidatedTests-1 {
		tests = append(tests, goal.Test{Goals: []uint32{2}})
	}
	tests = append(tests, goal.Test{Goals: []uint32{5}}, goal.Test{Goals: []uint32{6}})
	if got := testcomp.Validated(tests); got != 3 {
		t.Errorf("%d goals are credited, and not just 1, 2 and 5", got)
	}
}
