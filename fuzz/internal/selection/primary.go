package selection

import (
	"slices"

	"seltzer/fuzz/internal/tree"
)

// patience is how many primary targets one execution ID gets. After that its nodes wait in reserve,
// unless they are nearer to flipping than all before. A condition that cannot be flipped would
// otherwise supply targets for ever, and the Monte Carlo search would never start.
const patience = 8

// admitFresh considers the tree's new nodes as primary targets, and reports whether there were any.
func (s *Selector) admitFresh() bool {
	fresh := s.tree.TakeFresh()
	// Deepest first: the analysis of a twin settles all the twins above it on its path.
	for _, ref := range slices.Backward(fresh) {
		s.admit(ref)
	}
	return len(fresh) > 0
}

// admit puts a node that has had no sensitivity analysis where it belongs.
func (s *Selector) admit(ref tree.Ref) {
	if !s.wanted(ref) {
		return
	}
	n := s.tree.Node(ref)
	switch l := s.location(n); {
	case len(l.pivots) == 0:
		s.enqueue(&s.untouched, ref)
	case s.isTwin(n):
		s.twins = append(s.twins, ref)
	default:
		s.putInReserve(ref)
	}
}

func (s *Selector) enqueue(q *queue, ref tree.Ref) {
	n := s.tree.Node(ref)
	rank, _ := s.guide(s.tree.Site(n), n.Missing())
	q.push(s.tree, ref, rank)
}

// isTwin reports whether a node is nearer to flipping than some pivot of its execution ID.
func (s *Selector) isTwin(n *tree.Node) bool {
	pivots := s.location(n).pivots
	return len(pivots) > 0 && n.Distance < pivots[len(pivots)-1].distance
}

// Analysed takes note of a node whose sensitive bits have just become known.
func (s *Selector) Analysed(ref tree.Ref) {
	switch n := s.tree.Node(ref); {
	case s.tree.Covered(n):
	case n.IID():
		s.addPivot(ref)
	case n.Open():
		s.enqueue(&s.sensitive, ref)
	}
}

// primary is the paper's algorithm "Select a primary target node".
func (s *Selector) primary() tree.Ref {
	for {
		for len(s.heads) > 0 {
			chosen := s.random.IntN(len(s.heads))
			ref := s.heads[chosen]
			if s.heads = slices.Delete(s.heads, chosen, chosen+1); s.worthwhile(ref) {
				s.current = ref
				return ref
			}
		}
		ref := s.sensitive.first(s.tree, s.belongsInSensitive)
		if ref == tree.None {
			ref = s.untouched.first(s.tree, s.belongsInUntouched)
		}
		if ref == tree.None {
			ref = s.firstTwin()
		}
		if ref == tree.None {
			return tree.None
		}
		// The node stays in its set, which drops it once its analyses have changed it.
		n := s.tree.Node(ref)
		if n.Has(tree.LoopHeadsDetected) {
			s.countAttempt(n)
			return ref
		}
		s.detectLoopHeads(ref)
	}
}

// countAttempt counts a node's last analysis: that of sensitivity if its execution ID does not seem
// to depend on the input, else the minimization.
func (s *Selector) countAttempt(n *tree.Node) {
	l := s.location(n)
	if n.Has(tree.BitshareDone) || len(l.pivots) > 0 && !n.Has(tree.SensitivityDone) {
		if l.attempts == 0 || n.Distance < l.nearest {
			l.nearest = n.Distance
		}
		l.attempts++
	}
}

// hasTurn reports whether a node may be a primary target, and puts it in reserve if not.
func (s *Selector) hasTurn(ref tree.Ref) bool {
	n := s.tree.Node(ref)
	if l := s.location(n); l.attempts < patience || n.Distance < l.nearest {
		return true
	}
	s.putInReserve(ref)
	return false
}

func (s *Selector) belongsInSensitive(ref tree.Ref) bool {
	return s.tree.Node(ref).Has(tree.SensitivityDone) && s.wanted(ref) && s.hasTurn(ref)
}

func (s *Selector) belongsInUntouched(ref tree.Ref) bool {
	n := s.tree.Node(ref)
	if n.Has(tree.SensitivityDone) {
		return false
	}
	if len(s.location(n).pivots) > 0 {
		s.admit(ref)
		return false
	}
	return s.wanted(ref) && s.hasTurn(ref)
}

func (s *Selector) firstTwin() tree.Ref {
	for ; len(s.twins) > 0; s.twins = s.twins[1:] {
		ref := s.twins[0]
		if !s.tree.Node(ref).Has(tree.SensitivityDone) && s.wanted(ref) && s.hasTurn(ref) {
			return ref
		}
	}
	return tree.None
}

// detectLoopHeads is the paper's algorithm "Detect loop heads": for each class of input size, it
// takes the first open loop head on the path to a node.
func (s *Selector) detectLoopHeads(ref tree.Ref) {
	s.path = s.tree.Path(ref, s.path)
	s.loops.Detect(s.tree, s.path)
	var found [sizeClasses]bool
	for _, ref := range s.path {
		s.tree.Set(ref, tree.LoopHeadsDetected)
		// Bytes and depth both rise along a path, so the first of a class is its smallest.
		n := s.tree.Node(ref)
		if class := sizeClass(n.Bytes); !found[class] && s.loops.IsHead(n.Location) && n.Open() {
			found[class] = true
			s.heads = append(s.heads, ref)
		}
	}
}

func (s *Selector) putInReserve(ref tree.Ref) {
	n := s.tree.Node(ref)
	l := s.location(n)
	if len(l.reserve) == 0 {
		s.reserved = append(s.reserved, n.Location)
	}
	l.reserve = append(l.reserve, ref)
}

// fromReserve returns a random node of a random execution ID.
func (s *Selector) fromReserve() (tree.Ref, error) {
	for len(s.reserved) > 0 {
		i := s.random.IntN(len(s.reserved))
		l := &s.locations[s.reserved[i]]
		j := s.random.IntN(len(l.reserve))
		ref := l.reserve[j]
		l.reserve = removeAt(l.reserve, j)
		if len(l.reserve) == 0 || s.tree.Covered(s.tree.Node(ref)) {
			l.reserve = nil
			s.reserved = removeAt(s.reserved, i)
		}
		if s.wanted(ref) {
			return ref, nil
		}
	}
	return tree.None, nil
}
