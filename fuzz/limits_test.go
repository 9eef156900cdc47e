package fuzz_test

import (
	"testing"

	"seltzer/benchexec/enginetest"
	"seltzer/fuzz"
	"seltzer/fuzz/goal"
	"seltzer/fuzz/trace"
	"seltzer/llvmpass"
)

// A limit that is somewhat too low widens until the error is reached. One that is far too low does not.
func TestMutationStartsFromTheUsersLimits(t *testing.T) {
	for name, c := range map[string]struct {
		set         func(*trace.Limits, int64)
		low, tooLow int64
	}{
		"many-steps.c": {func(l *trace.Limits, n int64) { l.Steps = n }, 10_000, 4},
		"much-input.c": {func(l *trace.Limits, n int64) { l.InputBytes = int(n) }, 8192, 4},
		"much-heap.c":  {func(l *trace.Limits, n int64) { l.Memory = n }, 1 << 20, 1 << 18},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			enginetest.Search(t, name, llvmpass.LP64, func(config *fuzz.Config) {
				config.Objective = goal.Error
				c.set(&config.Limits, c.low)
			}).MustStop(t, fuzz.ErrorReached)
			enginetest.Search(t, name, llvmpass.LP64, func(config *fuzz.Config) {
				config.Objective, config.MaxExecutions = goal.Error, 50_000
				c.set(&config.Limits, c.tooLow)
				c.set(&config.Optimizer.Limits, c.tooLow)
			}).MustStop(t, fuzz.ExecutionLimit)
		})
	}
}

func TestRunsThatALimitCutsAreNotCountedAsWhole(t *testing.T) {
	for name, strategies := range map[string]fuzz.Strategies{"mutate": fuzz.Mutate, "paper": fuzz.Paper} {
		result := enginetest.Search(t, "endless-reader.c", llvmpass.LP64, func(config *fuzz.Config) {
			config.Strategies, config.MaxExecutions = strategies, 200
		})
		if result.Err != nil || result.Executions > 0 || result.PartialExecutions == 0 {
			t.Errorf("%s: %d whole runs and %d cut ones, and error %v", name, result.Executions, result.PartialExecutions, result.Err)
		}
	}
}
