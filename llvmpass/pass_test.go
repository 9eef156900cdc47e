package llvmpass

import (
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"seltzer/fuzz/input"
	"seltzer/fuzz/program"
	"seltzer/fuzz/trace"
)

func floatBits(x float64) int64 { return int64(math.Float64bits(x)) }

func TestSwitchBecomesAChainOfEqualities(t *testing.T) {
	onEveryBuild(t, "switch", func(s *subject) {
		s.expectTrace(s.run(-20), record(-20, 10, 1, trace.Signed), record(-20, -20, 1, trace.Signed|trace.True))
		if records := s.run(0).Trace; len(records) != 3 || records[0].Site == records[2].Site {
			s.Errorf("the default is reached by %+v", records)
		}
	})
}

func TestComparisonsKeepTheirExactOperands(t *testing.T) {
	onEveryBuild(t, "operands", func(s *subject) {
		result := s.run(-6, -1, -16, int64(math.Float32bits(0.25)))
		result.Trace[2].Flags &^= trace.Signed // an equality has no sign
		s.expectTrace(result,
			record(-6, -5, 1, trace.Signed|trace.True),
			record(math.MaxUint32, 7, 2, trace.True),
			record(-16, -15, 3, 0),
			record(floatBits(0.25), floatBits(1.5), 4, trace.Float))
	})
}

func TestProgramMayUseTheNamesOfLibc(t *testing.T) {
	onEveryBuild(t, "own-names", func(s *subject) { s.expectShown(s.run(), 5, 2, 3, 7, 9, 1, 0) })
}

func TestContextTellsCallsApart(t *testing.T) {
	onEveryBuild(t, "context", func(s *subject) {
		var ids []trace.ID
		for _, record := range s.run().Trace {
			ids = append(ids, record.ID)
		}
		if len(ids) != 8 || !slices.Equal(ids[:4], ids[4:]) {
			s.Fatalf("two rounds of the same calls give %v", ids)
		}
		for i := range 3 {
			if next := ids[(i+1)%3]; ids[i].Site != next.Site || ids[i].Context == next.Context {
				s.Errorf("one comparison in three contexts gives %v", ids[:3])
			}
		}
	})
}

func TestXorFlagLastsForOneBlock(t *testing.T) {
	onEveryBuild(t, "xor", func(s *subject) {
		s.expectTrace(s.run(3), record(6, 1, 1, trace.Signed|trace.Xor), record(3, 2, 1, trace.Signed))
	})
}

func TestTruncationsAndBoolCallsAreRecorded(t *testing.T) {
	onEveryBuild(t, "booleans", func(s *subject) {
		s.expectTrace(s.run(), record(1, 0, 0, 0), record(1, 0, 0, trace.True))
	})
}

func TestCalleeOfAPointerIsABranch(t *testing.T) {
	onEveryBuild(t, "callee", func(s *subject) {
		for callee := range 2 {
			records := s.run(int64(callee)).Trace
			if len(records) != 2 || !records[callee].Direction() || records[1-callee].Direction() {
				s.Errorf("callee %d gives %+v", callee, records)
			}
		}
	})
}

func TestRunsReportTheGoalsOfTheSource(t *testing.T) {
	onEveryBuild(t, "goals", func(s *subject) {
		for value, want := range map[int64]string{
			0: "[6 else 7 false arm 8 after loop 9 else]",
			1: "[5 then 7 false arm 8 after loop 9 else]",
			2: "[6 then 7 true arm 8 loop body 8 after loop 9 else]",
		} {
			var places []string
			for _, goal := range s.run(value).NewGoals {
				places = append(places, fmt.Sprint(s.Goals[goal].Line, " ", s.Goals[goal].Kind))
			}
			if got := fmt.Sprint(places); got != want {
				s.Errorf("%d covers %s, want %s", value, got, want)
			}
		}
		// The arm of `if (0)` is marked, but no compiler keeps it.
		if len(s.Goals) != 10 || s.Program.Branches() != 8 || s.Program.Goals[program.ErrorGoal] != program.None {
			s.Errorf("%d goals have the blocks %v", len(s.Goals), s.Program.Goals)
		}
	})
}

func TestDivisionTrapsEvenIfItsResultIsUnused(t *testing.T) {
	onEveryBuild(t, "division", func(s *subject) {
		s.expectEnd("by zero", s.run(1, 0), trace.Crash)
		s.expectEnd("overflowing", s.run(math.MinInt32, -1), trace.Crash)
		s.expectEnd("by two", s.run(1, 2), trace.Normal)
	})
}

func TestADiscardedReadDoesNotFault(t *testing.T) {
	onEveryBuild(t, "discarded-read", func(s *subject) {
		s.expectEnd("cast to void", s.run(0), trace.Normal)
		s.expectEnd("stored", s.run(1), trace.Crash)
	})
}

func TestUndefinedBehaviourIsThatOfAPlainBuild(t *testing.T) {
	onEveryBuild(t, "undefined-behaviour", func(s *subject) {
		for range 2 {
			s.expectShown(s.run(math.MaxInt32), 0, -1, math.MinInt32, 0, 0)
		}
	})
}

func TestHabitsOfC89(t *testing.T) {
	onEveryBuild(t, "old-c", func(s *subject) { s.expectShown(s.run(-4), -2) })
}

func TestUndefinedSymbolsAreZero(t *testing.T) {
	onEveryBuild(t, "undefined", func(s *subject) {
		if !slices.Equal(s.Undefined, []string{"absent", "neither", "nowhere"}) {
			s.Errorf("undefined are %v", s.Undefined)
		}
		for range 2 {
			s.expectShown(s.run(), 0, 0, 0)
		}
	})
}

func TestQuickAndOptimizedBuildsAgree(t *testing.T) {
	t.Parallel()
	random := rand.New(rand.NewPCG(3, 4))
	inputs := make([]input.Input, 300)
	for i := range inputs {
		for range 12 {
			inputs[i].Values = append(inputs[i].Values, random.Uint64()>>random.IntN(64))
		}
	}
	for _, setup := range setups {
		build := must(compile(t, setup.clang, Source{Files: []string{"testdata/mixed.c"}, DataModel: setup.model}))(t)
		quick := start(t, build, build.Path, false).runAll(inputs)
		optimized := start(t, build, must(build.Optimized(t.Context(), nil))(t), false).runAll(inputs)
		covered := map[uint32]bool{}
		for i := range inputs {
			quick[i].Fault.Address, optimized[i].Fault.Address = 0, 0
			if !reflect.DeepEqual(quick[i], optimized[i]) {
				t.Fatalf("%v: the builds differ:\n%+v\n%+v", setup, quick[i], optimized[i])
			}
			for _, goal := range quick[i].NewGoals {
				covered[goal] = true
			}
		}
		if len(covered) != build.Program.Branches() {
			t.Errorf("%v: the inputs cover only %d of %d branches", setup, len(covered), build.Program.Branches())
		}
	}
}
