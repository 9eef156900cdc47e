package expr

import (
	"math/rand/v2"
	"testing"
)

// Five entries leave three indices past the end, and the table has a zero and a value that stands twice.
var testTable = []uint64{7, 0, 9, 7, 300}

func entryAt(index uint64) uint64 { return append(testTable[:5:5], 0, 0, 0)[index] }

func TestALookupAndEachEqualityOnItAgreeWithTheTable(t *testing.T) {
	g := NewGraph()
	entry := g.Lookup(testTable, 16, g.Variable(32, 0))
	for index := range uint64(8) {
		if got := g.Evaluate([]ID{entry}, []uint64{index})[0]; got != Small(entryAt(index)) {
			t.Errorf("entry %d is %v", index, got)
		}
		if known := g.Lookup(testTable, 16, g.Const(32, Small(index))); known != g.Const(16, Small(entryAt(index))) {
			t.Errorf("the constant index %d gives %+v", index, g.Node(known))
		}
		for _, value := range []uint64{0, 7, 8, 300} {
			equality := g.Binary(Equal, entry, g.Const(16, Small(value)))
			if holds := g.Evaluate([]ID{equality}, []uint64{index})[0].Low == 1; holds != (entryAt(index) == value) {
				t.Errorf("entry %d is %d: %t", index, value, holds)
			}
		}
	}
	if absent := g.Binary(Equal, entry, g.Const(16, Small(8))); absent != False {
		t.Errorf("a value that the table lacks gives %+v", g.Node(absent))
	}
}

func TestOnlyEqualTablesShareTheirLookups(t *testing.T) {
	g := NewGraph()
	index := g.Variable(8, 0)
	first := g.Lookup([]uint64{1, 2}, 8, index)
	if g.Lookup([]uint64{1, 2}, 8, index) != first || g.Lookup([]uint64{1, 3}, 8, index) == first || g.Lookup([]uint64{1, 2}, 16, index) == first {
		t.Error("tables are told apart by something else than their entries and width")
	}
}

func TestInvertingALookupFindsEachIndexOfAnEntry(t *testing.T) {
	g := NewGraph()
	entry := g.Lookup(testTable, 16, g.Variable(32, 0))
	inverting, found := inverter{g, rand.New(rand.NewPCG(1, 0))}, map[Word]bool{}
	for range 50 {
		found[inverting.invertLookup(g.Node(entry), Small(7))] = true
	}
	if len(found) != 2 || !found[Small(0)] || !found[Small(3)] {
		t.Errorf("7 stands at %v", found)
	}
}
