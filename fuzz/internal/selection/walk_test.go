package selection

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"seltzer/fuzz/internal/tree"
)

func TestBiasedIndex(t *testing.T) {
	const draws = 100_000
	random := rand.New(rand.NewPCG(1, 0))
	var counts [4]float64
	for range draws {
		counts[biasedIndex(random, len(counts))]++
	}
	for i, want := range []float64{3.0 / 4, 3.0 / 16, 3.0 / 64, 1.0 / 64} {
		if got := counts[i] / draws; math.Abs(got-want) > 0.004 {
			t.Errorf("index %d has the share %v, want %v", i, got, want)
		}
	}
}

func TestGenerators(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 0))
	draw := func(g generator, count int) (sides []int) {
		h := habit{falseShare: 0.25, generator: g, period: 4}
		for range count {
			sides = append(sides, h.side(random))
		}
		return sides
	}
	if got := draw(trueFirst, 8); !slices.Equal(got, []int{1, 1, 1, 0, 1, 1, 1, 0}) {
		t.Errorf("G(1,0) = %v", got)
	}
	if got := draw(falseFirst, 8); !slices.Equal(got, []int{0, 1, 1, 1, 0, 1, 1, 1}) {
		t.Errorf("G(0,1) = %v", got)
	}
	if falses := len(slices.DeleteFunc(draw(uniform, 4000), func(side int) bool { return side == 1 })); falses < 900 || falses > 1100 {
		t.Errorf("the uniform generator went to the false side %d times in 4000", falses)
	}
}

func TestHabitsExtrapolateToZero(t *testing.T) {
	near := &pivot{distance: 2, counts: []siteCount{
		{site: 1, taken: [2]uint32{6, 4}}, {site: 2, taken: [2]uint32{0, 10}}, {site: 3, taken: [2]uint32{4, 0}, inBody: true},
	}}
	far := &pivot{distance: 4, counts: []siteCount{
		{site: 1, taken: [2]uint32{8, 2}}, {site: 2, taken: [2]uint32{5, 5}}, {site: 4, taken: [2]uint32{1, 0}},
	}}
	var w walker
	w.learn([]*pivot{near, far}, rand.New(rand.NewPCG(3, 0)))
	// Site 2 is clamped, and site 3 is on one path only and in a loop's body, so 0.5 is averaged in.
	for site, want := range map[uint32]float64{1: 0.4, 2: 0, 3: 0.75, 4: 1} {
		if got := w.habits[w.places[site]].falseShare; math.Abs(got-want) > 1e-9 {
			t.Errorf("F(%d) = %v, want %v", site, got, want)
		}
	}
	if h := w.habits[w.places[1]]; h.period != 20 || h.generator != uniform {
		t.Errorf("the habit of site 1 is %+v", h)
	}
}

func TestWalksStartAtTheLoopsNearThePivot(t *testing.T) {
	b := newBench(t, nil, func(m *machine) {
		for loop := range uint32(2) {
			for i := int64(0); m.Less(2*loop, i, 20); i++ {
				m.Less(2*loop+1, m.Int(), 1)
			}
		}
		m.Equal(9, 0, 1)
	})
	const secondLoop = 41
	b.analyse(tree.Ref(b.tree.Len()), 0)
	inSecond := 0
	for range 400 {
		ref, err := b.monteCarlo()
		if err != nil || ref == tree.None || !b.tree.Node(ref).Open() {
			t.Fatalf("the walk ended at node %d: %v", ref, err)
		}
		inSecond += tree.Side(b.tree.Node(ref).Depth >= secondLoop)
	}
	if inSecond < 270 || inSecond > 380 {
		t.Errorf("%d of 400 walks ended in the second loop", inSecond)
	}

	for ref := tree.Ref(2); int(ref) <= b.tree.Len(); ref++ {
		b.tree.Set(ref, tree.Analysed)
	}
	if ref, _ := b.monteCarlo(); ref != tree.Root {
		t.Errorf("from a closed start, the walk ended at node %d", ref)
	}
	b.tree.Set(tree.Root, tree.Analysed)
	if ref, _ := b.monteCarlo(); ref != tree.None {
		t.Errorf("in a closed tree, the walk ended at node %d", ref)
	}
}
