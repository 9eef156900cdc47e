package llvmpass

import (
	"math"
	"slices"
	"testing"
	"time"

	"seltzer/fuzz/input"
	"seltzer/fuzz/program"
	"seltzer/fuzz/trace"
)

func TestEachInputFunctionReadsItsKind(t *testing.T) {
	onEveryBuild(t, "kinds", func(s *subject) {
		long, unsignedLong := input.Int64, input.Uint64
		if s.model == ILP32 {
			long, unsignedLong = input.Int32, input.Uint32
		}
		kinds := []input.Kind{
			input.Bool, input.Int8, input.Uint8, input.Int16, input.Uint16, input.Int32, input.Uint32, input.Uint32,
			input.Int64, input.Uint64, input.Uint8, input.Uint16, input.Uint32, input.Uint8, input.Uint32, input.Int64,
			input.Uint16, long, unsignedLong, unsignedLong, unsignedLong, input.Untyped, input.Untyped,
		}
		var given, want []int64
		for i, kind := range kinds {
			bits := 0xf1e2d3c4b5a69781 + uint64(i)
			given, want = append(given, int64(bits)), append(want, int64(kind.Normalize(bits)))
		}
		result := s.run(given...)
		s.expectShown(result, want...)
		if !slices.Equal(result.Input.Kinds, kinds) || !slices.Equal(result.Input.Values, inputOf(want...).Values) {
			s.Errorf("the run read %+v", result.Input)
		}
	})
}

func TestFloatsPointersAnd128BitInputs(t *testing.T) {
	onEveryBuild(t, "wide-kinds", func(s *subject) {
		result := s.run(int64(math.Float32bits(1.5)), floatBits(-2.25), 4096, 77, -3)
		want, kinds := []int64{6, -9, 4096}, []input.Kind{input.Float32, input.Float64, input.Uint32}
		if s.model == LP64 {
			want, kinds = append(want, 77, -3), append(kinds[:2], input.Uint64, input.Low128, input.HighInt128)
		}
		s.expectShown(result, want...)
		if !slices.Equal(result.Input.Kinds, kinds) {
			s.Errorf("the run read %v", result.Input.Kinds)
		}
	})
}

func TestFillByteExtendsAShortInput(t *testing.T) {
	onEveryBuild(t, "xor", func(s *subject) {
		for fill, want := range map[byte]uint64{0: 0, 85: 0x55555555} {
			s.limits.Fill = fill
			if result := s.run(); !slices.Equal(result.Input.Values, []uint64{want}) || result.Trace[1].Left != want {
				s.Errorf("fill %d gives %+v", fill, result)
			}
		}
	})
}

func TestEachWayOfEndingHasItsKind(t *testing.T) {
	onEveryBuild(t, "endings", func(s *subject) {
		const failedAssertion, blocked = 4, 9
		for choice, ending := range []struct {
			name string
			want trace.Termination
		}{
			{"return", trace.Normal}, {"exit", trace.Normal}, {"false assumption", trace.Normal},
			{"abort", trace.Crash}, failedAssertion: {"failed assertion", trace.Crash}, {"null pointer", trace.Crash},
			{"endless loop", trace.Timeout}, {"endless input", trace.BoundaryViolation},
			{"endless recursion", trace.Crash}, blocked: {"blocked", trace.Timeout},
		} {
			s.limits.Time = time.Minute
			if choice == blocked {
				s.limits.Time = 100 * time.Millisecond
			}
			result := s.run(int64(choice))
			s.expectEnd(ending.name, result, ending.want)
			if slices.Contains(result.NewGoals, program.ErrorGoal) != (choice == failedAssertion) {
				s.Errorf("%s covers %v", ending.name, result.NewGoals)
			}
		}
		s.limits.Time = time.Minute
		s.expectEnd("after them all", s.run(0), trace.Normal)
	})
}

func TestLimits(t *testing.T) {
	onEveryBuild(t, "limits", func(s *subject) {
		within := s.run(10, 10, 1000)
		s.expectEnd("within the limits", within, trace.Normal)
		s.expectEnd("too much heap", s.run(10, 10, 2*s.limits.Memory), trace.BoundaryViolation)

		// A full trace or a deep stack stops the recording, and the program goes on to its last goal.
		long, deep := s.run(5000, 10, 1000), s.run(10, 500, 1000)
		for what, result := range map[string]trace.Result{"long trace": long, "deep stack": deep} {
			s.expectEnd(what, result, trace.BoundaryViolation)
			if !slices.Equal(result.NewGoals, within.NewGoals) {
				s.Errorf("%s: covers %v, want %v", what, result.NewGoals, within.NewGoals)
			}
		}
		if len(long.Trace) != s.limits.TraceLength || len(deep.Trace) > len(within.Trace)+s.limits.StackSize {
			s.Errorf("the traces have %d and %d records", len(long.Trace), len(deep.Trace))
		}

		s.limits.Steps = 2 * within.Steps
		s.expectEnd("enough steps", s.run(10, 10, 1000), trace.Normal)
		s.expectEnd("too many steps", s.run(500, 10, 1000), trace.Timeout)
		s.limits.InputBytes = 12
		s.expectEnd("enough input", s.run(), trace.Normal)
		s.limits.InputBytes = 11
		s.expectEnd("too much input", s.run(), trace.BoundaryViolation)
	})
}

func TestEachRunStartsFromFreshState(t *testing.T) {
	onEveryBuild(t, "fresh-state", func(s *subject) {
		const wildIndex = -1 << 28
		results := s.runAll([]input.Input{inputOf(0), inputOf(0), inputOf(wildIndex), inputOf(0)})
		first := shown(results[0])
		if len(first) != 9 || !slices.Equal(first[:6], []int64{10, 0, 0, 0, 0, 0}) {
			s.Fatalf("the first run shows %v", first)
		}
		s.expectShown(results[1], first...)
		s.expectShown(results[3], first...)
	})
}

func TestWritesNearTheGlobalsDoNotReachTheRuntime(t *testing.T) {
	onEveryBuild(t, "stray-write", func(s *subject) {
		sound := s.run(0)
		for _, first := range []int64{-256, 0, 256, 4096} {
			var batch []input.Input
			for index := range int64(256) {
				batch = append(batch, inputOf(first+index))
			}
			after := s.runAll(append(batch, inputOf(0)))[len(batch)]
			s.expectShown(after, 0)
			if after.Termination != trace.Normal || !slices.Equal(after.NewGoals, sound.NewGoals) {
				s.Errorf("after the writes from %d on, a run ends with %v and covers %v", first, after.Termination, after.NewGoals)
			}
		}
	})
}

func TestStrtokForgetsEarlierRuns(t *testing.T) {
	onEveryBuild(t, "tokens", func(s *subject) {
		results := s.runAll([]input.Input{inputOf(1), inputOf(0)})
		s.expectShown(results[0], 'b')
		s.expectEnd("with no text to go on in", results[1], trace.Crash)
	})
}

func TestStateThatOnlyAForkCanReset(t *testing.T) {
	for _, name := range []string{"threads", "signals", "setjmp", "libc-state"} {
		t.Run(name, func(t *testing.T) {
			onEveryBuild(t, name, func(s *subject) {
				for i, result := range s.runAll([]input.Input{inputOf(5), inputOf(6), inputOf(7)}) {
					s.expectShown(result, int64(5+i))
				}
				if s.Program.Jumps != (name != "libc-state") {
					s.Errorf("Jumps is %v", s.Program.Jumps)
				}
			})
		})
	}
}
