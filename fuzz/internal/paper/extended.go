package paper

import (
	"math/bits"
	"slices"

	"seltzer/fuzz/internal/analysis"
	"seltzer/fuzz/internal/tree"
)

// rank is the selection's guide in an extended search. Outcomes that no run has taken in any context
// come first, then those near an open goal. Distances of one magnitude rank alike, which leaves the
// choice among them to the paper's order.
func (s *Search) rank(site uint32, direction bool) (int, bool) {
	const takenRank = 64
	distance, useful := s.host.Distance(site, direction)
	rank := bits.Len(uint(distance))
	if s.host.Taken(site, direction) {
		rank += takenRank
	}
	return rank, useful
}

// extendedEffort scales the budget of a minimization down where runs are slow, given the work of one.
// A descent that succeeds mostly does so from its first seeds.
func extendedEffort(work int64) float64 {
	const fullEffortWork, leastEffort = 5000, 1.0 / 32
	return max(leastEffort, min(1, fullEffortWork/float64(work)))
}

// useDependencies takes a node's sensitive bits from Options.Dependencies, if that knows them. It
// asks only about uncovered nodes, as the others are not worth a traced run.
func (s *Search) useDependencies(ref tree.Ref) bool {
	n := s.tree.Node(ref)
	best := s.tree.Best(n)
	if !s.options.Extended || s.options.Dependencies == nil || s.tree.Covered(n) || best.Len() < int(n.Reads) {
		return false
	}
	indices, ok := s.options.Dependencies(best.Prefix(int(n.Reads)), s.tree.Site(n))
	if !ok {
		return false
	}
	var variables []analysis.Variable
	for _, index := range slices.Compact(slices.Sorted(slices.Values(indices))) {
		if index >= 0 && index < int(n.Reads) {
			variables = append(variables, analysis.Whole(best.Input, index))
		}
	}
	s.setSensitive(ref, variables[max(0, len(variables)-analysis.MaxVariables):])
	return true
}

// repair tries to flip the target while keeping the conditions before it.
func (s *Search) repair() (bool, error) {
	return s.measure(pathRepair, func() (bool, error) { return s.analyzer.Repair(&s.target) })
}

// repairPivots tries a repair of each execution ID that has just been found to have no sensitive
// bits. That is also how a node looks when every change of one value breaks an earlier condition.
func (s *Search) repairPivots() error {
	for _, ref := range s.selector.TakeLeadingPivots() {
		n := s.tree.Node(ref)
		if !s.options.Extended || s.tree.Covered(n) || n.Reads == 0 {
			continue
		}
		if _, useful := s.host.Distance(s.tree.Site(n), n.Missing()); !useful {
			continue
		}
		loaded, err := s.load(ref)
		if loaded {
			_, err = s.repair()
		}
		if err != nil {
			return err
		}
	}
	return nil
}
