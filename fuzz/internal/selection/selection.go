// Package selection chooses the node of the execution tree to analyse next: a primary target, the
// end of a Monte Carlo walk, or a node recovered after a failure.
package selection

import (
	"math/rand/v2"

	"seltzer/fuzz/internal/tree"
)

// Guide ranks an outcome of a Boolean instruction, lower being better. It returns false if nothing
// that is still sought can follow.
type Guide func(site uint32, direction bool) (rank int, useful bool)

// Expander grafts the path beyond a Deferred edge, so that the edge is no longer Deferred.
type Expander func(ref tree.Ref, side int) error

// Selector holds the candidates for analysis in one tree.
type Selector struct {
	tree   *tree.Tree
	random *rand.Rand
	guide  Guide
	expand Expander

	locations []location // as in the tree
	heads     []tree.Ref // the paper's H
	sensitive queue      // S
	untouched queue      // U
	twins     []tree.Ref // T
	pivoted   []uint32   // the locations that have pivots
	reserved  []uint32   // the locations that have a reserve
	leaders   []tree.Ref // see TakeLeadingPivots
	failed    []tree.Ref
	surveyed  int64 // how many siteCounts the pivots have had

	current   tree.Ref // a node that is kept until its analyses are done
	fallbacks [3]fallback
	payer     *fallback // the one that gave the current node, if any

	path   []tree.Ref
	loops  tree.Loops
	walker walker
}

// location is what the selection knows of one execution ID.
type location struct {
	pivots   []*pivot   // the paper's class C, in its order
	reserve  []tree.Ref // open nodes that wait until there is no primary target
	attempts int        // how many primary targets it has had
	nearest  float64    // the least |f| among them
}

// fallback is a source of nodes for when there is no primary target.
type fallback struct {
	next  func() (tree.Ref, error)
	spent int64
}

// New returns a selector for a tree. With a nil guide it follows the paper.
func New(t *tree.Tree, random *rand.Rand, guide Guide, expand Expander) *Selector {
	if guide == nil {
		guide = func(uint32, bool) (int, bool) { return 0, true }
	}
	s := &Selector{tree: t, random: random, guide: guide, expand: expand}
	s.fallbacks = [...]fallback{{next: s.monteCarlo}, {next: s.fromReserve}, {next: s.walkFromRoot}}
	return s
}

// Next returns an open node, or None if the tree has none left that is worth an analysis.
func (s *Selector) Next() (tree.Ref, error) {
	s.admitFresh()
	if s.current != tree.None && s.tree.Node(s.current).Open() {
		return s.current, nil
	}
	if err := s.finishCurrent(); err != nil {
		return tree.None, err
	}
	for {
		s.admitFresh()
		if ref := s.primary(); ref != tree.None {
			return ref, nil
		}
		ref, err := s.fallBack()
		if ref != tree.None || err != nil {
			return ref, err
		}
		if !s.admitFresh() && !s.recover() {
			return tree.None, nil
		}
	}
}

// finishCurrent grafts what lies beyond the current node: it was chosen for the sake of that.
func (s *Selector) finishCurrent() error {
	ref := s.current
	s.current, s.payer = tree.None, nil
	for side := range 2 {
		if ref != tree.None && s.tree.Node(ref).Labels[side] == tree.Deferred {
			if err := s.expand(ref, side); err != nil {
				return err
			}
		}
	}
	return nil
}

// Charge tells the selector of work done, in any unit, so that its fallbacks get equal shares.
func (s *Selector) Charge(work int64) {
	if s.payer != nil {
		s.payer.spent += work
	}
}

// fallBack asks the fallbacks for a node, starting with the one that has had the least work.
func (s *Selector) fallBack() (tree.Ref, error) {
	var asked [len(s.fallbacks)]bool
	for range s.fallbacks {
		least := -1
		for i, f := range s.fallbacks {
			if !asked[i] && (least < 0 || f.spent < s.fallbacks[least].spent) {
				least = i
			}
		}
		s.payer = &s.fallbacks[least]
		ref, err := s.payer.next()
		if ref != tree.None || err != nil {
			for i, idle := range asked {
				if idle { // it must not save up a share that it had no use for
					s.fallbacks[i].spent = s.payer.spent
				}
			}
			s.current = ref
			return ref, err
		}
		asked[least] = true
	}
	s.payer = nil
	return tree.None, nil
}

// worthwhile reports whether a node is open, after it has given up one whose flip leads nowhere.
func (s *Selector) worthwhile(ref tree.Ref) bool {
	n := s.tree.Node(ref)
	if !n.Open() {
		return false
	}
	_, useful := s.guide(s.tree.Site(n), n.Missing())
	if !useful {
		s.tree.Set(ref, tree.Analysed)
	}
	return useful
}

// wanted reports whether a node is worthwhile and its execution ID is uncovered.
func (s *Selector) wanted(ref tree.Ref) bool {
	return !s.tree.Covered(s.tree.Node(ref)) && s.worthwhile(ref)
}

func (s *Selector) location(n *tree.Node) *location {
	if missing := len(s.tree.Locations) - len(s.locations); missing > 0 {
		s.locations = append(s.locations, make([]location, missing)...)
	}
	return &s.locations[n.Location]
}

// Failed notes that a minimization did not flip a node.
func (s *Selector) Failed(ref tree.Ref) {
	if !s.tree.Covered(s.tree.Node(ref)) {
		s.failed = append(s.failed, ref)
	}
}

// recover is the paper's recovery from early termination. It reopens the nodes whose best input has
// changed since their minimization, and reports whether there were any.
func (s *Selector) recover() bool {
	waiting, recovered := s.failed[:0], false
	for _, ref := range s.failed {
		switch n := s.tree.Node(ref); {
		case s.tree.Covered(n):
		case n.Has(tree.Improved):
			s.tree.Clear(ref, tree.Analysed)
			s.admit(ref)
			recovered = true
		default:
			waiting = append(waiting, ref)
		}
	}
	s.failed = waiting
	return recovered
}

// Deepest returns the node on which to run the sensitivity analysis for ref: the end of the longest
// path below it that reads no more input, as in the paper's "Select analysis for activation".
func Deepest(t *tree.Tree, ref tree.Ref) tree.Ref {
	for {
		n, next := t.Node(ref), tree.None
		for side := range 2 {
			successor := n.Successor(side)
			if successor != tree.None && t.Node(successor).Bytes == n.Bytes &&
				(next == tree.None || t.Node(successor).Height > t.Node(next).Height) {
				next = successor
			}
		}
		if next == tree.None {
			return ref
		}
		ref = next
	}
}

// removeAt removes an element from a list whose order does not matter.
func removeAt[T any](list []T, i int) []T {
	list[i] = list[len(list)-1]
	return list[:len(list)-1]
}
