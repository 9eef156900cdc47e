package tree

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"unsafe"

	"seltzer/fuzz/input"
	"seltzer/fuzz/internal/analysis"
	"seltzer/fuzz/internal/paper/papertest"
	"seltzer/fuzz/trace"
)

type machine = papertest.Machine

func grow(program papertest.Program, inputs ...[]uint64) *Tree {
	t := New()
	for _, values := range inputs {
		t.Add(program.Run(values...), 0)
	}
	return t
}

func coverage(t *Tree) (covered []bool) {
	for _, l := range t.Locations {
		covered = append(covered, l.Covered())
	}
	return covered
}

func TestANodeFillsACacheLine(t *testing.T) {
	if size := unsafe.Sizeof(Node{}); size != 64 {
		t.Errorf("a node takes %d bytes", size)
	}
}

// Two inputs cover both Boolean instructions, though they take only two of the four paths.
func TestExampleBooleanCoverage(t *testing.T) {
	tree := grow(func(m *machine) { m.Equal(1, m.Int(), 1); m.Equal(2, m.Int(), 1) }, []uint64{0, 0}, []uint64{1, 1})
	if got := coverage(tree); !slices.Equal(got, []bool{true, true}) {
		t.Errorf("covered = %v", got)
	}
	for side := range 2 {
		if n := tree.Node(tree.Node(Root).Successor(side)); !n.Unflipped() || Side(n.Missing()) == side {
			t.Errorf("labels after side %d = %v", side, n.Labels)
		}
	}
}

// With x = 1 and y = -1, only the calling context shows that something is left to cover.
func TestExampleCallingContext(t *testing.T) {
	for secondCall, want := range [][]bool{{true}, {false, false}} {
		tree := grow(func(m *machine) {
			x, y := m.Int(), m.Int()
			m.Less(1, x, 0)
			m.Context = uint32(secondCall)
			m.Less(1, y, 0)
		}, []uint64{1, math.MaxUint64})
		if got := coverage(tree); !slices.Equal(got, want) {
			t.Errorf("covered = %v, want %v", got, want)
		}
	}
}

// A char, a float and a short make seven bytes.
func TestExampleInputBytes(t *testing.T) {
	tree := grow(func(m *machine) {
		m.Read(input.Int8)
		m.Read(input.Float32)
		m.Less(1, m.Read(input.Int16), 0)
		m.Int()
	}, nil)
	if n := tree.Node(Root); n.Bytes != 7 || n.Reads != 3 || tree.MaxBytes != 7 {
		t.Errorf("root = %+v", n)
	}
}

func TestLabelsOnlyRise(t *testing.T) {
	program := papertest.Program(func(m *machine) {
		m.Less(1, 0, 1)
		switch m.Int() {
		case 0:
			m.Crash()
		case 2:
			m.Less(2, 0, 1)
		}
	})
	tree := New()
	for _, c := range []struct {
		value uint64
		want  Label
	}{{0, EndExceptional}, {1, EndNormal}, {0, EndNormal}, {2, Visited}, {1, Visited}} {
		tree.Add(program.Run(c.value), 0)
		if got := tree.Node(Root).Labels; got != [2]Label{NotVisited, c.want} {
			t.Fatalf("after %d, labels = %v, want %v", c.value, got, c.want)
		}
	}
	if height := tree.Node(Root).Height; height != 2 {
		t.Errorf("height = %d", height)
	}
}

func TestTheBestInputWeighsTheWholePath(t *testing.T) {
	program := papertest.Program(func(m *machine) {
		m.LessFloat(1, m.Float(input.Float64), 0)
		m.Less(2, m.Int(), 0)
	})
	float := math.Float64bits
	tree := grow(program, []uint64{float(math.NaN()), 0}, []uint64{float(9), 1}, []uint64{float(5), 5}, []uint64{float(1), 8})
	root := tree.Node(Root)
	child := tree.Node(root.Successor(0))
	if tree.Best(root).Values[1] != 8 || tree.Best(child).Values[1] != 5 || child.Distance != 5 {
		t.Errorf("best inputs = %v and %v", tree.Best(root), tree.Best(child))
	}
}

func TestClosingAndReopening(t *testing.T) {
	program := papertest.Program(func(m *machine) {
		if m.Less(1, 0, 1); m.Int() == 1 {
			m.Less(2, 0, 1)
		}
	})
	tree := grow(program, nil)
	root := tree.Node(Root)
	want := func(step string, open, isClosed bool) {
		t.Helper()
		if root.Open() != open || root.Closed() != isClosed {
			t.Fatalf("%s: open = %v, closed = %v", step, root.Open(), root.Closed())
		}
	}
	want("untouched", true, false)
	tree.SetSensitive(Root, nil)
	want("no sensitive bits", false, true)
	tree.Add(program.Run(1), 0)
	want("a new child", false, false)
	child := root.Successor(1)
	tree.SetSensitive(child, []analysis.Variable{{Index: 0, Bytes: 3}})
	tree.Set(child, BitshareDone)
	want("a child before its minimization", false, false)
	tree.Set(child, MinimizationDone)
	want("a child that is done", false, true)
	tree.Clear(child, Analysed)
	want("a recovered child", false, false)
}

func TestPathsThatCannotMatterAreDeferred(t *testing.T) {
	program := papertest.Program(func(m *machine) {
		for range 10 {
			m.Truncate(1, m.Read(input.Bool))
		}
		m.Equal(2, m.Int(), 1000)
	})
	bits := func(x, last uint64) (values []uint64) {
		for i := range 10 {
			values = append(values, x>>i&1)
		}
		return append(values, last)
	}
	tree := New()
	for x := range uint64(512) {
		tree.Add(program.Run(bits(2*x, 0)...), 0)
	}
	before := tree.Len()
	tree.Add(program.Run(bits(1, 0)...), 0)
	root := tree.Node(Root)
	if before > 11*pathsPerLocation || tree.Len() != before || root.Labels[1] != Deferred {
		t.Fatalf("%d nodes, then %d, with the labels %v", before, tree.Len(), root.Labels)
	}
	tree.Expand(Root, 1, program.Run(tree.Beyond(root, 1).Values...), 0)
	if tree.Len() != before+10 {
		t.Errorf("the expansion added %d nodes", tree.Len()-before)
	}
	tree.Add(program.Run(bits(3, 999)...), 0)
	if tree.Len() != before+10+9 {
		t.Errorf("a nearer path added %d nodes", tree.Len()-before-10)
	}
}

// After any runs, each node's best input leads to it, the closed state is as the paper defines it,
// and an input is stored for just as long as something holds it.
func TestInvariants(t *testing.T) {
	program := papertest.Program(func(m *machine) {
		for i := uint32(0); i < 300 && !m.Equal(1, m.Read(input.Uint8)%8, 7); i++ {
			m.Context = i % 3
			m.Less(2+i%2, m.Int(), int64(i%2)<<40)
		}
	})
	for seed := range uint64(10) {
		random, tree := rand.New(rand.NewPCG(seed, 0)), New()
		for range 300 {
			values := make([]uint64, random.IntN(12))
			for i := range values {
				values[i] = random.Uint64()
			}
			tree.Add(program.Run(values...), 0)
			for range 20 {
				ref := Root + Ref(random.IntN(tree.Len()))
				tree.Set(ref, Analysed)
				tree.Drop(ref, random.IntN(2))
			}
		}
		for ref := Root; int(ref) <= tree.Len(); ref++ {
			n := tree.Node(ref)
			if ref%16 == 0 {
				checkPath(t, tree, ref, program.Run(tree.Best(n).Values...).Trace)
			}
			if n.Closed() != (!n.Open() && !tree.Passable(n, 0) && !tree.Passable(n, 1)) {
				t.Fatalf("seed %d: node %+v has the wrong closed state", seed, n)
			}
		}
		checkHolders(t, tree)
	}
}

func checkHolders(t *testing.T, tree *Tree) {
	t.Helper()
	holders := make([]uint32, len(tree.inputs.entries))
	for ref := Root; int(ref) <= tree.Len(); ref++ {
		n := tree.Node(ref)
		holders[n.best]++
		for side, label := range n.Labels {
			if label == Deferred {
				holders[n.next[side]]++
			}
		}
	}
	for _, l := range tree.Locations {
		for _, index := range []uint32{l.witnesses[0], l.witnesses[1], l.champion, l.lastPath} {
			holders[index]++
		}
	}
	for i := 1; i < len(holders); i++ {
		if tree.inputs.entries[i].holders != holders[i] || (holders[i] == 0) != slices.Contains(tree.inputs.free, uint32(i)) {
			t.Fatalf("input %d has %d holders, not %d", i, holders[i], tree.inputs.entries[i].holders)
		}
	}
}

func checkPath(t *testing.T, tree *Tree, ref Ref, records []trace.Record) {
	t.Helper()
	path := tree.Path(ref, nil)
	for depth, at := range path {
		n := tree.Node(at)
		if tree.Locations[n.Location].ID != records[depth].ID ||
			at != ref && n.Successor(Side(records[depth].Direction())) != path[depth+1] {
			t.Fatalf("the best input of node %d leaves its path at depth %d", ref, depth)
		}
	}
}

func TestDetectLoops(t *testing.T) {
	for _, c := range []struct {
		path          string
		loops         [][2]uint32 // the depths of entry and exit
		heads, bodies string
	}{
		{"abc", nil, "", ""},
		{"ahhhz", [][2]uint32{{1, 3}}, "h", ""},
		{"ahbhbhz", [][2]uint32{{1, 5}}, "h", "b"},
		{"abhbhbhz", [][2]uint32{{1, 6}}, "h", "b"},
		{"ahhzggy", [][2]uint32{{4, 5}, {1, 2}}, "gh", ""},
		{"aoibioibioz", [][2]uint32{{6, 8}, {1, 9}, {2, 4}}, "io", "bi"},
		{"aiioiioxioix", [][2]uint32{{8, 10}, {7, 11}, {1, 5}, {1, 6}, {1, 2}}, "iox", "io"},
	} {
		tree := grow(func(m *machine) {
			for _, site := range c.path {
				m.Less(uint32(site), 0, 1)
			}
		}, nil)
		var loops Loops
		for range 2 { // the second must not see what the first left
			loops.Detect(tree, tree.Path(Ref(tree.Len()), nil))
		}
		var found [][2]uint32
		for _, loop := range loops.Found {
			found = append(found, [2]uint32{tree.Node(loop.Entry).Depth, tree.Node(loop.Exit).Depth})
		}
		sites := func(has func(uint32) bool) string {
			var names []byte
			for i, l := range tree.Locations {
				if has(uint32(i)) {
					names = append(names, byte(l.ID.Site))
				}
			}
			slices.Sort(names)
			return string(names)
		}
		if !slices.Equal(found, c.loops) || sites(loops.IsHead) != c.heads || sites(loops.InBody) != c.bodies {
			t.Errorf("%s: loops %v, heads %q, bodies %q", c.path, found, sites(loops.IsHead), sites(loops.InBody))
		}
	}
}

// BenchmarkDetectLoops has a path on which each of thousands of loops moves its entry up to the root.
func BenchmarkDetectLoops(b *testing.B) {
	result := &trace.Result{}
	for _, site := range strings.Repeat("iio", 10_000) + "xioix" {
		result.Trace = append(result.Trace, trace.Record{ID: trace.ID{Site: uint32(site)}})
	}
	tree := New()
	tree.add(result, 0, len(result.Trace))
	path := tree.Path(Ref(tree.Len()), nil)
	var loops Loops
	for b.Loop() {
		loops.Detect(tree, path)
	}
}

// BenchmarkAdd times the mapping of a run of 1,000 records, when its path is in the tree and when it
// leaves the tree at once.
func BenchmarkAdd(b *testing.B) {
	program := papertest.Program(func(m *machine) {
		x := m.Int()
		m.Less(0, x, 1)
		for i := range int64(998) {
			m.Less(uint32(1+i%5), i%2, 1)
		}
		m.Equal(6, 0, 1)
	})
	for value, name := range []string{"known", "deferred"} {
		b.Run(name, func(b *testing.B) {
			tree, result := grow(program, nil), program.Run(uint64(value))
			for i := range tree.Locations {
				tree.Locations[i].paths = pathsPerLocation
			}
			tree.Locations[0].witnesses[0] = tree.Locations[0].witnesses[1]
			tree.index.find(keyOf(result.Trace[0].ID)).covered = true
			b.ReportAllocs()
			for b.Loop() {
				tree.Add(result, 0)
			}
		})
	}
}
