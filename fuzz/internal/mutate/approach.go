package mutate

import (
	"container/heap"
	"slices"
	"time"
)

const (
	// An input that is so many blocks further from the goal than the nearest gets a quarter of its time.
	blocksPerQuartering = 4
	// It waits as if it had had a turn of this many seconds.
	firstApproachEffort = 0.0002
	// What a run does after it has turned towards the goal is left to later turns.
	approachTail = 24
)

// approach is an entry's place in a second line, which has every other turn where one goal is all that counts.
type approach struct {
	of       *outcomeEntry
	distance int // of its other outcome
	turn
}

type approaches struct {
	queue   turnQueue[*approach]
	nearest int // the least distance so far
}

func (a *approaches) worth(distance int) float64 {
	further := 1 + float64(distance-a.nearest)/blocksPerQuartering
	return 1 / (further * further)
}

func (f *Fuzzer) distanceOf(outcome uint32) (int, bool) {
	return f.options.Aim.Distance(outcome/2, outcome%2 == 1)
}

// noteApproach is for an outcome that has just occurred for the first time.
func (f *Fuzzer) noteApproach(l *outcomeEntry) {
	if distance, hopeful := f.distanceOf(l.outcome ^ 1); hopeful && f.options.OneGoal {
		if l.entry.distance == 0 || distance < l.entry.distance {
			l.entry.distance = distance + 1
		}
		line := &f.approaches
		line.nearest = min(line.nearest, distance)
		heap.Push(&line.queue, &approach{l, distance, turn{effort: firstApproachEffort / line.worth(distance)}})
	}
}

// approachGoal runs mutants of an input that has an untaken outcome near the goal. It returns false if there is none.
func (f *Fuzzer) approachGoal() (bool, error) {
	line := &f.approaches
	for len(line.queue) > 0 && f.outcomes.nearest[line.queue[0].of.outcome^1] != nil {
		heap.Pop(&line.queue)
	}
	if len(line.queue) == 0 {
		return false, nil
	}
	a, start := line.queue[0], time.Now()
	e := f.planMutation(a.of)
	e.Parent, e.Values = e.Parent[:e.Focus], min(e.Values, e.Focus+approachTail)
	_, err := f.explore(e, nil)
	line.queue.charge(a, time.Since(start).Seconds()/line.worth(a.distance))
	return true, err
}

// preferNearest puts next in line the waiting entry whose new code is nearest to the goal.
func (f *Fuzzer) preferNearest() {
	waiting := f.examinations.pioneers
	best, least := -1, 0
	for i, e := range slices.Backward(waiting) {
		if e.distance > 0 && (e.distance < least || best < 0) {
			best, least = i, e.distance
		}
	}
	if last := len(waiting) - 1; best >= 0 {
		waiting[best], waiting[last] = waiting[last], waiting[best]
	}
}
