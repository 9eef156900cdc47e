package fuzz

import (
	"math/rand/v2"
	"slices"

	"seltzer/fuzz/goal"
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
	byGoal []uint8
	total  int
}

func (s *suite) wantsGuess(number uint32) bool {
	g := &s.guesses
	room := mostGuesses - g.total
	return !s.Repeatable && g.byGoal[number] < guessesPerGoal && (room > spareGuesses || room > 0 && g.byGoal[number] == 0)
}

// guess deals with an input that covers one set of goals if uninitialised locals are zero, and another if not.
func (s *suite) guess(c candidate, replays [fillings]target.Replay) (added int, err error) {
	if s.Repeatable || s.gains(common(replays), trace.Clean) > 0 {
		if added, err = s.keepSteadyPrefix(c, replays[zeroes]); err != nil {
			return added, err
		}
	}
	coverage := max(min(replays[zeroes].Coverage, replays[garbage].Coverage), trace.Fragile)
	useful := s.tests == 0
	possible := slices.Compact(slices.Sorted(slices.Values(slices.Concat(replays[zeroes].Goals, replays[garbage].Goals, c.goals))))
	for _, number := range possible {
		if !s.sought.isOpen(number) || !s.isCoverage(number) {
			continue
		}
		withZeroes, withGarbage := contains(replays[zeroes].Goals, number), contains(replays[garbage].Goals, number)
		switch {
		case withZeroes == withGarbage && (!withZeroes || s.Repeatable || s.guesses.total >= mostGuesses || s.sought.level(number) >= coverage):
			s.fail(number)
		case withZeroes == withGarbage:
			useful, added = true, added+1
			s.settle(number, coverage)
		case s.wantsGuess(number):
			useful = true
			s.guesses.byGoal[number]++
		case withZeroes:
			s.stopGuessing(zeroes, number)
		default:
			s.stopGuessing(garbage, number)
		}
	}
	if !useful {
		return added, nil
	}
	guess := replays[zeroes]
	if replays[garbage].Input.Len() > guess.Input.Len() {
		guess.Input = replays[garbage].Input
	}
	if err := s.saveGuess(guess, goal.Uninitialised); err != nil || !s.Objective.SeeksCoverage() {
		return added, err
	}
	return added, s.scatter(guess, c.steps)
}

// common returns the goals that an input covers whatever the filling.
func common(replays [fillings]target.Replay) []uint32 {
	return slices.DeleteFunc(slices.Clone(replays[zeroes].Goals), func(number uint32) bool {
		return !contains(replays[garbage].Goals, number)
	})
}

// stopGuessing has runs with one filling claim a goal no more. Those with the other still do, and so
// find a test that needs neither.
func (s *suite) stopGuessing(lucky filling, number uint32) {
	s.settleFor(lucky, number, trace.Clean)
	s.gaveUp = s.gaveUp || !s.sought.isOpen(number)
}

func (s *suite) saveGuess(replay target.Replay, luck goal.Luck) error {
	s.guesses.total++
	replay.Luck |= luck
	return s.save(s.testOf(replay))
}

// keepSteadyPrefix saves the longest start of an input that ends before the filling matters.
func (s *suite) keepSteadyPrefix(c candidate, whole target.Replay) (added int, err error) {
	var steady *target.Replay
	for low, high := 0, whole.Input.Len(); low < high; {
		length := (low + high) / 2
		var replays [fillings]target.Replay
		for filled := range fillings {
			if replays[filled], err = s.replay(prefix(whole.Input, length), c.steps, filled); err != nil {
				return 0, err
			}
		}
		if slices.Equal(replays[zeroes].Goals, replays[garbage].Goals) {
			steady, low = &replays[zeroes], length+1
		} else {
			high = length
		}
	}
	if steady == nil {
		return 0, nil
	}
	return s.keep(*steady, c.steps)
}

// scatter saves variants of a guess in which the program's blocks have other sizes, and so other garbage.
func (s *suite) scatter(guess target.Replay, steps int64) error {
	like := guess.Input
	if like.Len() > fewValues || s.Repeatable {
		return nil
	}
	random := rand.New(rand.NewPCG(s.Seed, uint64(s.guesses.total)))
	for tries := 0; tries < scatterPerTest && s.guesses.total < mostGuesses-spareGuesses; tries++ {
		variant := like.Clone()
		for i, kind := range variant.Kinds {
			if kind.Size() > 1 && !kind.Float() && variant.Values[i] > 1 {
				variant.Values[i] = 1 + uint64(largestScatter*random.Float64()*random.Float64())
			}
		}
		if slices.Equal(variant.Values, like.Values) {
			return nil
		}
		replay, err := s.replay(variant, steps, zeroes)
		if err == nil && replay.Coverage == trace.Clean {
			err = s.saveGuess(replay, goal.Uninitialised|goal.Scattered)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
