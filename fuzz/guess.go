package fuzz

import (
	"math/rand/v2"
	"slices"

	"seltzer/fuzz/input"
	"seltzer/fuzz/program"
	"seltzer/fuzz/target"
	"seltzer/fuzz/trace"
)

// This file deals with tests that read uninitialised locals.

const (
	// What uninitialised memory holds in a replay cannot be known, so a goal that depends on it gets
	// this many different tests, and the suite at most mostGuesses of them.
	guessesPerGoal = 16
	mostGuesses    = 256
	// A program whose tests have never depended on such memory has only some of them checked for it.
	testsPerGarbageCheck = 8
	// An input of a few values is most likely a list of sizes. The garbage that a real stack holds lies
	// in its top few thousand bytes, so some guesses are spread over those sizes.
	fewValues      = 8
	largestScatter = 2048
	scatterPerTest = 16
)

func (s *suite) checksGarbage(c candidate) bool {
	return c.garbage || s.guessed > 0 || s.tests < testsPerGarbageCheck || s.tests%testsPerGarbageCheck == 0
}

// guess saves a test that covers one set of goals if uninitialised locals are zero, and another if not.
func (s *suite) guess(c candidate, zeroes, garbage target.Replay) (added int, err error) {
	coverage := max(min(zeroes.Coverage, garbage.Coverage), trace.Fragile)
	useful := s.tests == 0
	possible := slices.Compact(slices.Sorted(slices.Values(slices.Concat(zeroes.Goals, garbage.Goals, c.goals))))
	for _, goal := range possible {
		if s.sought[goal] == trace.Clean || goal == program.ErrorGoal {
			continue
		}
		withZeroes, withGarbage := contains(zeroes.Goals, goal), contains(garbage.Goals, goal)
		if withZeroes && withGarbage && s.sought[goal] < coverage {
			useful, added = true, added+1
			s.settle(goal, coverage)
			continue
		}
		useful = useful || withZeroes != withGarbage && (s.guessed < mostGuesses || s.guesses[goal] == 0)
		if s.guesses[goal]++; s.guesses[goal] == guessesPerGoal {
			s.settle(goal, trace.Clean)
		}
	}
	if s.engine.SeekError && contains(garbage.Goals, program.ErrorGoal) {
		zeroes.Goals = garbage.Goals
	}
	if garbage.Input.Len() > zeroes.Input.Len() {
		zeroes.Input = garbage.Input
	}
	if s.engine.SeekError && (useful || contains(zeroes.Goals, program.ErrorGoal)) {
		return added, s.save(zeroes, false)
	}
	if !useful {
		return added, nil
	}
	s.guessed++
	if err := s.save(zeroes, true); err != nil {
		return added, err
	}
	return added, s.scatter(zeroes.Input, c.steps)
}

// scatter saves variants of a guess in which the program's blocks have other sizes, and so other garbage.
func (s *suite) scatter(like input.Input, steps int64) error {
	if like.Len() > fewValues {
		return nil
	}
	random := rand.New(rand.NewPCG(s.engine.Seed, uint64(s.guessed)))
	for tries := 0; tries < scatterPerTest && s.guessed < mostGuesses; tries++ {
		variant := like.Clone()
		for i, kind := range variant.Kinds {
			if kind.Size() > 1 && !kind.Float() && variant.Values[i] > 1 {
				variant.Values[i] = 1 + uint64(largestScatter*random.Float64()*random.Float64())
			}
		}
		if slices.Equal(variant.Values, like.Values) {
			return nil
		}
		replay, err := s.replay(variant, steps, false)
		if err != nil {
			return err
		}
		if replay.Coverage == trace.Clean {
			s.guessed++
			if err := s.save(replay, true); err != nil {
				return err
			}
		}
	}
	return nil
}
