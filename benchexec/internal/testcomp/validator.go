package testcomp

import (
	"seltzer/benchexec/internal/replay"
	"seltzer/fuzz/goal"
	"seltzer/fuzz/program"
)

// ValidatedTests is how many tests TestCov is sure to run in its 10 minutes: it takes up to a second for each, and one minute to start.
const ValidatedTests = 540

// Validated counts the goals that TestCov is sure to measure of a suite, which is in the order of its zip.
func Validated(tests []goal.Test) int {
	goals := map[uint32]bool{}
	for _, test := range tests[:min(len(tests), ValidatedTests)] {
		if test.Fragile || test.Input.Size() > replay.MostTestCovInputs {
			continue
		}
		for _, number := range test.Goals {
			goals[number] = true
		}
	}
	delete(goals, program.ErrorGoal)
	return len(goals)
}
