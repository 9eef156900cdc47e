package testcomp

import (
	"time"

	"seltzer/benchexec/internal/replay"
	"seltzer/fuzz/goal"
	"seltzer/fuzz/program"
)

// TestCov 3.7 runs lcov after each test, at a cost that grows with the program. These are upper bounds for programs of 50 kB to 4 MB.
const (
	validatorTime = 10 * time.Minute
	timePerTest   = 400 * time.Millisecond
	timePerByte   = 4500 * time.Nanosecond // of the source, for each test
	startInTests  = 3                      // compiling takes as long as so many tests
)

// ValidatedTests is how many tests of a program of that size TestCov runs in its time.
func ValidatedTests(sourceBytes int64) int {
	return max(0, int(validatorTime/(timePerTest+time.Duration(sourceBytes)*timePerByte))-startInTests)
}

// Validated counts the goals that TestCov measures in its time of a suite, which is in the order of its zip.
func Validated(tests []goal.Test, sourceBytes int64) int {
	goals := map[uint32]bool{}
	for _, test := range tests[:min(len(tests), ValidatedTests(sourceBytes))] {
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
