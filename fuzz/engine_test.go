package fuzz_test

import (
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"testing"

	"seltzer/benchexec/enginetest"
	"seltzer/fuzz"
	"seltzer/fuzz/corpus"
	"seltzer/fuzz/goal"
	"seltzer/fuzz/input"
	"seltzer/llvmpass"
)

func TestMutationReachesTheError(t *testing.T) {
	programs, err := filepath.Glob("testdata/reach/*.c")
	if err != nil || len(programs) == 0 {
		t.Fatalf("no programs: %v", err)
	}
	for _, path := range programs {
		for _, model := range []llvmpass.DataModel{llvmpass.LP64, llvmpass.ILP32} {
			t.Run(filepath.Base(path)+"/"+string(model), func(t *testing.T) {
				t.Parallel()
				enginetest.Search(t, filepath.Join("reach", filepath.Base(path)), model, enginetest.SeekError).MustStop(t, fuzz.ErrorReached)
			})
		}
	}
}

func TestALongPrefixIsResumedAndNotCounted(t *testing.T) {
	result := enginetest.Search(t, "reach/long-prefix.c", llvmpass.LP64, enginetest.SeekError)
	if result.MustStop(t, fuzz.ErrorReached); result.PartialExecutions == 0 {
		t.Error("no run was resumed")
	}
}

func TestHopelessRunsAreCutAndTheLimitIsExact(t *testing.T) {
	result := enginetest.Search(t, "hopeless.c", llvmpass.LP64, func(config *fuzz.Config) {
		config.Objective, config.MaxExecutions = goal.Error, 5000
	})
	result.MustStop(t, fuzz.ExecutionLimit)
	if result.Executions+result.PartialExecutions != 5000 || result.PartialExecutions < 4900 {
		t.Errorf("%d whole runs and %d cut ones", result.Executions, result.PartialExecutions)
	}
}

func TestAProgramWithoutInputGetsOneTest(t *testing.T) {
	result := enginetest.Search(t, "no-input.c", llvmpass.LP64, func(*fuzz.Config) {})
	result.MustStop(t, fuzz.SearchExhausted)
	if len(result.Tests) != 1 || result.GoalsCovered != 1 || len(result.Misses) != 1 || !result.Misses[0].Reached {
		t.Errorf("tests %+v, statistics %+v", result.Tests, result.Stats)
	}
}

func TestSeedsAreRunWhateverTheLimit(t *testing.T) {
	result := enginetest.Search(t, "late-crash.c", llvmpass.LP64, func(config *fuzz.Config) {
		config.Seeds, config.MaxExecutions = seedsOf(t, "any"), 1
		config.Raw = func([]byte) input.Input { return input.Input{Values: []uint64{1234}} }
	})
	if result.MustStop(t, fuzz.ExecutionLimit); result.GoalsCovered != 2 || result.Seeds != 1 {
		t.Errorf("%d seeds cover %d goals", result.Seeds, result.GoalsCovered)
	}
}

func seedsOf(t *testing.T, texts ...string) *corpus.Seeds {
	t.Helper()
	folder := t.TempDir()
	for i, text := range texts {
		if err := os.WriteFile(filepath.Join(folder, strconv.Itoa(i)), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	seeds, err := corpus.ListSeeds(t.Context(), folder)
	if err != nil {
		t.Fatal(err)
	}
	return corpus.NewSeeds(seeds, input.MaxBytes)
}

func TestSeveralJobsFindWhatOneDoes(t *testing.T) {
	enginetest.Search(t, "reach/words.c", llvmpass.LP64, func(config *fuzz.Config) {
		config.Objective, config.Jobs = goal.Error, 3
	}).MustStop(t, fuzz.ErrorReached)

	paperTests := func(jobs int) []goal.Test {
		return enginetest.Search(t, "reach/words.c", llvmpass.LP64, func(config *fuzz.Config) {
			config.Strategies, config.MaxExecutions, config.Jobs = fuzz.Paper, 5000, jobs
		}).Tests
	}
	alone, together := paperTests(1), paperTests(3)
	same := func(a, b goal.Test) bool { return slices.Equal(a.Input.Values, b.Input.Values) }
	if len(alone) < 2 || !slices.EqualFunc(alone, together, same) {
		t.Errorf("one job gives %v, three give %v", alone, together)
	}
}

func TestTheSearchOutlivesAFirstRunThatKillsTheTarget(t *testing.T) {
	enginetest.Search(t, "first-run-dies.c", llvmpass.LP64, enginetest.SeekError).MustStop(t, fuzz.ErrorReached)
}

func TestAHitThatIsNotProvedDoesNotEndTheSearch(t *testing.T) {
	hits := 0
	enginetest.Search(t, "first-run-dies.c", llvmpass.LP64, func(config *fuzz.Config) {
		config.Objective = goal.Error
		config.Prove = func(hit fuzz.Hit, _ int) (bool, error) {
			hits++
			return hit.Kind == goal.ErrorCall && hits == 12, nil
		}
	}).MustStop(t, fuzz.ErrorReached)
}
