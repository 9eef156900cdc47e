package ledger

import (
	"slices"

	"seltzer/fuzz/goal"
	"seltzer/fuzz/input"
	"seltzer/fuzz/program"
	"seltzer/fuzz/target"
	"seltzer/fuzz/trace"
)

const (
	// A replay gets this many steps more than the run took, so that a slow run is not taken for endless.
	spareSteps = 1_000_000
	// A test longer than this is cut to what its goals need. Shorter ones are not worth the replays.
	longTest = 1000
)

// Claim is a run that seems to have new goals or a new crash.
type Claim struct {
	Input input.Input
	Goals []uint32
	Steps int64
}

// Run is a claim with its replay in a fresh process, under each filling.
type Run struct {
	Claim
	Replays [Fillings]target.Replay
}

// Steady reports whether the run covers the same whatever the filling.
func (r *Run) Steady() bool { return slices.Equal(r.Replays[Zeroes].Goals, r.Replays[Garbage].Goals) }

// Covers reports whether the run has a goal under one filling.
func (r *Run) Covers(filled Filling, number uint32) bool {
	_, found := slices.BinarySearch(r.Replays[filled].Goals, number)
	return found
}

// Possible lists the goals that the run has under any filling, or has claimed.
func (r *Run) Possible() []uint32 {
	return slices.Compact(slices.Sorted(slices.Values(slices.Concat(r.Replays[Zeroes].Goals, r.Replays[Garbage].Goals, r.Goals))))
}

// Truthful is false if a claim was borne out by no filling, as when the target has been damaged.
func (r *Run) Truthful() bool {
	return !r.Steady() || !slices.ContainsFunc(r.Goals, func(number uint32) bool { return !r.Covers(Zeroes, number) })
}

// Confirm replays a claim, and has the policy save the tests that it earns. It returns how many goals those are the first to cover.
func (l *Ledger) Confirm(claim Claim) (run Run, added int, err error) {
	if run, err = l.replayBoth(claim); err != nil {
		return run, 0, err
	}
	replay := run.Replays[Zeroes]
	for _, number := range claim.Goals {
		isNoBetter := l.IsCoverage(number) && (replay.Coverage <= l.Level(number) || l.Shuns(replay))
		if run.Steady() && (!run.Covers(Zeroes, number) || isNoBetter) {
			l.Fail(number)
		}
	}
	added, err = l.Policy.Keep(l, &run)
	return run, added, err
}

func (l *Ledger) replayBoth(claim Claim) (run Run, err error) {
	run.Claim = claim
	run.Replays[Zeroes], err = l.Replay(claim.Input, claim.Steps, Zeroes)
	// A file that changes is the other thing that may make two replays differ.
	if run.Replays[Garbage] = run.Replays[Zeroes]; err == nil && (!l.Program.Initialised || run.Replays[Zeroes].Luck != 0) {
		run.Replays[Garbage], err = l.Replay(claim.Input, claim.Steps, Garbage)
	}
	return run, err
}

// Replay runs an input, which took so many steps, as a test.
func (l *Ledger) Replay(in input.Input, steps int64, filled Filling) (target.Replay, error) {
	limits := l.Limits
	limits.Steps = steps + spareSteps
	return l.Fresh.Replay(l.ctx, in, limits, filled == Garbage)
}

// Shuns reports whether the policy has no use for a replay, because of its luck.
func (l *Ledger) Shuns(replay target.Replay) bool { return replay.Luck&l.Policy.Rules().Shunned != 0 }

// Trimmed returns the shortest start of a long test that it finds to gain as much.
func (l *Ledger) Trimmed(whole target.Replay, steps int64) target.Replay {
	wanted, size := l.Gains(whole.Goals, trace.Clean), whole.Input.Size()
	if whole.Coverage != trace.Clean || size <= longTest || wanted == 0 {
		return whole
	}
	// Growing lengths cost less together than one more replay of the whole. The last value may be what the
	// program chokes on, but then the next length is tried.
	for length := 16; length < size/2; length *= 4 {
		var start input.Input
		if whole.Input.Bytes != nil {
			start = input.OfBytes(slices.Clone(whole.Input.Bytes[:length]))
		} else {
			start = whole.Input.Cut(length)
		}
		if cut, err := l.Replay(start, steps, Zeroes); err == nil && cut.Coverage == trace.Clean && l.Gains(cut.Goals, trace.Clean) == wanted {
			return cut
		}
	}
	return whole
}

// Add saves a replay as a test if that is of use or the first, and returns how many goals it is the first to cover.
func (l *Ledger) Add(replay target.Replay) (added int, err error) {
	coverage := max(replay.Coverage, trace.Fragile)
	if !l.Empty() && (l.Gains(replay.Goals, coverage) == 0 || l.Shuns(replay)) {
		return 0, nil
	}
	added = l.Gains(replay.Goals, trace.Fragile)
	isDistinct := slices.ContainsFunc(replay.Goals, func(number uint32) bool { return l.isDistinction(number) && l.Level(number) < coverage })
	if err := l.Keep(replay, isDistinct); err != nil {
		return added, err
	}
	l.settleCoverage(replay.Goals, coverage)
	return added, nil
}

// Keep saves a replay as a test, and settles none of its goals.
func (l *Ledger) Keep(replay target.Replay, pinned bool) error {
	test := l.TestOf(replay)
	l.Count(test)
	return l.Save(test, pinned)
}

// Know notes a test that the suite has from an earlier run.
func (l *Ledger) Know(test goal.Test) {
	test.Goals = slices.DeleteFunc(slices.Clone(test.Goals), func(number uint32) bool { return int(number) >= len(l.Achieved) })
	l.Count(test)
	if test.Fragile {
		l.settleCoverage(test.Goals, trace.Fragile)
	} else {
		l.settleCoverage(test.Goals, trace.Clean)
	}
}

func (l *Ledger) settleCoverage(goals []uint32, coverage trace.Coverage) {
	for _, number := range goals {
		if l.IsCoverage(number) {
			l.Settle(number, coverage)
		}
	}
}

// Count notes a test that has been saved.
func (l *Ledger) Count(test goal.Test) {
	l.tests++
	for _, number := range test.Goals {
		if !l.Achieved[number] && l.IsCoverage(number) {
			l.Achieved[number] = true
			l.Covered++
		}
	}
}

// TestOf returns the test that a replay stands for.
func (l *Ledger) TestOf(replay target.Replay) goal.Test {
	return goal.Test{
		Input:        replay.Input.Cut(replay.Input.Len()),
		Goals:        slices.DeleteFunc(slices.Clone(replay.Goals), func(number uint32) bool { return !l.Program.KindOf(number).IsCoverage() }),
		ReachesError: slices.Contains(replay.Goals, program.ErrorGoal), Fragile: replay.Coverage != trace.Clean, Luck: replay.Luck, Rejected: replay.Rejected,
	}
}
