package solve

import (
	"math/rand/v2"
	"slices"
	"testing"

	"seltzer/fuzz/internal/search"
	"seltzer/fuzz/internal/solve/expr"
)

// seasoned is a host that has seen every outcome, each of which may still lead to a goal.
type seasoned struct{ search.Host }

func (seasoned) Taken(uint32, bool) bool           { return true }
func (seasoned) Distance(uint32, bool) (int, bool) { return 1, true }

func TestWhatFollowsAStepForwardIsNotLeftToChance(t *testing.T) {
	const rounds = 3 * sequelEvents
	g := expr.NewGraph()
	walk := path{}
	for i := range rounds {
		walk.events = append(walk.events, event{outcome: outcome{1, true}, condition: g.Variable(1, i), reached: expr.True})
	}
	for progress, want := range map[int][]int32{0: nil, 20: {20}} {
		a := newAgenda(seasoned{}, rand.New(rand.NewPCG(1, 0)))
		a.counts[outcome{1, false}] = rounds
		walk.progress = progress
		a.addPath(g, &walk, false)
		var preferred []int32
		for due, found := a.next(); found; due, found = a.next() {
			if due.purpose == repeating {
				preferred = append(preferred, due.events...)
			}
			if due.progress() != 0 {
				t.Errorf("the task for events %v would have a sequel, though it aims at nothing new", due.events)
			}
		}
		if !slices.Equal(preferred, want) {
			t.Errorf("after progress at %d, events %v are preferred, want %v", progress, preferred, want)
		}
	}
}

func TestRepairsThatKeepFailingTurnToTheLongestPath(t *testing.T) {
	g := expr.NewGraph()
	for failures, want := range map[int]int{0: 2, failuresBeforeLongRepairs: 9, failuresBeforeLongRepairs + 1: 2} {
		a := newAgenda(seasoned{}, rand.New(rand.NewPCG(1, 0)))
		a.failedRepairs = failures
		for _, length := range []int{5, 9, 2} {
			forced := &path{goals: []uint32{1}}
			for i := range length {
				forced.events = append(forced.events, event{outcome: outcome{uint32(i), true}, condition: g.Variable(1, i), reached: expr.True, forced: i == length-1})
			}
			a.addPath(g, forced, false)
		}
		hasSequels := slices.ContainsFunc(a.outcomes, func(q *queue) bool { return q.sequel })
		if got := a.take(&a.repairs, aiming).end; got != want || hasSequels != (failures > 0) {
			t.Errorf("after %d failures the repair has %d events, want %d; longer paths are sought: %t", failures, got, want, hasSequels)
		}
	}
}

func TestOnlySmallBoundsSetTheWidthOfAQuery(t *testing.T) {
	s := Search{knowledge: knowledge{graph: expr.NewGraph()}}
	sum := s.graph.Binary(expr.Add, s.graph.Variable(32, 0), s.graph.Variable(32, 1))
	below := func(bound uint64) expr.ID {
		return s.graph.Binary(expr.SignedLess, sum, s.graph.Const(32, expr.Word{Low: bound}))
	}
	if got := s.boundBits(s.graph.Cone(below(7), below(377), below(1<<20))); got != 9 {
		t.Errorf("got %d bits, want 9", got)
	}
}
