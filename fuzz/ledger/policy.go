package ledger

import (
	"slices"
	"time"

	"seltzer/fuzz/goal"
	"seltzer/fuzz/target"
	"seltzer/fuzz/trace"
)

// Policy says what a suite is for, and so which tests it needs.
type Policy interface {
	Rules() target.Rules
	// Keep saves the tests that a run earns, and returns how many goals they are the first to cover.
	Keep(l *Ledger, run *Run) (added int, err error)
	// Doubt says why a hit should wait for a better one. It is empty if the hit need not.
	Doubt(hit target.Replay) string
	// Grace is how long a search that has taken so long looks for such a hit, or for tests in the place of fragile ones.
	Grace(searched time.Duration) time.Duration
}

// A test that reads a file that changes counts for what so many replays agree on.
const steadyReplays = 12

// Steady is the policy for tests that people keep: none of them rests on luck.
type Steady struct{}

// Rules implements Policy.
func (Steady) Rules() target.Rules { return target.Rules{AbortsFail: true} }

// Doubt implements Policy.
func (Steady) Doubt(target.Replay) string { return "" }

// Grace implements Policy.
func (Steady) Grace(searched time.Duration) time.Duration { return max(searched, time.Second/4) }

// Keep implements Policy.
func (Steady) Keep(l *Ledger, run *Run) (int, error) {
	keep := func(replay target.Replay) (int, error) {
		if !l.Empty() && l.Gains(replay.Goals, trace.Clean) == 0 {
			return 0, nil
		}
		replay, steady, err := l.repeats(l.Trimmed(replay, run.Steps), run.Steps)
		if !steady || err != nil {
			l.Forgo(run)
			return 0, err
		}
		return l.Add(replay)
	}
	if run.Steady() {
		return keep(run.Replays[Zeroes])
	}
	defer l.Forgo(run)
	return l.KeepSteadyStart(run, keep)
}

// repeats reports whether a test covers the same each time. Much code seeds a hash from a random device, and does.
func (l *Ledger) repeats(replay target.Replay, steps int64) (_ target.Replay, steady bool, err error) {
	for tries := 0; replay.Luck != 0 && tries < steadyReplays; tries++ {
		again, err := l.Replay(replay.Input, steps, Filling(tries)%Fillings)
		if err != nil || !slices.Equal(again.Goals, replay.Goals) {
			return replay, false, err
		}
	}
	replay.Luck &^= goal.ChangingFile
	return replay, true, nil
}

// KeepSteadyStart hands keep the longest start of a run's values that ends before the filling matters, if there is one.
func (l *Ledger) KeepSteadyStart(run *Run, keep func(target.Replay) (int, error)) (int, error) {
	var steady *target.Replay
	whole := run.Replays[Zeroes].Input
	for low, high := 0, whole.Len(); low < high; {
		length := (low + high) / 2
		start, err := l.replayBoth(Claim{Input: whole.Cut(length), Steps: run.Steps})
		if err != nil {
			return 0, err
		}
		if start.Steady() {
			steady, low = &start.Replays[Zeroes], length+1
		} else {
			high = length
		}
	}
	if steady == nil {
		return 0, nil
	}
	return keep(*steady)
}

// Forgo makes no test of a run that rests on luck, and sees to it that runs like it do not claim its goals for ever.
func (l *Ledger) Forgo(run *Run) {
	for _, number := range run.Possible() {
		if !l.IsOpen(number) || !l.IsCoverage(number) {
			continue
		}
		switch l.unsteady[number] = true; {
		case run.Covers(Zeroes, number) == run.Covers(Garbage, number):
			l.Fail(number)
		case run.Covers(Zeroes, number):
			l.Abandon(Zeroes, number)
		default:
			l.Abandon(Garbage, number)
		}
	}
}
