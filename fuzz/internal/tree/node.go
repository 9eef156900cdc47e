package tree

import "seltzer/fuzz/internal/analysis"

// Ref names a node.
type Ref uint32

// None is the missing node, and Root the first one.
const (
	None Ref = iota
	Root
)

// Label tells what is known of an edge. It only ever rises.
type Label uint8

// The paper's labels, and Deferred, which is its VISITED for a path that is not in the tree yet:
// the edge holds an input that goes on from there.
const (
	NotVisited Label = iota
	EndExceptional
	EndNormal
	Deferred
	Visited
)

// Flags holds the small facts of a node.
type Flags uint8

// The flags of a node.
const (
	SensitivityDone Flags = 1 << iota
	BitshareDone
	MinimizationDone
	LoopHeadsDetected // along the path to the node
	Improved          // the best input has changed since the last minimization ended
	Xor
	Hopeless // nothing below is worth finding, so the node stays closed
	closed

	Analysed = SensitivityDone | BitshareDone | MinimizationDone
)

// Node is one evaluation of a Boolean instruction along one path. It fills one cache line and holds
// no pointers, so the garbage collector never reads the tree. Arrays are indexed by Side.
type Node struct {
	weight    float64   // the paper's w: the sum of squared values along the path, for the best input
	Distance  float64   // |f| for the best input
	next      [2]uint32 // a Ref if the edge is Visited, an input if it is Deferred
	Parent    Ref
	Location  uint32 // the execution ID, as an index into Tree.Locations
	Depth     uint32
	Height    uint32 // the length of the longest trace through the node
	Reads     uint32 // input values read before the node
	Bytes     uint32 // their size
	best      uint32 // an input
	sensitive uint32 // where the sensitive variables start in Tree.variables

	SensitiveBytes uint16
	variableCount  uint8
	Labels         [2]Label
	flags          Flags
}

// Side is the index of a direction: 0 for false, 1 for true.
func Side(direction bool) int {
	if direction {
		return 1
	}
	return 0
}

// Has reports whether all the flags are set.
func (n *Node) Has(flags Flags) bool { return n.flags&flags == flags }

// Successor returns the node that follows on one side, or None.
func (n *Node) Successor(side int) Ref {
	if n.Labels[side] != Visited {
		return None
	}
	return Ref(n.next[side])
}

// Unflipped reports whether all runs have left the node in one direction.
func (n *Node) Unflipped() bool { return n.Labels[0] == NotVisited || n.Labels[1] == NotVisited }

// Missing is the direction that no run has taken from an unflipped node.
func (n *Node) Missing() bool { return n.Labels[1] == NotVisited }

// IID reports whether the node is indirectly input dependent: analysed, yet with no sensitive bits.
func (n *Node) IID() bool { return n.Has(SensitivityDone) && n.SensitiveBytes == 0 }

// Open reports whether some analysis may still flip the node.
func (n *Node) Open() bool {
	return n.Unflipped() && !n.IID() && !n.Has(Analysed) && !n.Has(Hopeless)
}

// Closed reports whether neither the node nor any below it is open.
func (n *Node) Closed() bool { return n.Has(closed) }

// Set sets flags of a node, and closes what that leaves with nothing to do.
func (t *Tree) Set(ref Ref, flags Flags) {
	t.Node(ref).flags |= flags
	t.updateClosed(ref)
}

// Clear clears flags of a node. If that opens it, its ancestors are no longer closed.
func (t *Tree) Clear(ref Ref, flags Flags) {
	t.Node(ref).flags &^= flags
	t.updateClosed(ref)
}

// Passable reports whether an edge leads to a node that is not closed, or to a deferred path.
func (t *Tree) Passable(n *Node, side int) bool {
	return n.Labels[side] == Deferred || n.Labels[side] == Visited && !t.Node(n.Successor(side)).Closed()
}

func (t *Tree) updateClosed(ref Ref) {
	for ref != None {
		n := t.Node(ref)
		isClosed := n.Has(Hopeless) || !n.Open() && !t.Passable(n, 0) && !t.Passable(n, 1)
		if isClosed == n.Closed() {
			return
		}
		n.flags ^= closed
		ref = n.Parent
	}
}

// Sensitive returns the variables that hold the node's sensitive bits, which must not be changed.
func (t *Tree) Sensitive(n *Node) []analysis.Variable {
	return t.variables[n.sensitive:][:n.variableCount]
}

// SetSensitive ends the sensitivity analysis of a node. Each analysis sees only a part of the truth,
// so the node keeps its earlier bits if they were more.
func (t *Tree) SetSensitive(ref Ref, variables []analysis.Variable) {
	n := t.Node(ref)
	if size := analysis.SensitiveBytes(variables); size > int(n.SensitiveBytes) {
		n.sensitive, n.variableCount = uint32(len(t.variables)), uint8(len(variables))
		n.SensitiveBytes = uint16(size)
		t.variables = append(t.variables, variables...)
	}
	t.Set(ref, SensitivityDone)
}
