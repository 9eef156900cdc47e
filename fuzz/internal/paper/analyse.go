package paper

import (
	"seltzer/fuzz/internal/analysis"
	"seltzer/fuzz/internal/search"
	"seltzer/fuzz/internal/selection"
	"seltzer/fuzz/internal/tree"
)

// activity is a part of the search that has figures of its own.
type activity int

const (
	sensitivity activity = iota
	bitshare
	typedMinimization
	binaryMinimization
	optimizer
	pathRepair
	widening
	activities
)

var activityNames = [activities]string{
	"sensitivity", "bitshare", "typed_minimization", "binary_minimization", "optimizer", "path_repair", "widening",
}

// Figures returns the cost and the successes of each analysis. A sensitivity analysis succeeds if its
// node has sensitive bits, a run under wider limits if it covers something, the others if they flip
// their node.
func (s *Search) Figures() map[string]search.Figures {
	figures := map[string]search.Figures{}
	for a, name := range activityNames {
		if activity(a) <= optimizer || s.options.Extended {
			figures[name] = s.figures[a]
		}
	}
	return figures
}

// measure does one call of an activity, and adds it to the figures.
func (s *Search) measure(a activity, do func() (success bool, err error)) (bool, error) {
	if s.disabled[a] {
		return false, nil
	}
	f, executions := &s.figures[a], s.executions
	start := s.options.Clock()
	success, err := do()
	f.Calls++
	f.Executions += s.executions - executions
	f.Seconds += (s.options.Clock() - start).Seconds()
	if success {
		f.Successes++
	}
	return success, err
}

// analyse is the paper's algorithm "Select analysis for activation", given the node.
func (s *Search) analyse(ref tree.Ref) error {
	switch n := s.tree.Node(ref); {
	case !n.Has(tree.SensitivityDone):
		return s.findSensitiveBits(ref)
	case !n.Has(tree.BitshareDone):
		return s.shareBits(ref)
	default:
		return s.minimize(ref)
	}
}

func (s *Search) findSensitiveBits(ref tree.Ref) error {
	n := s.tree.Node(ref)
	if !s.useDependencies(ref) {
		_, err := s.measure(sensitivity, func() (bool, error) {
			deepest := selection.Deepest(s.tree, ref)
			if loaded, err := s.load(deepest); !loaded {
				return false, err
			}
			s.path = s.tree.Path(deepest, s.path)
			err := s.analyzer.Sensitivity(&s.target, int(n.Depth), func(depth int, variables []analysis.Variable) {
				s.setSensitive(s.path[depth], variables)
			})
			return n.SensitiveBytes > 0, err
		})
		if err != nil {
			return err
		}
	}
	s.setSensitive(ref, nil) // in case the program did not repeat the path
	return s.repairPivots()
}

func (s *Search) setSensitive(ref tree.Ref, variables []analysis.Variable) {
	n := s.tree.Node(ref)
	news := !n.Has(tree.SensitivityDone) || n.IID() && len(variables) > 0
	if !n.Unflipped() {
		variables = nil // no analysis will need them
	}
	s.tree.SetSensitive(ref, variables)
	if news {
		s.selector.Analysed(ref)
	}
}

// loadSensitive is load for the analyses that need sensitive bits.
func (s *Search) loadSensitive(ref tree.Ref) (bool, error) {
	loaded, err := s.load(ref)
	return loaded && len(s.target.Variables) > 0, err
}

func (s *Search) shareBits(ref tree.Ref) error {
	n := s.tree.Node(ref)
	s.tree.Set(ref, tree.BitshareDone)
	_, err := s.measure(bitshare, func() (bool, error) {
		if !s.analyzer.HasShared(s.tree.Site(n), n.Missing()) {
			return false, nil
		}
		if loaded, err := s.loadSensitive(ref); !loaded {
			return false, err
		}
		return s.analyzer.Bitshare(&s.target)
	})
	return err
}

func (s *Search) minimize(ref tree.Ref) error {
	s.tree.Set(ref, tree.MinimizationDone)
	// What the descent itself achieves is no reason to recover the node.
	defer s.tree.Clear(ref, tree.Improved)
	before := s.work
	if loaded, err := s.loadSensitive(ref); !loaded {
		return err
	}
	effort := 1.0
	if s.options.Extended {
		effort = extendedEffort(s.work - before)
		if flipped, err := s.repair(); flipped || err != nil {
			return err
		}
	}
	kind, descend := binaryMinimization, s.analyzer.BinaryMinimization
	if s.target.Typed() {
		kind, descend = typedMinimization, s.analyzer.TypedMinimization
	}
	flipped, err := s.measure(kind, func() (bool, error) {
		return s.probe(func() (bool, error) { return descend(&s.target, effort) })
	})
	if !flipped {
		s.selector.Failed(ref)
	}
	return err
}
