package tree

import (
	"math"

	"seltzer/fuzz/internal/search"
	"seltzer/fuzz/trace"
)

const (
	// pathsPerLocation is how many paths are grafted only because they reach an uncovered execution
	// ID. One is too few, since the ID may be impossible to flip there; all of them would add a
	// path for nearly every run.
	pathsPerLocation = 16
	// graftMargin is how many nodes are grafted past the last that matters: enough for most whole
	// runs, and small beside the trace of an endless loop.
	graftMargin = 128
)

// addition is one run on its way into the tree.
type addition struct {
	*Tree
	*trace.Result
	level  search.Level
	stored uint32 // the run's input, once something holds it
	covers bool   // the run has taken a new direction of an execution ID
}

// Add maps a run to the tree, and reports whether it took a new direction of an execution ID. The
// part of its path that the tree lacks is grafted as far as it can matter, and deferred from there.
func (t *Tree) Add(result *trace.Result, level search.Level) bool { return t.add(result, level, 0) }

// Expand grafts the path beyond a Deferred edge, given a run of the edge's input. If the program
// went another way this time, the edge becomes a dead end.
func (t *Tree) Expand(ref Ref, side int, result *trace.Result, level search.Level) {
	n := t.Node(ref)
	// Doubling the depth keeps the number of runs that a long path needs logarithmic.
	t.add(result, level, 2*int(n.Depth)+2)
	t.Drop(ref, side)
}

// Drop forgets the path beyond an edge, if that is Deferred.
func (t *Tree) Drop(ref Ref, side int) {
	if n := t.Node(ref); n.Labels[side] == Deferred {
		t.inputs.assign(&n.next[side], noInput)
		n.Labels[side] = EndExceptional
		t.updateClosed(ref)
	}
}

// add maps a run, and grafts at least the first wanted records.
func (t *Tree) add(result *trace.Result, level search.Level, wanted int) bool {
	if len(result.Trace) == 0 {
		return false
	}
	a := addition{Tree: t, Result: result, level: level}
	last, known, weight := a.follow()
	wanted = max(wanted, a.survey(max(known-1, 0), known))
	switch {
	case known == len(a.Trace):
		a.endAt(last, known)
	case t.Len() > 0 && (last == None || t.Node(last).Labels[a.side(known-1)] == Visited):
		// The same directions led to another instruction. A binary tree has no place for that.
	case wanted > known || last == None:
		a.graft(last, known, min(wanted+graftMargin, len(a.Trace)), weight)
	default:
		a.endAt(last, known)
	}
	t.inputs.assign(&a.stored, noInput)
	return a.covers
}

func (a *addition) side(i int) int { return int(a.Trace[i].Flags & trace.True) }

// hold makes holder refer to the run's input.
func (a *addition) hold(holder *uint32) {
	if a.stored == noInput {
		a.stored = a.inputs.add(Start{a.Input, a.level})
	}
	a.inputs.assign(holder, a.stored)
}

// follow walks the part of the path that is in the tree, and updates its nodes. It returns the last
// of them, their number, and the run's weight there.
func (a *addition) follow() (last Ref, known int, weight float64) {
	if a.Len() == 0 {
		return None, 0, 0
	}
	records, locations, slabs := a.Trace, a.Locations, a.slabs
	ref, height := Root, uint32(len(records))
	for i := range records {
		record, n := &records[i], &slabs[ref>>slabBits][ref%slabSize]
		if locations[n.Location].ID != record.ID {
			return last, i, weight
		}
		value := record.Value()
		weight += value * value
		if weight < n.weight {
			a.improve(n, weight, value)
		}
		if n.Height < height {
			n.Height = height
		}
		side := record.Flags & trace.True
		if n.Labels[side] != Visited {
			return ref, i + 1, weight
		}
		last, ref = ref, Ref(n.next[side])
	}
	return last, len(records), weight
}

// improve makes the run's input the best one of a node.
func (a *addition) improve(n *Node, weight, value float64) {
	n.weight, n.Distance = magnitude(weight), magnitude(value)
	n.flags |= Improved
	a.hold(&n.best)
}

// magnitude is |x|, with NaN as far from zero as the infinities.
func magnitude(x float64) float64 {
	if math.IsNaN(x) {
		return math.Inf(1)
	}
	return math.Abs(x)
}

// survey notes the coverage of the records from first on, and returns the length of the shortest
// prefix of the trace that holds all that matter. Those before known have their nodes already.
func (a *addition) survey(first, known int) (wanted int) {
	for i := a.index.skipCovered(a.Trace, first); i < len(a.Trace); i = a.index.skipCovered(a.Trace, i+1) {
		if record := &a.Trace[i]; a.matters(a.index.find(keyOf(record.ID)), record, i >= known) {
			wanted = i + 1
		}
	}
	return wanted
}

// matters notes a record of an uncovered execution ID, and reports whether it is new, nearer to
// flipping than any before it, or on one of the first few paths to the ID.
func (a *addition) matters(s *slot, record *trace.Record, offTree bool) bool {
	if !s.used {
		s = a.addLocation(record.ID)
	}
	l := &a.Locations[s.location]
	matters := false
	if witness := &l.witnesses[record.Flags&trace.True]; *witness == noInput {
		a.hold(witness)
		a.covers, matters = true, true
		if s.covered = l.Covered(); s.covered {
			a.countUncovered(record.Site, -1)
			a.inputs.assign(&l.champion, noInput)
			a.inputs.assign(&l.lastPath, noInput)
			return true
		}
	}
	if distance := math.Abs(record.Value()); distance < l.nearest {
		l.nearest, matters = distance, true
		a.hold(&l.champion)
	}
	if offTree && l.paths < pathsPerLocation && (a.stored == noInput || l.lastPath != a.stored) {
		l.paths++
		a.hold(&l.lastPath)
		matters = true
	}
	return matters
}

// graft adds nodes for the records from first up to end, below parent.
func (a *addition) graft(parent Ref, first, end int, weight float64) {
	var reads, bytes uint32
	stem := parent
	for i := first; i < end; i++ {
		record := &a.Trace[i]
		for ; reads < record.Reads && int(reads) < len(a.Input.Kinds); reads++ {
			bytes += uint32(a.Input.Kinds[reads].Size())
		}
		ref, n := a.newNode()
		s := a.index.find(keyOf(record.ID))
		*n = Node{
			Parent: parent, Location: s.location,
			Depth: uint32(i), Height: uint32(len(a.Trace)), Reads: reads, Bytes: bytes,
		}
		if record.Flags&trace.Xor != 0 {
			n.flags = Xor
		}
		value := record.Value()
		weight += value * value
		a.improve(n, weight, value)
		if parent != None {
			a.link(a.Node(parent), a.side(i-1), ref)
		}
		if !s.covered {
			a.fresh = append(a.fresh, ref)
		}
		parent = ref
	}
	a.MaxBytes = max(a.MaxBytes, bytes)
	a.endAt(parent, end)
	a.updateClosed(stem)
}

func (a *addition) link(parent *Node, side int, child Ref) {
	a.inputs.assign(&parent.next[side], noInput)
	parent.Labels[side], parent.next[side] = Visited, uint32(child)
}

// endAt labels the edge by which the run leaves the tree, after length records.
func (a *addition) endAt(ref Ref, length int) {
	label := EndExceptional
	if length < len(a.Trace) {
		label = Deferred
	} else if a.Termination == trace.Normal {
		label = EndNormal
	}
	n, side := a.Node(ref), a.side(length-1)
	if label <= n.Labels[side] {
		return
	}
	n.Labels[side] = label
	if label == Deferred {
		a.hold(&n.next[side])
	}
	a.updateClosed(ref)
}
