package fuzz

import (
	"slices"
	"sync/atomic"

	"seltzer/fuzz/goal"
	"seltzer/fuzz/target"
	"seltzer/fuzz/trace"
)

// proveHits hands the caller each wanted goal of the replays that is not one of coverage.
func (s *suite) proveHits(replays [fillings]target.Replay) error {
	for filled, replay := range replays {
		for _, number := range replay.Goals {
			if s.isCoverage(number) || !s.sought.isOpen(number) || filling(filled) == garbage && contains(replays[zeroes].Goals, number) {
				continue
			}
			if !contains(replays[zeroes].Goals, number) || !contains(replays[garbage].Goals, number) {
				replay.Luck |= goal.Uninitialised
			}
			if err := s.prove(replay, number); err != nil {
				return err
			}
		}
	}
	return nil
}

func (s *suite) prove(replay target.Replay, number uint32) error {
	if s.shuns(replay) {
		s.fail(number)
		return nil
	}
	if s.postpones(replay, number) {
		return nil
	}
	test := s.testOf(replay)
	holds, err := s.Prove(Hit{Test: test, Goal: number, Kind: s.Program.KindOf(number)})
	switch {
	case err != nil:
		return err
	case !holds:
		if s.excuses.add(number) {
			s.discoveries.add(test.Input, nil) // It now gets further.
		}
		s.fail(number)
	case s.Objective.FirstHit:
		s.count(test)
		return stop(ErrorReached)
	default:
		s.settle(number, trace.Clean)
	}
	return nil
}

// excuses lists the goals of hits that a proof did not bear out. Were runs to end at such a fault, it would
// hide all that follows.
type excuses struct{ goals atomic.Pointer[[]uint32] }

func (x *excuses) list() []uint32 {
	if goals := x.goals.Load(); goals != nil {
		return *goals
	}
	return nil
}

// add is called under the suite's lock, and reports whether the goal is new to the list.
func (x *excuses) add(number uint32) bool {
	known := x.list()
	if slices.Contains(known, number) {
		return false
	}
	x.goals.Store(new(append(slices.Clone(known), number)))
	return true
}
