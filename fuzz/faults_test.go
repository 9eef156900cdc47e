package fuzz_test

import (
	"slices"
	"strings"
	"testing"

	"seltzer/benchexec/enginetest"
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
	// An index past a declared array would also be a hit of the kind Undefined, before or after the access.
	objective := goal.Objective{Wanted: goal.Bugs.Wanted &^ goal.Branches.Wanted &^ (1 << goal.Undefined), FirstHit: true}
	source := llvmpass.Source{DataModel: chosen.model, Defines: []string{"FAULT=" + fault}, Wanted: objective.Wanted}
	result := enginetest.SearchSource(t, chosen.clang, "faults.c", source, func(config *fuzz.Config) {
		config.Objective, config.MaxExecutions = objective, runs
		config.Prove = func(hit fuzz.Hit, _ int) (bool, error) {
			kinds = append(kinds, hit.Kind)
			return true, nil
		}
	})
	if result.Err != nil {
		t.Fatal(result.Err)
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

func TestAFaultThatNoProofBearsOutHidesNoOther(t *testing.T) {
	source := llvmpass.Source{DataModel: llvmpass.LP64, Wanted: goal.Memory.Wanted}
	result := enginetest.SearchSource(t, "", "fault-behind-fault.c", source, func(config *fuzz.Config) {
		config.Objective, config.MaxExecutions = goal.Memory, 100_000
		config.Prove = func(hit fuzz.Hit, _ int) (bool, error) { return hit.Kind == goal.InvalidFree, nil }
	})
	result.MustStop(t, fuzz.ErrorReached)
}
