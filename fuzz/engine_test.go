package fuzz_test

import (
	"context"
	"errors"
	"maps"
	"path/filepath"
	"slices"
	"syscall"
	"testing"
	"time"

	"seltzer/fuzz"
	"seltzer/fuzz/goal"
	"seltzer/fuzz/input"
	"seltzer/fuzz/target"
	"seltzer/llvmpass"
)

// patience only keeps a broken search from running for ever; a sound one needs a second at most.
const patience = time.Minute

// outcome is what one search handed back.
type outcome struct {
	fuzz.Stats
	tests []goal.Test
	err   error
}

// search runs the mutating searches on a program of testdata, unless adjust says otherwise.
func search(t *testing.T, name string, model llvmpass.DataModel, adjust func(*fuzz.Config)) outcome {
	t.Helper()
	return searchSource(t, "", name, llvmpass.Source{DataModel: model}, adjust)
}

func searchSource(t *testing.T, clang, name string, source llvmpass.Source, adjust func(*fuzz.Config)) outcome {
	t.Helper()
	toolchain, err := llvmpass.FindToolchain(t.Context(), clang)
	if err != nil {
		t.Fatal(err)
	}
	source.Files, source.ErrorFunction = []string{filepath.Join("testdata", name)}, "reach_error"
	build, err := toolchain.Compile(t.Context(), source, t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	emulator, err := target.Emulator(source.DataModel == llvmpass.ILP32, false)
	if err != nil {
		t.Fatal(err)
	}
	var result outcome
	config := fuzz.Config{
		Program:    build.Program,
		Executable: target.Executable{Path: build.Path, Emulator: emulator, Scratch: t.TempDir()},
		Strategies: fuzz.Strategies{Mutate: true},
		Limits:     fuzz.DefaultLimits(), Optimizer: fuzz.DefaultOptimizer(),
		Save: func(test goal.Test) (bool, error) {
			result.tests = append(result.tests, test)
			return test.ReachesError, nil
		},
	}
	adjust(&config)
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	result.Stats, result.err = fuzz.Run(ctx, config)
	return result
}

func seekError(config *fuzz.Config) { config.SeekError = true }

func (o outcome) mustStop(t *testing.T, reason fuzz.StopReason) {
	t.Helper()
	if o.err != nil || o.StopReason != reason {
		t.Fatalf("stopped with %q and error %v, want %q; searches: %+v", o.StopReason, o.err, reason, o.Searches)
	}
}

func TestMutationReachesTheError(t *testing.T) {
	programs, err := filepath.Glob("testdata/reach/*.c")
	if err != nil || len(programs) == 0 {
		t.Fatalf("no programs: %v", err)
	}
	for _, path := range programs {
		for _, model := range []llvmpass.DataModel{llvmpass.LP64, llvmpass.ILP32} {
			t.Run(filepath.Base(path)+"/"+string(model), func(t *testing.T) {
				t.Parallel()
				search(t, filepath.Join("reach", filepath.Base(path)), model, seekError).mustStop(t, fuzz.ErrorReached)
			})
		}
	}
}

func TestALongPrefixIsResumedAndNotCounted(t *testing.T) {
	result := search(t, "reach/long-prefix.c", llvmpass.LP64, seekError)
	if result.mustStop(t, fuzz.ErrorReached); result.PartialExecutions == 0 {
		t.Error("no run was resumed")
	}
}

func TestHopelessRunsAreCutAndTheLimitIsExact(t *testing.T) {
	result := search(t, "hopeless.c", llvmpass.LP64, func(config *fuzz.Config) {
		config.SeekError, config.MaxExecutions = true, 5000
	})
	result.mustStop(t, fuzz.ExecutionLimit)
	if result.Executions+result.PartialExecutions != 5000 || result.PartialExecutions < 4900 {
		t.Errorf("%d whole runs and %d cut ones", result.Executions, result.PartialExecutions)
	}
}

func TestTestsEndBeforeACrash(t *testing.T) {
	result := search(t, "late-crash.c", llvmpass.LP64, func(*fuzz.Config) {})
	result.mustStop(t, fuzz.AllGoalsCovered)
	for _, test := range result.tests {
		if test.Fragile || test.Input.Len() != 1 {
			t.Errorf("test %+v goes on to the crash", test)
		}
	}
}

func TestAProgramWithoutInputGetsOneTest(t *testing.T) {
	result := search(t, "no-input.c", llvmpass.LP64, func(*fuzz.Config) {})
	result.mustStop(t, fuzz.SearchExhausted)
	if len(result.tests) != 1 || result.GoalsCovered != 1 || len(result.Misses) != 1 || !result.Misses[0].Reached {
		t.Errorf("tests %+v, statistics %+v", result.tests, result.Stats)
	}
}

func TestStartInputsKeepTheirCoverage(t *testing.T) {
	result := search(t, "late-crash.c", llvmpass.LP64, func(config *fuzz.Config) {
		config.Start, config.MaxExecutions = []input.Input{{Values: []uint64{1234}}}, 1
	})
	result.mustStop(t, fuzz.AllGoalsCovered)
}

func TestSeveralJobsFindWhatOneDoes(t *testing.T) {
	search(t, "reach/words.c", llvmpass.LP64, func(config *fuzz.Config) {
		config.SeekError, config.Jobs = true, 3
	}).mustStop(t, fuzz.ErrorReached)

	paperTests := func(jobs int) []goal.Test {
		return search(t, "reach/words.c", llvmpass.LP64, func(config *fuzz.Config) {
			config.Strategies, config.MaxExecutions, config.Jobs = fuzz.Strategies{Paper: true}, 5000, jobs
		}).tests
	}
	alone, together := paperTests(1), paperTests(3)
	same := func(a, b goal.Test) bool { return slices.Equal(a.Input.Values, b.Input.Values) }
	if len(alone) < 2 || !slices.EqualFunc(alone, together, same) {
		t.Errorf("one job gives %v, three give %v", alone, together)
	}
}

func TestAFailureToSaveEndsTheSearch(t *testing.T) {
	full := errors.New("the disk is full")
	result := search(t, "late-crash.c", llvmpass.LP64, func(config *fuzz.Config) {
		config.Save = func(goal.Test) (bool, error) { return false, full }
	})
	if !errors.Is(result.err, full) {
		t.Errorf("got %v", result.err)
	}
}

func TestGoalsOnUninitialisedMemoryGetSeveralGuesses(t *testing.T) {
	lengths, guesses := map[uint64]bool{}, 0
	search(t, "uninitialised.c", llvmpass.LP64, func(config *fuzz.Config) {
		config.MaxExecutions = 100_000
		config.SaveGuess = func(test goal.Test) error {
			if guesses++; test.Luck&goal.Uninitialised == 0 {
				t.Errorf("the guess %+v is not marked", test)
			}
			lengths[test.Input.Values[0]] = true
			return nil
		}
	})
	if len(lengths) < 3 || guesses > 256 {
		t.Errorf("%d guesses have the lengths %v", guesses, lengths)
	}
}

func TestASteadyTestIsSoughtWhereGuessesCameFirst(t *testing.T) {
	for _, repeatable := range []bool{false, true} {
		result := search(t, "steady-after-guesses.c", llvmpass.LP64, func(config *fuzz.Config) {
			config.Repeatable, config.MaxExecutions = repeatable, 2_000_000
		})
		steady := map[uint32]bool{}
		for _, test := range result.tests {
			if test.Luck != 0 && repeatable {
				t.Errorf("a repeatable suite has %+v", test)
			}
			for _, number := range test.Goals {
				steady[number] = steady[number] || test.Luck == 0
			}
		}
		if len(steady) != 4 || slices.Contains(slices.Collect(maps.Values(steady)), false) {
			t.Errorf("repeatable %t: the goals with a steady test are %v", repeatable, steady)
		}
	}
}

func TestTheSearchOutlivesAFirstRunThatKillsTheTarget(t *testing.T) {
	search(t, "first-run-dies.c", llvmpass.LP64, seekError).mustStop(t, fuzz.ErrorReached)
}

func TestEachCrashIsReportedOnceEvenIfItCoversNothing(t *testing.T) {
	signals := map[syscall.Signal]int{}
	search(t, "two-crashes.c", llvmpass.LP64, func(config *fuzz.Config) {
		config.MaxExecutions = 200_000
		config.Crashed = func(crash fuzz.Crash) error {
			signals[crash.Signal]++
			return nil
		}
	}).mustStop(t, fuzz.ExecutionLimit)
	if want := (map[syscall.Signal]int{syscall.SIGSEGV: 1, syscall.SIGFPE: 1}); !maps.Equal(signals, want) {
		t.Errorf("got %v", signals)
	}
}

func TestAHitThatIsNotProvedDoesNotEndTheSearch(t *testing.T) {
	hits := 0
	search(t, "first-run-dies.c", llvmpass.LP64, func(config *fuzz.Config) {
		config.Objective = goal.Error
		config.Prove = func(hit fuzz.Hit) (bool, error) {
			hits++
			return hit.Kind == goal.ErrorCall && hits == 12, nil
		}
	}).mustStop(t, fuzz.ErrorReached)
}
