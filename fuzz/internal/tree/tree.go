// Package tree holds the paper's execution tree: the paths that runs took, the best input for each
// node, and the coverage of execution IDs.
package tree

import (
	"slices"
	"unsafe"

	"seltzer/fuzz/internal/analysis"
)

// Nodes lie in slabs of 256 KiB, which never move: growth copies nothing, and a *Node stays valid.
const (
	slabBits = 12
	slabSize = 1 << slabBits
)

// Tree is the execution tree.
type Tree struct {
	// Locations has an element for each execution ID that a run has evaluated.
	Locations []Location
	// MaxBytes is the greatest Bytes of any node.
	MaxBytes uint32

	slabs     []*[slabSize]Node
	count     uint32 // of nodes, with None
	index     locationIndex
	inputs    inputStore
	variables []analysis.Variable
	fresh     []Ref

	uncovered    []int32 // by site: how many of its execution IDs are
	coveredSites []bool
}

// New returns an empty tree.
func New() *Tree {
	return &Tree{
		slabs:  []*[slabSize]Node{new([slabSize]Node)},
		count:  uint32(Root),
		index:  newLocationIndex(),
		inputs: inputStore{entries: make([]storedInput, 1)},
	}
}

// Node returns the node that ref names.
func (t *Tree) Node(ref Ref) *Node { return &t.slabs[ref>>slabBits][ref%slabSize] }

// Len is the number of nodes.
func (t *Tree) Len() int { return int(t.count - uint32(Root)) }

// Size is about the number of bytes that the tree takes.
func (t *Tree) Size() int64 {
	return int64(t.count)*int64(unsafe.Sizeof(Node{})) +
		int64(cap(t.variables))*int64(unsafe.Sizeof(analysis.Variable{})) +
		int64(cap(t.Locations))*int64(unsafe.Sizeof(Location{})) +
		int64(len(t.index.slots))*int64(unsafe.Sizeof(slot{})) +
		t.inputs.size
}

// Path returns the nodes from the root to ref, in the memory of buffer.
func (t *Tree) Path(ref Ref, buffer []Ref) []Ref {
	length := int(t.Node(ref).Depth) + 1
	path := slices.Grow(buffer[:0], length)[:length]
	for i := length - 1; i >= 0; i-- {
		path[i] = ref
		ref = t.Node(ref).Parent
	}
	return path
}

// Covered reports whether runs have evaluated the node's execution ID both ways.
func (t *Tree) Covered(n *Node) bool { return t.Locations[n.Location].Covered() }

// Site is the node's Boolean instruction.
func (t *Tree) Site(n *Node) uint32 { return t.Locations[n.Location].ID.Site }

// TakeFresh returns the nodes added since the last call whose execution ID was then uncovered. The
// slice is valid until the tree next grows.
func (t *Tree) TakeFresh() []Ref {
	fresh := t.fresh
	t.fresh = t.fresh[:0]
	return fresh
}

func (t *Tree) newNode() (Ref, *Node) {
	ref := Ref(t.count)
	if ref%slabSize == 0 {
		t.slabs = append(t.slabs, new([slabSize]Node))
	}
	t.count++
	return ref, t.Node(ref)
}
