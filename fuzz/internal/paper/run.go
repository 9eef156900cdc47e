package paper

import (
	"seltzer/fuzz/input"
	"seltzer/fuzz/internal/search"
	"seltzer/fuzz/internal/tree"
	"seltzer/fuzz/trace"
)

// runner is the state of the runs of a search.
type runner struct {
	level    search.Level  // of the next runs
	observer trace.Visitor // Search.observe, made once
	visit    trace.Visitor // what it passes results on to, or nil
	single   [1]input.Input
	own      []uint64 // the values of single

	// While probing, traces are thinned out by filter, and the runs that matter are made again in full.
	probing bool
	filter  trace.Filter
	glancer trace.Visitor // Search.glance, made once
	again   []input.Input

	executions int64
	work       int64 // see workOf
	covers     bool  // the last run took a new direction of an execution ID

	limited      []input.Input   // for the optimizer
	limitedGoals map[uint32]bool // the goals that runs have reached before a limit
	narrow       []tree.Start    // inputs that wait for a run under wider limits
	widenWork    int64
}

// workOf estimates the cost of a run, in about nanoseconds. A clock would make the search's choices
// differ from one time to the next.
func workOf(result *trace.Result) int64 {
	return 200 + 8*int64(len(result.Trace)) + 4*int64(result.Input.Len()) + result.Steps
}

// run executes inputs, maps each result to the tree, and then visits it.
func (s *Search) run(inputs []input.Input, visit trace.Visitor) error {
	s.visit = visit
	before := s.work
	limits := s.level.Widen(s.options.Limits)
	var err error
	if s.probing {
		s.again = s.again[:0]
		s.filter.Skip = s.tree.CoveredSites()
		err = s.host.RunFiltered(inputs, limits, &s.filter, s.glancer)
		inputs, s.visit = s.again, nil
	}
	if err == nil && len(inputs) > 0 {
		err = s.host.Run(inputs, limits, s.observer)
	}
	s.selector.Charge(s.work - before)
	return err
}

// probe runs a descent on the target. A descent asks only whether a run reaches the target, and with
// what value, so the rest of its traces is thinned out.
func (s *Search) probe(descend func() (bool, error)) (bool, error) {
	s.filter.Path = s.filter.Path[:0]
	for i := range s.target.Trace {
		s.filter.Path = append(s.filter.Path, s.target.Trace[i].Key())
	}
	s.probing = true
	defer func() { s.probing = false }()
	return descend()
}

func (s *Search) glance(i int, result *trace.Result) bool {
	s.executions++
	s.work += workOf(result)
	matters := s.tree.Glance(result, s.filter.Path, s.level) || len(result.NewGoals) > 0 && hitLimit(result)
	goOn := s.visit(i, result)
	// A descent stops at the run that flips its target.
	if matters || !goOn {
		s.again = append(s.again, result.Input.Clone())
	}
	return goOn
}

func (s *Search) observe(i int, result *trace.Result) bool {
	s.executions++
	s.work += workOf(result)
	s.covers = s.tree.Add(result, s.level)
	if hitLimit(result) && (s.noteGoals(result.NewGoals) || s.covers) {
		s.keepLimited(result.Input)
	}
	return s.visit == nil || s.visit(i, result)
}

// runStart runs one input under its own limits, which then hold for the following runs too.
func (s *Search) runStart(start tree.Start, visit trace.Visitor) error {
	s.own = append(s.own[:0], start.Values...)
	s.single[0], s.level = input.Input{Values: s.own}, start.Level
	return s.run(s.single[:], visit)
}

func (s *Search) replay(start tree.Start) error { return s.runStart(start, nil) }

// expand grafts the path beyond a Deferred edge.
func (s *Search) expand(ref tree.Ref, side int) error {
	if err := s.checkMemory(); err != nil {
		return err
	}
	return s.runStart(s.tree.Beyond(s.tree.Node(ref), side), func(_ int, result *trace.Result) bool {
		s.tree.Expand(ref, side, result, s.level)
		return true
	})
}

// load makes a node the target, by running its best input: the tree keeps no traces. It returns
// false if the program does not repeat the path.
func (s *Search) load(ref tree.Ref) (bool, error) {
	n, t, loaded := s.tree.Node(ref), &s.target, false
	err := s.runStart(s.tree.Best(n), func(_ int, result *trace.Result) bool {
		loaded = len(result.Trace) > int(n.Depth) && result.Input.Len() >= int(n.Reads) &&
			result.Trace[n.Depth].ID == s.tree.Locations[n.Location].ID
		if loaded {
			t.Input.Values = append(t.Input.Values[:0], result.Input.Values...)
			t.Input.Kinds = append(t.Input.Kinds[:0], result.Input.Kinds...)
			t.Trace = append(t.Trace[:0], result.Trace[:n.Depth+1]...)
			t.Variables = t.Variables[:0]
			for _, v := range s.tree.Sensitive(n) {
				if int(v.Index) < t.Input.Len() {
					t.Variables = append(t.Variables, v)
				}
			}
		}
		return true
	})
	return loaded && err == nil, err
}
