package states

import (
	"hash/maphash"
	"slices"
	"unsafe"

	"seltzer/fuzz/target"
	"seltzer/fuzz/trace"
)

// nowhere is where an edge leads that ends the run, or whose state the graph had no room for.
const nowhere = -1

// root is the node of the program's start.
const root = 0

// What the parts of a graph take with their maps and their spare room, in bytes.
const (
	nodeBytes = 240
	edgeBytes = 32
	listBytes = 120
	slotBytes = int64(unsafe.Sizeof(target.Slot{}))
)

// node is a state of the program.
type node struct {
	state target.State
	edges []edge
	way   link  // the last edge of the shortest way here that is known
	steps int64 // of that way
	depth int32 // its values

	place  *place // of the next read
	tried  int32  // how many words of that place's alphabet have been
	rank   rank
	queued bool
	losses uint8 // how often in a row the target has not had its snapshot
}

// edge is a move that has been made.
type edge struct {
	to, word, effect int32
	steps            int32
}

// link names an edge.
type link struct{ from, index int32 }

// effect is what a move covers.
type effect struct {
	// goals loses those that are no longer wanted.
	goals    []uint32
	coverage trace.Coverage
}

// graph holds the states that have been reached, and the moves between them.
type graph struct {
	nodes   []node
	byState map[target.State]int32
	words   table[[]target.Slot]
	effects table[effect]
	bytes   int64
}

func newGraph() graph {
	return graph{nodes: []node{root: {state: target.Start}}, byState: map[target.State]int32{}}
}

// table numbers things by their hash.
type table[T any] struct {
	all    []T
	byHash map[uint64]int32
}

func (t *table[T]) number(hash uint64, create func() T) (number int32, isNew bool) {
	if number, known := t.byHash[hash]; known {
		return number, false
	}
	if t.byHash == nil {
		t.byHash = map[uint64]int32{}
	}
	number = int32(len(t.all))
	t.all, t.byHash[hash] = append(t.all, create()), number
	return number, true
}

var hashSeed = maphash.MakeSeed()

func hashOf[T target.Slot | uint32](list []T) uint64 {
	var element T
	return maphash.Bytes(hashSeed, unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(list))), len(list)*int(unsafe.Sizeof(element))))
}

func (g *graph) wordOf(slots []target.Slot) int32 {
	number, _ := g.words.number(hashOf(slots), func() []target.Slot {
		g.bytes += listBytes + int64(len(slots))*slotBytes
		return slices.Clone(slots)
	})
	return number
}

// effectOf returns a new effect without its goals.
func (g *graph) effectOf(a *target.Arrival) (number int32, isNew bool) {
	return g.effects.number(hashOf(a.Goals)+uint64(a.Coverage), func() effect {
		g.bytes += listBytes
		return effect{coverage: a.Coverage}
	})
}

func (g *graph) edge(l link) edge { return g.nodes[l.from].edges[l.index] }

func (g *graph) addNode(state target.State, at *place, r rank) int32 {
	number := int32(len(g.nodes))
	g.nodes, g.byState[state] = append(g.nodes, node{state: state, place: at, rank: r, depth: -1}), number
	g.bytes += nodeBytes
	return number
}

func (g *graph) addEdge(from int32, e edge) link {
	source := &g.nodes[from]
	l := link{from, int32(len(source.edges))}
	source.edges, g.bytes = append(source.edges, e), g.bytes+edgeBytes
	if depth := source.depth + int32(len(g.words.all[e.word])); e.to != nowhere {
		// Depths fall towards the root, so the ways form no cycle.
		if to := &g.nodes[e.to]; to.depth < 0 || depth < to.depth {
			to.way, to.depth, to.steps = l, depth, source.steps+int64(e.steps)
		}
	}
	return l
}

// wayTo returns the edges that lead from the start to a node.
func (g *graph) wayTo(number int32) (way []link) {
	for ; number != root; number = g.nodes[number].way.from {
		way = append(way, g.nodes[number].way)
	}
	slices.Reverse(way)
	return way
}

// spell returns the values that take a run along some edges, and its steps.
func (g *graph) spell(way []link) (slots []target.Slot, steps int64) {
	for _, l := range way {
		e := g.edge(l)
		slots, steps = append(slots, g.words.all[e.word]...), steps+int64(e.steps)
	}
	return slots, steps
}
