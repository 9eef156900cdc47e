package solve

import (
	"math"
	"slices"

	"seltzer/fuzz/input"
	"seltzer/fuzz/internal/solve/expr"
)

// outcome is one direction of a site.
type outcome struct {
	site      uint32
	direction bool
}

// noSite stands for the conditions that are no decision of the program, such as the value of an index.
const noSite = math.MaxUint32

func (o outcome) opposite() outcome { return outcome{o.site, !o.direction} }

// event is a decision of a traced run that depends on the input.
type event struct {
	// The outcome happens if the event is reached and its condition holds. Unless the event is
	// merged, that is the way that the run went.
	outcome
	condition, reached expr.ID
	// merged says that the run executed both sides, so that its path does not depend on the event.
	merged bool
	// forced says that the condition was false, and that a real run would have ended here.
	forced bool
	// ofDivisor says that the condition is only that a divisor is not zero.
	ofDivisor bool
}

// path is one traced run.
type path struct {
	input  input.Input
	events []event
	// goals are those that the run covered outside of merged branches.
	goals []uint32
	// depth is how often the limits of the run were widened.
	depth int
	// progress, if not zero, counts the events up to a new outcome that the input was solved for, or a new count of one.
	progress int
	// isLongest says that its length is itself progress, towards a repair.
	isLongest bool
}

// newPath drops the events that cannot go another way because they repeat an earlier one.
func newPath(in input.Input, events []event, depth int) *path {
	known := map[expr.ID]bool{expr.True: true}
	events = slices.DeleteFunc(events, func(e event) bool {
		if e.merged {
			return e.reached == expr.False
		}
		repeated := known[e.condition]
		known[e.condition] = true
		return repeated
	})
	return &path{input: in, events: slices.Clone(events), depth: depth}
}

func (p *path) followsProgress(event int) bool {
	return p.isLongest || p.progress > 0 && event >= p.progress && event < p.progress+sequelEvents
}

// leadsTo returns the condition under which the event has that outcome, which is its own or the opposite.
func (e *event) leadsTo(g *expr.Graph, o outcome) expr.ID {
	if o == e.outcome {
		return g.Binary(expr.And, e.reached, e.condition)
	}
	return g.Binary(expr.And, e.reached, g.Not(e.condition))
}

// prefix lists the conditions under which a run follows the path up to an event.
func (p *path) prefix(end int) []expr.ID {
	var conditions []expr.ID
	for _, e := range p.events[:end] {
		if !e.merged {
			conditions = append(conditions, e.condition)
		}
	}
	return conditions
}

// reaching returns the condition that a run which has followed the path to the first of some
// events has the outcome at one of them.
func (p *path) reaching(g *expr.Graph, o outcome, events []int32) expr.ID {
	goal := expr.False
	for i := events[len(events)-1]; len(events) > 0; i-- {
		switch e := &p.events[i]; {
		case i == events[len(events)-1]:
			goal, events = g.Binary(expr.Or, e.leadsTo(g, o), goal), events[:len(events)-1]
		case !e.merged:
			goal = g.Binary(expr.And, e.condition, goal)
		}
	}
	return goal
}

// forcedEvents lists the assumptions that the path's input breaks.
func (p *path) forcedEvents() []int {
	var forced []int
	for i, e := range p.events {
		if e.forced {
			forced = append(forced, i)
		}
	}
	return forced
}

// mix folds a number into a hash.
func mix(hash, number uint64) uint64 {
	hash = (hash ^ number) * 0x9e3779b97f4a7c15
	return hash ^ hash>>29
}

func (p *path) conditionsAt(site uint32) []expr.ID {
	var conditions []expr.ID
	for _, e := range p.events {
		if e.site == site {
			conditions = append(conditions, e.condition)
		}
	}
	return conditions
}
