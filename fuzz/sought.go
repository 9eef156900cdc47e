package fuzz

import "seltzer/fuzz/trace"

// filling is what a run finds in the locals that it has not initialised.
type filling int

const (
	zeroes filling = iota
	garbage
	fillings
)

// sought says for each filling and goal how well a run must cover the goal for that to be news: better
// than this. A goal that nobody need look for is Clean.
type sought [fillings][]trace.Coverage

func newSought(goals int) sought {
	return sought{make([]trace.Coverage, goals), make([]trace.Coverage, goals)}
}

// level is how well a goal is covered whatever the filling.
func (s sought) level(goal uint32) trace.Coverage { return min(s[zeroes][goal], s[garbage][goal]) }

func (s sought) isOpen(goal uint32) bool { return s.level(goal) < trace.Clean }
