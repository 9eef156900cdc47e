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
	const size = 100_000
	tests := []goal.Test{
		{Goals: []uint32{program.ErrorGoal, 1, 2}},
		{Goals: []uint32{3}, Fragile: true},
		{Goals: []uint32{4}, Input: input.Input{Values: make([]uint64, replay.MostTestCovInputs+1)}},
	}
	for len(tests) < testcomp.ValidatedTests(size)-1 {
		tests = append(tests, goal.Test{Goals: []uint32{2}})
	}
	tests = append(tests, goal.Test{Goals: []uint32{5}}, goal.Test{Goals: []uint32{6}})
	if got := testcomp.Validated(tests, size); got != 3 {
		t.Errorf("%d goals are credited, and not just 1, 2 and 5", got)
	}
}

// The counts follow from TestCov 3.7's time for a test on tasks of these sizes.
func TestTheValidatorIsCreditedWithFewerTestsOfALargerProgram(t *testing.T) {
	for size, ran := range map[int64]int{52_000: 1600, 210_000: 570, 605_000: 370, 2_777_000: 44, 4_160_000: 78} {
		if got := testcomp.ValidatedTests(size); got > ran || got < ran/3 {
			t.Errorf("a program of %d bytes is credited with %d tests, where TestCov runs %d", size, got, ran)
		}
	}
	if got := testcomp.ValidatedTests(1 << 30); got != 0 {
		t.Errorf("a program that TestCov cannot compile in time is credited with %d tests", got)
	}
}
