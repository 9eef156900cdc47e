package selection

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"seltzer/fuzz/input"
	"seltzer/fuzz/internal/analysis"
	"seltzer/fuzz/internal/paper/papertest"
	"seltzer/fuzz/internal/tree"
)

type machine = papertest.Machine

// bench is a selector whose analyses are played by the test.
type bench struct {
	*Selector
	t       *testing.T
	program papertest.Program
}

func newBench(t *testing.T, guide Guide, program papertest.Program) *bench {
	b := &bench{t: t, program: program}
	b.Selector = New(tree.New(), rand.New(rand.NewPCG(1, 0)), guide, func(ref tree.Ref, side int) error {
		b.tree.Expand(ref, side, program.Run(b.tree.Beyond(b.tree.Node(ref), side).Values...), 0)
		return nil
	})
	b.run()
	return b
}

func (b *bench) run(values ...uint64) { b.tree.Add(b.program.Run(values...), 0) }

func (b *bench) next() tree.Ref {
	b.t.Helper()
	ref, err := b.Next()
	if err != nil {
		b.t.Fatal(err)
	}
	return ref
}

func (b *bench) want(ref tree.Ref, what string) {
	b.t.Helper()
	if got := b.next(); got != ref {
		b.t.Fatalf("selected node %d, want %d: %s", got, ref, what)
	}
}

// analyse ends a node's sensitivity analysis.
func (b *bench) analyse(ref tree.Ref, sensitiveBytes int) {
	b.tree.SetSensitive(ref, slices.Repeat([]analysis.Variable{{Bytes: 1}}, sensitiveBytes))
	b.Analysed(ref)
}

// drain gives up each selected node, and returns them in order.
func (b *bench) drain() (refs []tree.Ref) {
	for ref := b.next(); ref != tree.None; ref = b.next() {
		refs = append(refs, ref)
		b.tree.Set(ref, tree.Analysed)
	}
	return refs
}

// reading returns a program with a condition of its own after each number of bytes.
func reading(bytes ...int) papertest.Program {
	return func(m *machine) {
		for site, count := range bytes {
			for range count {
				m.Read(input.Uint8)
			}
			m.Less(uint32(site), 0, 1)
		}
	}
}

// The classes tell 4 bytes from 8, but not 1,000 from 1,004.
func TestExampleSizeClasses(t *testing.T) {
	if sizeClass(4) == sizeClass(8) || sizeClass(1000) != sizeClass(1004) {
		t.Error("the paper's example fails")
	}
	for bytes := range uint32(3000) {
		want, gap := 0, func(i int) float64 { return math.Abs(float64(bytes) - math.Exp2(float64(i))) }
		for i := range sizeClasses {
			if gap(i) < gap(want) {
				want = i
			}
		}
		if got := sizeClass(bytes); got != want {
			t.Fatalf("sizeClass(%d) = %d, want %d", bytes, got, want)
		}
	}
}

func TestOrderOfTargets(t *testing.T) {
	// The nodes 1 to 6 follow 1, 4, 8, 8, 9 and 16 bytes, so the center is 8.
	program := reading(1, 3, 4, 0, 1, 7)
	if got := newBench(t, nil, program).drain(); !slices.Equal(got, []tree.Ref{3, 4, 5, 2, 1, 6}) {
		t.Errorf("untouched nodes in the order %v", got)
	}
	b := newBench(t, nil, program)
	b.analyse(1, 1)
	b.analyse(2, 2)
	b.analyse(6, 1)
	if got := b.drain(); !slices.Equal(got, []tree.Ref{1, 6, 2, 3, 4, 5}) {
		t.Errorf("with sensitive nodes, the order is %v", got)
	}
}

func TestAGuideRanksAndSkips(t *testing.T) {
	b := newBench(t, func(site uint32, _ bool) (int, bool) { return 9 - int(site), site != 1 }, reading(1, 0, 0, 0))
	if got := b.drain(); !slices.Equal(got, []tree.Ref{4, 3, 1}) {
		t.Errorf("order = %v", got)
	}
}

func TestLoopHeadsGoFirstOneForEachClass(t *testing.T) {
	firsts := map[tree.Ref]bool{}
	for seed := range uint64(20) {
		b := newBench(t, nil, func(m *machine) {
			for i := int64(0); m.Less(1, i, 9); i++ {
				m.Read(input.Uint8)
			}
			m.Less(2, 0, 1)
		})
		b.random = rand.New(rand.NewPCG(seed, 0))
		// The heads after 0, 2, 4 and 7 bytes in any order, and then the one uncovered node.
		got := b.drain()[:5]
		firsts[got[0]] = true
		if slices.Sort(got[:4]); !slices.Equal(got, []tree.Ref{1, 3, 5, 8, 11}) {
			t.Errorf("order = %v", got)
		}
	}
	if len(firsts) != 4 {
		t.Errorf("only the heads %v ever go first", firsts)
	}
}

func TestTwinsAreNearerThanAPivot(t *testing.T) {
	b := newBench(t, nil, func(m *machine) {
		count := int64(5)
		if m.Truncate(1, m.Read(input.Bool)) {
			count = 9
		} else if m.Truncate(2, m.Read(input.Bool)) {
			count = 1
		}
		m.Equal(3, count, 0)
	})
	b.analyse(3, 0)
	b.run(1)    // node 4 is farther
	b.run(0, 1) // node 5 is nearer
	b.want(5, "the twin")
	b.analyse(5, 0)
	if got := b.primary(); got != tree.None {
		t.Errorf("node %d is a primary target", got)
	}
	if class := b.chooseClass(); len(class) != 2 || class[0].ref != 5 {
		t.Errorf("pivots = %v", class)
	}
	b.want(4, "the last open node")
}

func TestAHardConditionMakesWayAndComesBack(t *testing.T) {
	b := newBench(t, nil, func(m *machine) {
		for range 3 * patience {
			m.Less(1, 0, 1)
		}
	})
	b.next()
	b.heads, b.current = nil, tree.None
	for ref := tree.Root; int(ref) <= b.tree.Len(); ref++ {
		b.analyse(ref, 1)
		b.tree.Set(ref, tree.BitshareDone|tree.LoopHeadsDetected)
	}
	primary := 0
	for ref := b.primary(); ref != tree.None; ref = b.primary() {
		b.tree.Set(ref, tree.Analysed)
		primary++
	}
	if later := len(b.drain()); primary != patience || later != 2*patience {
		t.Errorf("%d primary targets, and %d nodes later", primary, later)
	}
}

func TestRecoveryNeedsABetterInput(t *testing.T) {
	b := newBench(t, nil, func(m *machine) { m.Equal(1, m.Int(), 100) })
	b.want(tree.Root, "the only node")
	b.tree.Set(tree.Root, tree.Analysed)
	b.tree.Clear(tree.Root, tree.Improved)
	b.Failed(tree.Root)
	b.run(1000)
	b.want(tree.None, "the best input is the same")
	b.run(90)
	b.want(tree.Root, "the best input has changed")
	if b.tree.Node(tree.Root).Has(tree.SensitivityDone) {
		t.Error("the recovered node keeps its analyses")
	}
}

func TestEveryPathIsSelectedInTheEnd(t *testing.T) {
	const choices = 7
	b := newBench(t, nil, func(m *machine) {
		for range choices {
			m.Truncate(1, m.Read(input.Bool))
		}
		m.Less(2, 0, 1)
	})
	leaves := 0
	for ref := b.next(); ref != tree.None; ref = b.next() {
		if n := b.tree.Node(ref); n.Depth == choices {
			leaves++
			b.analyse(ref, 0)
		} else {
			values := slices.Clone(b.tree.Best(n).Values)
			values[n.Depth] ^= 1
			b.run(values...)
		}
	}
	if leaves != 1<<choices || !b.tree.Node(tree.Root).Closed() {
		t.Errorf("%d leaves", leaves)
	}
}

func TestDeepestStaysWithinTheBytesRead(t *testing.T) {
	b := newBench(t, nil, func(m *machine) {
		if m.Truncate(1, m.Read(input.Bool)) {
			m.Less(2, 0, 1)
			m.Less(3, 0, 1)
			m.Less(4, m.Int(), 1)
		} else {
			m.Less(5, 0, 1)
		}
	})
	b.run(1)
	if got := b.tree.Site(b.tree.Node(Deepest(b.tree, tree.Root))); got != 3 {
		t.Errorf("the deepest node is at site %d", got)
	}
}
