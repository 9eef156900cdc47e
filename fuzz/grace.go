package fuzz

import (
	"errors"
	"time"

	"seltzer/fuzz/target"
)

// Once a search has all that it wants, though by tests that TestCov would not count, it looks for better
// ones for a multiple of the time so far.
const (
	shortestGrace = 500 * time.Millisecond
	graceFactor   = 4
	// With every goal covered, it still looks this long for crashes, which need have no branch before them.
	crashGrace = 30 * time.Millisecond
)

// grace is that time.
type grace struct {
	began, end time.Time
	// hit is one that reads standard input, and waits for its proof.
	hit     *target.Replay
	hitGoal uint32
	isOver  bool
}

func (g *grace) start() {
	if g.end.IsZero() {
		g.end = time.Now().Add(max(shortestGrace, graceFactor*time.Since(g.began)))
	}
}

// looksForCrashes reports whether the search goes on although it has every goal.
func (s *suite) looksForCrashes() bool {
	if !s.crashes.wanted || !s.lineup.cooperates || s.gaveUp || s.Objective.FirstHit {
		return false
	}
	if end := time.Now().Add(crashGrace); s.grace.end.IsZero() || end.Before(s.grace.end) {
		s.grace.end = end
	}
	return true
}

// postpones reports whether a hit must wait, because one that leaves standard input alone may still come.
func (s *suite) postpones(replay target.Replay, number uint32) bool {
	if !replay.AteTest || !s.Objective.FirstHit || s.grace.isOver {
		return false
	}
	s.grace.start()
	s.grace.hit, s.grace.hitGoal = &replay, number
	return true
}

// endGraceIfDue settles for what there is, once the grace or half of the remaining time is up.
func (s *suite) endGraceIfDue() error {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	g := &s.grace
	if g.end.IsZero() || g.isOver || time.Now().Before(g.end) && (g.hit == nil || s.Remaining() > time.Since(g.began)) {
		return nil
	}
	if g.isOver = true; g.hit == nil {
		return stop(AllGoalsCovered)
	}
	s.Warn("the test that hits reads standard input before its last value, so TestCov, which feeds tests through that, may not confirm it")
	return s.prove(*g.hit, g.hitGoal)
}

// endGraceEarly is for a search that ends because it has nothing left to try.
func (s *suite) endGraceEarly(ended error) error {
	s.mutex.Lock()
	waits := !s.grace.end.IsZero() && errors.Is(ended, stop(SearchExhausted))
	if waits {
		s.grace.end = s.grace.began
	}
	s.mutex.Unlock()
	if !waits {
		return nil
	}
	return s.endGraceIfDue()
}
