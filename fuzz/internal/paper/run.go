package paper

import (
	"seltzer/fuzz/input"
	"seltzer/fuzz/internal/tree"
	"seltzer/fuzz/trace"
)

// runner is the state of the runs of a search.
type runner struct {
	width    uint8         // how often the limits of the next runs are widened
	observer trace.Visitor // Search.observe, made once
	visit    trace.Visitor // what it passes results on to, or nil
	single   [1]input.Input
	own      []uint64 // the values of single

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
	err := s.host.Run(inputs, widened(s.options.Limits, s.width), s.observer)
	s.selector.Charge(s.work - before)
	return err
}

func (s *Search) observe(i int, result *trace.Result) bool {
	s.executions++
	s.work += workOf(result)
	s.covers = s.tree.Add(result, s.width)
	if hitLimit(result) && (s.noteGoals(result.NewGoals) || s.covers) {
		s.keepLimited(result.Input)
	}
	return s.visit == nil || s.visit(i, result)
}

// runStart runs one input under its own limits, which then hold for the following runs too.
func (s *Search) runStart(start tree.Start, visit trace.Visitor) error {
	s.own = append(s.own[:0], start.Values...)
	s.single[0], s.width = input.Input{Values: s.own}, start.Width
	return s.run(s.single[:], visit)
}

func (s *Search) replay(start tree.Start) error { return s.runStart(start, nil) }

// expand grafts the path beyond a Deferred edge.
func (s *Search) expand(ref tree.Ref, side int) error {
	if err := s.checkMemory(); err != nil {
		return err
	}
	return s.runStart(s.tree.Beyond(s.tree.Node(ref), side), func(_ int, result *trace.Result) bool {
		s.tree.Expand(ref, side, result, s.width)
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
