package fuzz

import (
	"errors"
	"testing"
	"time"

	"seltzer/fuzz/goal"
)

func always() bool { return true }

// turnsOf plays turns of equal length without the clock, and counts them by arm.
func turnsOf(s *schedule, turns int, finds func(*arm) bool) map[string]int {
	counts := map[string]int{}
	for range turns {
		next, share := s.choose()
		s.current = next
		if finds(next) {
			s.reward(1)
		}
		s.account(next, turnLength.Seconds(), share)
		counts[next.name]++
	}
	return counts
}

func TestTimeGoesToTheSearchThatPays(t *testing.T) {
	s := &schedule{temper: temperOf(goal.Error), arms: []*arm{{name: "a", weight: 1, ready: always}, {name: "b", weight: 1, ready: always}}}
	for _, payer := range []string{"a", "b"} {
		counts := turnsOf(s, 5000, func(a *arm) bool { return a.name == payer })
		if counts[payer] < 3000 || counts[payer] > 4500 {
			t.Errorf("while %s pays, the turns are %v: it should get most, and not all", payer, counts)
		}
	}
}

func TestASearchThatCoversNothingFallsToAFewPercentAndComesBack(t *testing.T) {
	s := &schedule{temper: temperOf(goal.Branches), arms: []*arm{
		{name: "earns", weight: 1, ready: always}, {name: "barren", weight: 1, ready: always},
	}}
	turn := 0
	seldom := func(a *arm) bool {
		if a.name == "earns" {
			turn++
		}
		return a.name == "earns" && turn%100 == 0
	}
	turnsOf(s, 2000, seldom)
	if counts := turnsOf(s, 2000, seldom); counts["barren"] > 160 {
		t.Errorf("while the other finds something twice a second: %v", counts)
	}
	never := func(*arm) bool { return false }
	turnsOf(s, 40000, never)
	if counts := turnsOf(s, 2000, never); counts["barren"] < 600 {
		t.Errorf("once the other has stalled: %v", counts)
	}
}

func TestWaitingEarnsNoTime(t *testing.T) {
	awake := false
	s := &schedule{arms: []*arm{
		{name: "busy", weight: 1, ready: always},
		{name: "late", weight: 1, ready: func() bool { return awake }},
	}}
	never := func(*arm) bool { return false }
	turnsOf(s, 1000, never)
	awake = true
	if counts := turnsOf(s, 100, never); counts["busy"] < 25 || counts["late"] < 25 {
		t.Errorf("turns after waking: %v", counts)
	}
}

func TestSuspendedSearchIsUnwound(t *testing.T) {
	s := &schedule{}
	a := &arm{weight: 1}
	a.ready = func() bool { return !a.asleep }
	s.arms = []*arm{a}
	var ended error
	unwind := s.suspendable(a, func() error {
		ended = s.idle()
		return ended
	})
	if err := s.turn(); err != nil {
		t.Fatal(err)
	}
	if err := s.turn(); !errors.Is(err, stop(SearchExhausted)) {
		t.Errorf("with every search idle: %v", err)
	}
	if unwind(); !errors.Is(ended, errUnwound) {
		t.Errorf("the search ended with %v", ended)
	}
}

func TestASearchsClockStandsStillInTheTurnsOfOthers(t *testing.T) {
	waiting, running := &arm{weight: 1}, &arm{weight: 1}
	s := &schedule{}
	s.account(waiting, 1, 1)
	s.account(running, 2, 1)
	s.current, s.turnStart = running, time.Now().Add(-time.Minute)
	if had := s.timeOf(waiting); had != time.Second {
		t.Errorf("the search that waits has had %v, want 1s", had)
	}
	if had := s.timeOf(running); had < time.Minute+2*time.Second {
		t.Errorf("the search that runs has had %v, which lacks its present turn", had)
	}
}
