package fuzz_test

import (
	"slices"
	"strings"
	"testing"

	"seltzer/fuzz"
	"seltzer/fuzz/goal"
	"seltzer/llvmpass"
)

var faultsByKind = map[goal.Kind]string{
	goal.InvalidAccess:  "HEAP STACK GLOBAL THROUGH_POINTER BEFORE_START COPY STRING NULL_POINTER AFTER_FREE AFTER_RETURN AFTER_SCOPE ARRAY_SCOPE ONE_ARM STEPPED NEXT_ROUND",
	goal.InvalidFree:    "DOUBLE_FREE STRAY_FREE",
	goal.Overflow:       "SUM PRODUCT NEGATION QUOTIENT",
	goal.DivisionByZero: "ZERO",
	goal.BadShift:       "SHIFT",
}

// The faults take turns at these, which costs a third of trying each with all.
var faultBuilds = []struct {
	clang string
	model llvmpass.DataModel
}{{"clang-14", llvmpass.LP64}, {"clang-14", llvmpass.ILP32}, {"clang-19", llvmpass.LP64}}

// firstHit returns the kinds of the hits that a search for all faults claims, up to the first.
func firstHit(t *testing.T, fault string, build int, runs int64) (kinds []goal.Kind) {
	t.Helper()
	chosen := faultBuilds[build%len(faultBuilds)]
	objective := goal.Objective{Wanted: goal.Bugs.Wanted &^ goal.Branches.Wanted, FirstHit: true}
	source := llvmpass.Source{DataModel: chosen.model, Defines: []string{"FAULT=" + fault}, Wanted: objective.Wanted}
	result := searchSource(t, chosen.clang, "faults.c", source, func(config *fuzz.Config) {
		config.Objective, config.MaxExecutions = objective, runs
		config.Prove = func(hit fuzz.Hit) (bool, error) {
			kinds = append(kinds, hit.Kind)
			return true, nil
		}
	})
	if result.err != nil {
		t.Fatal(result.err)
	}
	return kinds
}

func TestEachKindOfFaultIsHit(t *testing.T) {
	for kind, faults := range faultsByKind {
		for i, fault := range strings.Fields(faults) {
			t.Run(fault, func(t *testing.T) {
				t.Parallel()
				if kinds := firstHit(t, fault, i+int(kind), 5_000_000); !slices.Equal(kinds, []goal.Kind{kind}) {
					t.Errorf("hits of the kinds %v, want one %v", kinds, kind)
				}
			})
		}
	}
}

func TestASoundProgramClaimsNoFault(t *testing.T) {
	for build := range faultBuilds {
		if kinds := firstHit(t, "NONE", build, 50_000); len(kinds) > 0 {
			t.Errorf("%v: hits of the kinds %v", faultBuilds[build], kinds)
		}
	}
}

func TestAHitThatLeavesStandardInputAloneIsPreferred(t *testing.T) {
	result := search(t, "eats-test.c", llvmpass.LP64, seekError)
	result.mustStop(t, fuzz.ErrorReached)
	if hit := result.tests[len(result.tests)-1]; !slices.Equal(hit.Input.Values, []uint64{5, 0}) {
		t.Errorf("the hit is %v", hit.Input.Values)
	}
}

func TestTestsStopBeforeAnEndingThatTestCovDrops(t *testing.T) {
	for ending, values := range map[string]int{"_exit(0)": 1, "abort ()": 1, "abort()": 2, "free(&kind)": 1} {
		source := llvmpass.Source{DataModel: llvmpass.LP64, Defines: []string{"ENDING=" + ending}}
		result := searchSource(t, "", "unsaved-exit.c", source, func(*fuzz.Config) {})
		result.mustStop(t, fuzz.AllGoalsCovered)
		for _, test := range result.tests {
			if test.Fragile || test.Input.Len() != values {
				t.Errorf("%s: test %+v, want %d values", ending, test, values)
			}
		}
	}
}

func TestAFaultThatNoProofBearsOutHidesNoOther(t *testing.T) {
	source := llvmpass.Source{DataModel: llvmpass.LP64, Wanted: goal.Memory.Wanted}
	result := searchSource(t, "", "fault-behind-fault.c", source, func(config *fuzz.Config) {
		config.Objective, config.MaxExecutions = goal.Memory, 100_000
		config.Prove = func(hit fuzz.Hit) (bool, error) { return hit.Kind == goal.InvalidFree, nil }
	})
	result.mustStop(t, fuzz.ErrorReached)
}
