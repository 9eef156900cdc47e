// Package ledger confirms what runs claim, and knows which goals are covered. A Policy says which tests that earns.
package ledger

import (
	"context"
	"maps"
	"slices"

	"seltzer/fuzz/goal"
	"seltzer/fuzz/internal/aim"
	"seltzer/fuzz/program"
	"seltzer/fuzz/target"
	"seltzer/fuzz/trace"
)

// A goal that runs claim this often, but no replay bears out, rests on something that a replay
// does not repeat. The search then stops asking for it, unless it is all that is wanted.
const mostFailures = 8

// Filling is what a run finds in the locals that it has not initialised.
type Filling int

// The fillings, and their number.
const (
	Zeroes Filling = iota
	Garbage
	Fillings
)

// Sought says for each filling and goal how well a run must cover the goal for that to be news: better
// than this. A goal that nobody need look for is Clean.
type Sought [Fillings][]trace.Coverage

// Level is how well a goal is covered whatever the filling.
func (s Sought) Level(goal uint32) trace.Coverage { return min(s[Zeroes][goal], s[Garbage][goal]) }

// IsOpen reports whether a better run is still wanted for a goal.
func (s Sought) IsOpen(goal uint32) bool { return s.Level(goal) < trace.Clean }

// Config says what a ledger is kept for.
type Config struct {
	Program   *program.Program
	Objective goal.Objective
	Policy    Policy
	// Fresh runs the replays, and nothing else. Limits bound them, but for their steps.
	Fresh  *target.Process
	Limits trace.Limits
	// Save receives each test. One that is pinned is worth keeping even if others have all its goals.
	Save func(test goal.Test, pinned bool) error
}

// Ledger is not safe for concurrent use.
type Ledger struct {
	Config
	Sought
	ctx context.Context

	// Achieved marks the goals that the tests cover, and Covered counts them.
	Achieved []bool
	Covered  int
	// Reachable counts the wanted goals of coverage that the program's graph leads to.
	Reachable int
	// GaveUp says that some goal is no longer sought, although no test has it.
	GaveUp bool

	unsteady []bool // by goal: some run that rests on luck has covered it
	failures []uint8
	tests    int
	// Distinctions count in none of these.
	missing, untouched, uncovered int // goals that are open; those with no test at all; and of those, the ones of coverage

	changed  bool            // since the last call of Changes
	excepted map[uint32]bool // in that call
}

// New returns a ledger in which nothing is covered. Its replays end with the context.
func New(ctx context.Context, config Config) *Ledger {
	goals := len(config.Program.Goals)
	l := &Ledger{
		Config: config, ctx: ctx, Sought: Sought{make([]trace.Coverage, goals), make([]trace.Coverage, goals)},
		Achieved: make([]bool, goals), unsteady: make([]bool, goals), failures: make([]uint8, goals), changed: true,
	}
	for i, reachable := range aim.Reachable(config.Program) {
		number := uint32(i)
		l.tally(number, 1)
		if !reachable || !l.isDistinction(number) && !l.Objective.Wanted.Has(l.Program.KindOf(number)) {
			l.Settle(number, trace.Clean)
		}
	}
	l.Reachable = l.uncovered
	return l
}

// Changes returns a copy of what is sought but for some goals, if either has changed since the last call.
func (l *Ledger) Changes(except map[uint32]bool) (Sought, bool) {
	if !l.changed && maps.Equal(except, l.excepted) {
		return Sought{}, false
	}
	l.changed, l.excepted = false, maps.Clone(except)
	sought := Sought{slices.Clone(l.Sought[Zeroes]), slices.Clone(l.Sought[Garbage])}
	for number := range except {
		sought[Zeroes][number], sought[Garbage][number] = trace.Clean, trace.Clean
	}
	return sought, true
}

// HasAll reports whether no goal is open.
func (l *Ledger) HasAll() bool { return l.missing == 0 }

// HasAllSomehow also counts the goals that only a fragile test has.
func (l *Ledger) HasAllSomehow() bool { return l.untouched == 0 }

// HasAllCoverage is HasAllSomehow for the goals of coverage alone.
func (l *Ledger) HasAllCoverage() bool { return l.uncovered == 0 }

// Empty reports whether no test has been saved.
func (l *Ledger) Empty() bool { return l.tests == 0 }

// Unsteady counts the goals that only runs which rest on luck have covered.
func (l *Ledger) Unsteady() (count int) {
	for number, unsteady := range l.unsteady {
		if unsteady && !l.Achieved[number] && !l.isDistinction(uint32(number)) {
			count++
		}
	}
	return count
}

// Fail counts a claim of a goal that came to nothing.
func (l *Ledger) Fail(number uint32) {
	if !l.IsOpen(number) || l.Objective.FirstHit && l.missing == 1 {
		return
	}
	if l.failures[number]++; l.failures[number] == mostFailures {
		l.GaveUp = l.GaveUp || l.Level(number) == trace.Open
		l.Settle(number, trace.Clean)
	}
}

// Settle says that a goal is covered so well, whatever the filling.
func (l *Ledger) Settle(number uint32, coverage trace.Coverage) {
	for filled := range Fillings {
		l.settleFor(filled, number, coverage)
	}
}

// Abandon has runs with one filling claim a goal no more. Those with the other still do, and so find a test that needs neither.
func (l *Ledger) Abandon(lucky Filling, number uint32) {
	l.settleFor(lucky, number, trace.Clean)
	l.GaveUp = l.GaveUp || !l.IsOpen(number)
}

func (l *Ledger) settleFor(filled Filling, number uint32, coverage trace.Coverage) {
	if l.Sought[filled][number] < coverage {
		l.tally(number, -1)
		l.Sought[filled][number], l.changed = coverage, true
		l.tally(number, 1)
	}
}

func (l *Ledger) tally(number uint32, by int) {
	if l.isDistinction(number) || !l.IsOpen(number) {
		return
	}
	if l.missing += by; l.Level(number) == trace.Open {
		if l.untouched += by; l.IsCoverage(number) {
			l.uncovered += by
		}
	}
}

func (l *Ledger) isDistinction(number uint32) bool {
	return l.Program.KindOf(number) == goal.Distinction
}

// IsCoverage reports whether a goal earns a test by being covered, and is not hit.
func (l *Ledger) IsCoverage(number uint32) bool {
	return l.Program.KindOf(number).IsCoverage() || l.isDistinction(number)
}

// Gains counts the goals of coverage that a test would cover better than they are, were it of the given quality.
func (l *Ledger) Gains(goals []uint32, coverage trace.Coverage) (count int) {
	for _, number := range goals {
		if l.Level(number) < coverage && l.IsCoverage(number) {
			count++
		}
	}
	return count
}
