package solve

import (
	"slices"
	"time"

	"seltzer/fuzz/input"
	"seltzer/fuzz/internal/solve/expr"
	"seltzer/fuzz/internal/solve/smt"
	"seltzer/fuzz/trace"
)

const (
	// Starting Z3 again after a timeout takes some tens of milliseconds, so less would not pay.
	shortestTimeout = 150 * time.Millisecond
	earlyTimeout    = 1500 * time.Millisecond
	longestTimeout  = 30 * time.Second
	// A solution without the path seldom gets to its condition, so a few tries are enough.
	mostRelaxed = 3
	// mostRetries is how often a query is tried again, each time for twice as long.
	mostRetries = 4
)

// perform does a task, and reports whether that led to new ones.
func (s *Search) perform(t turn) (bool, error) {
	switch {
	case t.purpose == seeding || t.purpose == deepening:
		return s.study(t.path.input, t.path.depth, 0)
	case len(t.events) == 0:
		return s.repair(t)
	default:
		return s.flip(t)
	}
}

func (s *Search) study(in input.Input, depth, progress int) (bool, error) {
	depth = s.affordable(depth)
	p, cutShort, err := s.trace(in, depth, s.limits(depth))
	if err == nil && in.Len() == 0 {
		// No other search need have run the empty input.
		err = s.confirm(in, depth)
	}
	p.progress = progress
	return s.agenda.addPath(s.graph, p, cutShort), err
}

// confirm runs a candidate on the real build, which alone decides what it covers.
func (s *Search) confirm(candidate input.Input, depth int) error {
	batch := []input.Input{candidate}
	return s.lend(func() error {
		return s.host.Run(batch, s.limits(depth), func(_ int, result *trace.Result) bool {
			if len(result.NewGoals) > 0 {
				s.keep(candidate)
			}
			return true
		})
	})
}

// attempt solves conditions and follows up the solution. A query that runs out of time goes back
// into its queue if it aims at something new.
func (s *Search) attempt(t turn, conditions []expr.ID) (verdict smt.Verdict, useful bool, err error) {
	candidate, verdict, err := s.satisfy(conditions, t.path.input, effort{s.timeout(t), t.retries})
	switch {
	case err != nil:
	case verdict == smt.Satisfiable:
		if err = s.confirm(candidate, t.path.depth); err == nil {
			useful, err = s.study(candidate, t.path.depth, t.progress())
		}
	case verdict != smt.Unsatisfiable && t.purpose == aiming && t.retries < mostRetries:
		t.retries++
		s.agenda.push(t.queue, t.task)
	}
	return verdict, useful, err
}

// progress is that of the path which a solution of the task takes. A sequel has none, or a loop would be one for ever.
func (t turn) progress() int {
	if len(t.events) == 0 || t.queue.sequel || t.purpose != aiming && t.purpose != repeating {
		return 0
	}
	return t.end
}

// timeout lets all the outcomes that are aimed at have one query in a sixth of the time that is left.
// Early in a long run the easy queries are still to come, so none may take longer than all before it.
func (s *Search) timeout(t turn) time.Duration {
	share := s.host.Remaining() / time.Duration(6*t.rivals)
	if t.purpose == exploring {
		share = s.host.Remaining() / 200
	}
	return min(max(share, shortestTimeout), max(earlyTimeout, s.clock()), longestTimeout) << t.retries
}

// flip looks for an input that follows the path to one of the task's events and has the queue's
// outcome there. If there is none, it asks for the outcome alone: the conditions in its way may
// belong to only one of several paths that lead there.
func (s *Search) flip(t turn) (bool, error) {
	first, goal := int(t.events[0]), t.path.reaching(s.graph, t.queue.outcome, t.events)
	verdict, useful, err := s.attempt(t, append(t.path.prefix(first), goal))
	if err != nil || verdict != smt.Unsatisfiable || t.purpose != aiming || t.queue.relaxed >= mostRelaxed {
		return useful, err
	}
	t.queue.relaxed++
	t.retries, t.purpose = 0, exploring
	_, useful, err = s.attempt(t, []expr.ID{t.path.events[first].leadsTo(s.graph, t.queue.outcome)})
	return useful, err
}

// repair looks for an input that really takes a forced path. Past the first broken assumption the
// run chose its branches by values that no real run has, so the whole path may be impossible. The
// next task then stops after the last broken assumption, and each further one after half as many.
func (s *Search) repair(t turn) (bool, error) {
	verdict, useful, err := s.attempt(t, t.path.prefix(t.end))
	if t.queue == &s.agenda.repairs && verdict != smt.Satisfiable {
		s.agenda.failedRepairs++
	}
	if verdict == smt.Satisfiable || t.retries > 0 {
		return useful, err
	}
	forced := t.path.forcedEvents()
	count, _ := slices.BinarySearch(forced, t.end)
	if forced[count-1]+1 == t.end {
		count /= 2
	}
	if count > 0 {
		s.agenda.push(&s.agenda.detours, task{path: t.path, end: forced[count-1] + 1})
	}
	return useful, err
}
