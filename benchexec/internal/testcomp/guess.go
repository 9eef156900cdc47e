package testcomp

import (
	"math/rand/v2"
	"slices"

	"seltzer/fuzz/goal"
	"seltzer/fuzz/ledger"
	"seltzer/fuzz/target"
	"seltzer/fuzz/trace"
)

// This file deals with tests that read uninitialised locals.

const (
	// What uninitialised memory holds in a replay cannot be known, so a goal that depends on it gets
	// this many different tests, and the suite at most mostGuesses of them.
	guessesPerGoal = 16
	mostGuesses    = 256
	// The last of those are kept for goals that have no guess yet.
	spareGuesses = mostGuesses / 8
	// An input of a few values is most likely a list of sizes. The garbage that a real stack holds lies
	// in its top few thousand bytes, so some guesses are spread over those sizes.
	fewValues      = 8
	largestScatter = 2048
	scatterPerTest = 16
)

// guesses counts the tests that were saved although they depend on the filling.
type guesses struct {
	byGoal map[uint32]int
	total  int
}

// take reports whether a goal is to get one more guess.
func (g *guesses) take(number uint32) bool {
	room := mostGuesses - g.total
	if g.byGoal[number] >= guessesPerGoal || room <= 0 || room <= spareGuesses && g.byGoal[number] > 0 {
		return false
	}
	if g.byGoal == nil {
		g.byGoal = map[uint32]int{}
	}
	g.byGoal[number]++
	return true
}

// guess deals with an input that covers one set of goals if uninitialised locals are zero, and another if not.
func (p *Policy) guess(l *ledger.Ledger, run *ledger.Run) (added int, err error) {
	withZeroes, withGarbage := run.Replays[ledger.Zeroes], run.Replays[ledger.Garbage]
	common := slices.DeleteFunc(slices.Clone(withZeroes.Goals), func(number uint32) bool { return !run.Covers(ledger.Garbage, number) })
	if p.Repeatable || l.Gains(common, trace.Clean) > 0 {
		added, err = l.KeepSteadyStart(run, func(start target.Replay) (int, error) { return keep(l, start, run.Steps) })
		if err != nil {
			return added, err
		}
	}
	if p.Repeatable {
		l.Forgo(run)
		return added, nil
	}
	coverage := max(min(withZeroes.Coverage, withGarbage.Coverage), trace.Fragile)
	useful := l.Empty()
	for _, number := range run.Possible() {
		if !l.IsOpen(number) || !l.IsCoverage(number) {
			continue
		}
		byZeroes, byGarbage := run.Covers(ledger.Zeroes, number), run.Covers(ledger.Garbage, number)
		switch {
		case byZeroes == byGarbage && (!byZeroes || p.guesses.total >= mostGuesses || l.Level(number) >= coverage):
			l.Fail(number)
		case byZeroes == byGarbage:
			useful, added = true, added+1
			l.Settle(number, coverage)
		case p.guesses.take(number):
			useful = true
		case byZeroes:
			l.Abandon(ledger.Zeroes, number)
		default:
			l.Abandon(ledger.Garbage, number)
		}
	}
	if !useful {
		return added, nil
	}
	guess := withZeroes
	if withGarbage.Input.Len() > guess.Input.Len() {
		guess.Input = withGarbage.Input
	}
	if err := p.saveGuess(l, guess, goal.Uninitialised); err != nil || !l.Objective.SeeksCoverage() {
		return added, err
	}
	return added, p.scatter(l, guess, run.Steps)
}

func (p *Policy) saveGuess(l *ledger.Ledger, replay target.Replay, luck goal.Luck) error {
	p.guesses.total++
	replay.Luck |= luck
	return l.Keep(replay, true)
}

// scatter saves variants of a guess in which the program's blocks have other sizes, and so other garbage.
func (p *Policy) scatter(l *ledger.Ledger, guess target.Replay, steps int64) error {
	like := guess.Input
	if like.Len() > fewValues {
		return nil
	}
	random := rand.New(rand.NewPCG(p.Seed, uint64(p.guesses.total)))
	for tries := 0; tries < scatterPerTest && p.guesses.total < mostGuesses-spareGuesses; tries++ {
		variant := like.Clone()
		for i, kind := range variant.Kinds {
			if kind.Size() > 1 && !kind.Float() && variant.Values[i] > 1 {
				variant.Values[i] = 1 + uint64(largestScatter*random.Float64()*random.Float64())
			}
		}
		if slices.Equal(variant.Values, like.Values) {
			return nil
		}
		replay, err := l.Replay(variant, steps, ledger.Zeroes)
		if err == nil && replay.Coverage == trace.Clean {
			err = p.saveGuess(l, replay, goal.Uninitialised|goal.Scattered)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
