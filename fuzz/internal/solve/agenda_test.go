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
