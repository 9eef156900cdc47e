package paper

import (
	"errors"
	"math/rand/v2"
	"slices"
	"testing"

	"seltzer/fuzz/input"
	"seltzer/fuzz/internal/paper/papertest"
	"seltzer/fuzz/internal/tree"
	"seltzer/fuzz/trace"
)

func wantEnd(t *testing.T, s *Search, want error) {
	t.Helper()
	if err := s.Run(); !errors.Is(err, want) {
		t.Fatalf("after %d runs: %v; want: %v\n%+v", s.executions, err, want, s.Figures())
	}
}

func TestPlantedGoalsAreReached(t *testing.T) {
	for name, c := range map[string]struct {
		program papertest.Program
		runs    int
	}{
		"32-bit equality": {equality, 200},
		"64-bit equality": {wideEquality, 300},
		"float range":     {floatRange, 20_000},
		"xor":             {xorEquality, 20_000},
		"counted choices": {countedChoices, 200_000},
		"long input":      {longInput, 500},
	} {
		t.Run(name, func(t *testing.T) {
			for seed := range uint64(6) {
				s, _ := newSearch(c.program, c.runs, Options{Seed: seed, Extended: seed%2 == 1})
				wantEnd(t, s, errReached)
			}
		})
	}
}

func TestEachAnalysisIsNeeded(t *testing.T) {
	for _, c := range []struct {
		activity activity
		program  papertest.Program
	}{
		{sensitivity, equality},
		{bitshare, sharedMagic},
		{typedMinimization, equality},
		{binaryMinimization, xorEquality},
		{pathRepair, coupled},
		{widening, longTrace},
	} {
		name := activityNames[c.activity]
		t.Run(name, func(t *testing.T) {
			options := Options{Extended: c.activity > optimizer}
			s, _ := newSearch(c.program, 1_000_000, options)
			wantEnd(t, s, errReached)
			if f := s.Figures()[name]; f.Calls == 0 || f.Executions == 0 {
				t.Errorf("figures = %+v, want calls and executions", f)
			}
			s, _ = newSearch(c.program, 1_000_000, options)
			s.disabled[c.activity] = true
			wantEnd(t, s, errExhausted)
		})
	}
}

func TestThePaperAloneNeitherRepairsNorWidens(t *testing.T) {
	for _, program := range []papertest.Program{coupled, longTrace} {
		s, _ := newSearch(program, 1_000_000, Options{})
		wantEnd(t, s, errExhausted)
	}
}

// The paper's example of why a branching function is needed: one input in 256 is above 254.
func TestExampleBranchingFunction(t *testing.T) {
	s, _ := newSearch(func(m *machine) { m.Greater(goal, m.Read(input.Uint8), 254) }, 20, Options{})
	wantEnd(t, s, errReached)
}

func TestTheOptimizerRunsLimitedInputsAgain(t *testing.T) {
	s, h := newSearch(longTrace, 1_000_000, Options{})
	wantEnd(t, s, errExhausted)
	if h.Taken(goal, false) {
		t.Fatal("the search got past its limit")
	}
	if err := s.Optimize(trace.Limits{TraceLength: 10_000}); err != nil || !h.Taken(goal, false) {
		t.Errorf("Optimize = %v, and reached the end: %v", err, h.Taken(goal, false))
	}

	s, _ = newSearch(equality, 1000, Options{})
	wantEnd(t, s, errReached)
	if err := s.Optimize(trace.Limits{}); err != nil || s.Figures()["optimizer"].Executions != 0 {
		t.Errorf("Optimize = %v with %+v, though no run hit a limit", err, s.Figures()["optimizer"])
	}
}

func TestASeedRepeatsItsRuns(t *testing.T) {
	digest := func(options Options) (sum uint64) {
		s, h := newSearch(manyPaths, 60_000, options)
		h.afterRun = func(result *trace.Result) {
			for _, value := range result.Input.Values {
				sum = (sum ^ value) * 1099511628211
			}
		}
		wantEnd(t, s, errOutOfRuns)
		return sum
	}
	for _, options := range []Options{{Seed: 1}, {Seed: 1, Extended: true}, {Seed: 1, Memory: 100 << 10}} {
		first := digest(options)
		if digest(options) != first {
			t.Errorf("%+v: two searches differ", options)
		}
		if options.Seed++; digest(options) == first {
			t.Errorf("%+v: the seed makes no difference", options)
		}
	}
}

func TestPruningBoundsTheTreeAndKeepsItsCoverage(t *testing.T) {
	const memory = 1 << 20
	s, h := newSearch(longRuns, 60_000, Options{Memory: memory})
	var greatest int64
	trees := map[*tree.Tree]bool{}
	h.afterRun = func(*trace.Result) {
		greatest, trees[s.tree] = max(greatest, s.size()), true
	}
	wantEnd(t, s, errOutOfRuns)
	if len(trees) < 2 || greatest > 2*memory {
		t.Errorf("%d trees of up to %d bytes; want several within about %d", len(trees), greatest, memory)
	}

	s, h = newSearch(manyPaths, 20_000, Options{})
	wantEnd(t, s, errOutOfRuns)
	h.maxRuns *= 2
	before := s.tree.Len()
	if err := s.prune(); err != nil || s.tree.Len() >= before {
		t.Fatalf("prune = %v, from %d to %d nodes", err, before, s.tree.Len())
	}
	for _, l := range s.tree.Locations {
		if l.Covered() != (l.ID.Site != goal) {
			t.Errorf("site %d: covered = %v", l.ID.Site, l.Covered())
		}
	}
}

func TestNewEntriesLeadOn(t *testing.T) {
	program := func(m *machine) {
		_ = m.Truncate(1, int64(tree.Side(m.Int() == 0x5ec2e7))) && m.Equal(goal, m.Int(), 987654)
	}
	s, h := newSearch(program, 100_000, Options{Extended: true})
	wantEnd(t, s, errExhausted)
	h.entries = []input.Input{{Values: []uint64{0x5ec2e7}}}
	wantEnd(t, s, errReached)
}

func TestNodesThatLeadToNoGoalAreSkipped(t *testing.T) {
	s, h := newSearch(manyPaths, 100_000, Options{Extended: true})
	h.hopeless = map[uint32]bool{1: true, 2: true, 3: true, 4: true, goal: true}
	wantEnd(t, s, errExhausted)
	if h.runs != 1 {
		t.Errorf("%d runs, want only the first", h.runs)
	}
}

func TestDependenciesReplaceSensitivity(t *testing.T) {
	for _, known := range []bool{true, false} {
		s, _ := newSearch(longInput, 500, Options{Extended: true, Dependencies: func(in input.Input, site uint32) ([]int, bool) {
			return []int{in.Len(), 1234, -1, 1234}, known && site == goal
		}})
		wantEnd(t, s, errReached)
		if runs := s.Figures()["sensitivity"].Executions; (runs == 0) != known {
			t.Errorf("dependencies known: %v, but %d sensitivity runs", known, runs)
		}
	}
}

// The program is not trusted to do the same twice, or to read the same kinds.
func TestAnErraticProgramBreaksNothing(t *testing.T) {
	for seed := range uint64(40) {
		random := rand.New(rand.NewPCG(seed, 1))
		program := func(m *machine) {
			erratic := func(usual, choices int) int {
				if random.IntN(30) == 0 {
					return random.IntN(choices)
				}
				return usual
			}
			for i := range erratic(8, 100) {
				x := int64(0)
				if erratic(1, 2) == 1 {
					x = m.Read(input.Kind(erratic(i+int(seed%7), int(input.HighUint128)) % int(input.HighUint128)))
				}
				m.Context, m.Xor = uint32(erratic(i, 50)), i == 5
				m.Equal(uint32(erratic(i%3, 9)), x*x&0xff, 3)
				m.Less(10, x, int64(erratic(5, 10)))
			}
		}
		s, _ := newSearch(program, 5000, Options{Seed: seed, Extended: seed%2 == 0, Memory: 200 << 10})
		if err := s.Run(); !slices.Contains([]error{errOutOfRuns, errExhausted}, err) {
			t.Fatalf("seed %d: %v", seed, err)
		}
	}
}

func TestRunsAllocateNothing(t *testing.T) {
	const runs = 200_000
	s, h := newSearch(manyPaths, 0, Options{})
	allocations := testing.AllocsPerRun(1, func() {
		h.maxRuns += runs
		wantEnd(t, s, errOutOfRuns)
	})
	if allocations > runs/20 {
		t.Errorf("%v allocations in %d runs", allocations, runs)
	}
}

// BenchmarkSearch times one run of a whole search, the Go function and its host included.
func BenchmarkSearch(b *testing.B) {
	for name, program := range map[string]papertest.Program{"40 records": manyPaths, "1000 records": longRuns} {
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			s, _ := newSearch(program, b.N, Options{})
			if err := s.Run(); !errors.Is(err, errOutOfRuns) {
				b.Fatal(err)
			}
			b.ReportMetric(float64(s.tree.Len()), "nodes")
		})
	}
}

func TestAFailedDescentsOwnProgressDoesNotRecoverItsNode(t *testing.T) {
	s, _ := newSearch(func(m *papertest.Machine) { m.Equal(goal, 2*m.Int(), 1_000_001) }, 1_000_000, Options{})
	wantEnd(t, s, errExhausted)
	if f := s.Figures()[activityNames[typedMinimization]]; f.Calls != 1 {
		t.Errorf("the node had %d minimizations", f.Calls)
	}
}
