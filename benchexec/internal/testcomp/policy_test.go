package testcomp_test

import (
	"maps"
	"slices"
	"testing"

	"seltzer/benchexec/enginetest"
	"seltzer/benchexec/internal/testcomp"
	"seltzer/fuzz"
	"seltzer/fuzz/goal"
	"seltzer/llvmpass"
)

func competing(config *fuzz.Config) { config.Policy = &testcomp.Policy{} }

func TestTestsEndBeforeACrash(t *testing.T) {
	result := enginetest.Search(t, "late-crash.c", llvmpass.LP64, competing)
	result.MustStop(t, fuzz.AllGoalsCovered)
	for _, test := range result.Tests {
		if test.Fragile || test.Input.Len() != 1 {
			t.Errorf("test %+v goes on to the crash", test)
		}
	}
}

func TestGoalsOnUninitialisedMemoryGetSeveralGuesses(t *testing.T) {
	lengths, guesses := map[uint64]bool{}, 0
	enginetest.Search(t, "uninitialised.c", llvmpass.LP64, func(config *fuzz.Config) {
		config.Policy, config.MaxExecutions = &testcomp.Policy{}, 100_000
		config.Save = func(test goal.Test, pinned bool) error {
			if !pinned {
				return nil
			}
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
		result := enginetest.Search(t, "steady-after-guesses.c", llvmpass.LP64, func(config *fuzz.Config) {
			config.Policy, config.MaxExecutions = &testcomp.Policy{Repeatable: repeatable}, 2_000_000
		})
		steady := map[uint32]bool{}
		for _, test := range result.Tests {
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

func TestAHitThatLeavesStandardInputAloneIsPreferred(t *testing.T) {
	result := enginetest.Search(t, "eats-test.c", llvmpass.LP64, func(config *fuzz.Config) {
		config.Policy, config.Objective = &testcomp.Policy{}, goal.Error
	})
	result.MustStop(t, fuzz.ErrorReached)
	if hit := result.Hits[0]; !slices.Equal(hit.Input.Values, []uint64{5, 0}) {
		t.Errorf("the hit is %v", hit.Input.Values)
	}
}

func TestTestsStopBeforeAnEndingThatTestCovDrops(t *testing.T) {
	for ending, values := range map[string]int{"_exit(0)": 1, "abort ()": 1, "abort()": 2, "free(&kind)": 1} {
		source := llvmpass.Source{DataModel: llvmpass.LP64, Defines: []string{"ENDING=" + ending}}
		result := enginetest.SearchSource(t, "", "unsaved-exit.c", source, competing)
		result.MustStop(t, fuzz.AllGoalsCovered)
		for _, test := range result.Tests {
			if test.Fragile || test.Input.Len() != values {
				t.Errorf("%s: test %+v, want %d values", ending, test, values)
			}
		}
	}
}

func TestTheNameOfAFileIsSteeredToOneThatExists(t *testing.T) {
	for _, model := range []llvmpass.DataModel{llvmpass.LP64, llvmpass.ILP32} {
		source := llvmpass.Source{DataModel: model, ExistingFile: testcomp.ExistingFile}
		enginetest.SearchSource(t, "", "file-among-arguments.c", source, func(config *fuzz.Config) {
			config.Policy, config.Objective = &testcomp.Policy{}, goal.Error
		}).MustStop(t, fuzz.ErrorReached)
	}
}
