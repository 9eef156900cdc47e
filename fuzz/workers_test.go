package fuzz_test

import (
	"errors"
	"maps"
	"syscall"
	"testing"

	"seltzer/benchexec/enginetest"
	"seltzer/fuzz"
	"seltzer/fuzz/goal"
	"seltzer/llvmpass"
)

const severalJobs = 4

func TestWorkersShareOneLimitOfExecutions(t *testing.T) {
	const limit = 300_000
	result := enginetest.Search(t, "hopeless.c", llvmpass.LP64, func(config *fuzz.Config) {
		config.Objective, config.Jobs, config.MaxExecutions = goal.Error, severalJobs, limit
	})
	result.MustStop(t, fuzz.ExecutionLimit)
	// Each worker finishes the batch that it has begun.
	if runs := result.Executions + result.PartialExecutions; runs < limit || runs >= 2*limit {
		t.Errorf("%d whole runs and %d cut ones", result.Executions, result.PartialExecutions)
	}
}

func TestWorkersSaveNoTestForAGoalThatAnotherHasCovered(t *testing.T) {
	result := enginetest.Search(t, "reach/words.c", llvmpass.LP64, func(config *fuzz.Config) {
		config.Jobs, config.MaxExecutions = severalJobs, 400_000
	})
	covered := map[uint32]bool{}
	for i, test := range result.Tests {
		before := len(covered)
		for _, id := range test.Goals {
			covered[id] = true
		}
		if len(covered) == before {
			t.Errorf("test %d adds nothing", i)
		}
	}
	if len(result.Tests) < 2 || len(covered) != result.GoalsCovered {
		t.Errorf("%d tests have %d goals, and %d are counted", len(result.Tests), len(covered), result.GoalsCovered)
	}
}

func TestEachCrashIsReportedOnceEvenIfItCoversNothing(t *testing.T) {
	for jobs, runs := range map[int]int64{1: 200_000, severalJobs: 400_000} {
		signals := map[syscall.Signal]int{}
		enginetest.Search(t, "two-crashes.c", llvmpass.LP64, func(config *fuzz.Config) {
			config.Jobs, config.MaxExecutions = jobs, runs
			config.Crashed = func(crash fuzz.Crash, _ int) error {
				signals[crash.Signal]++
				return nil
			}
		}).MustStop(t, fuzz.ExecutionLimit)
		if want := (map[syscall.Signal]int{syscall.SIGSEGV: 1, syscall.SIGFPE: 1}); !maps.Equal(signals, want) {
			t.Errorf("%d jobs: got %v", jobs, signals)
		}
	}
}

func TestAFailureToSaveEndsTheSearch(t *testing.T) {
	full := errors.New("the disk is full")
	for jobs, program := range map[int]string{1: "late-crash.c", severalJobs: "two-crashes.c"} {
		result := enginetest.Search(t, program, llvmpass.LP64, func(config *fuzz.Config) {
			config.Jobs = jobs
			config.Save = func(goal.Test, bool) error { return full }
		})
		if !errors.Is(result.Err, full) {
			t.Errorf("%d jobs: got %v", jobs, result.Err)
		}
	}
}
