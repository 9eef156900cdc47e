package solve

import (
	"math"
	"slices"
	"time"
)

// This file chooses among the tasks of the agenda.

// candidates returns, for each purpose, the queue that has had the least time for its worth.
func (a *agenda) candidates() (best [purposes]turn) {
	var least [purposes]time.Duration
	offer := func(q *queue, why purpose, weight int, expected time.Duration) {
		if len(q.tasks) == 0 {
			return
		}
		cost := (q.spent + expected) * time.Duration(weight)
		if best[why].rivals++; best[why].queue == nil || cost < least[why] {
			best[why].queue, best[why].purpose, least[why] = q, why, cost
		}
	}
	offer(&a.seeds, seeding, 1, 0)
	offer(&a.deepenings, deepening, 1, 0)
	// One repair passes many conditions at once, so it is worth several single outcomes.
	offer(&a.repairs, aiming, 1, a.repairs.repairTime())
	offer(&a.detours, exploring, 1, a.detours.repairTime())
	for _, q := range a.outcomes {
		if len(q.tasks) == 0 {
			continue
		}
		why, distance, worthwhile := a.judge(q.wish, q.merged)
		if !worthwhile {
			q.tasks = nil
		}
		offer(q, why, 4+distance, time.Millisecond)
	}
	return best
}

// smallest is the place of the task with the shortest query, the latest of equals, in a queue that has one.
func (q *queue) smallest() int {
	size := func(t task) int { return t.end << (2 * t.retries) }
	place := len(q.tasks) - 1
	for i, t := range slices.Backward(q.tasks) {
		if size(t) < size(q.tasks[place]) {
			place = i
		}
	}
	return place
}

func (q *queue) repairTime() time.Duration {
	if len(q.tasks) == 0 {
		return 0
	}
	return time.Duration(q.tasks[q.smallest()].end) * timePerRepairedEvent
}

func (a *agenda) sortRepairs() {
	a.repairs.tasks = slices.DeleteFunc(a.repairs.tasks, func(t task) bool {
		t.path.goals = slices.DeleteFunc(t.path.goals, func(goal uint32) bool { return a.covered[goal] })
		if len(t.path.goals) == 0 {
			a.push(&a.detours, t)
		}
		return len(t.path.goals) == 0
	})
}

// next takes the task that is due.
func (a *agenda) next() (turn, bool) {
	var due turn
	least := time.Duration(math.MaxInt64)
	a.sortRepairs()
	candidates := a.candidates()
	for why, candidate := range candidates {
		spent := a.spent[why]
		if candidate.queue == &a.deepenings && candidates[aiming].queue != nil {
			spent += time.Duration(records(a.deepenings.tasks[a.deepenings.smallest()].path.depth)) * timePerDeeperRecord
		}
		if candidate.queue != nil && spent < least {
			due, least = candidate, spent
		}
	}
	if due.queue == nil {
		return due, false
	}
	for why, candidate := range candidates {
		if candidate.queue == nil {
			a.spent[why] = max(a.spent[why], least) // a purpose without work saves up no time
		}
	}
	due.task = a.take(due.queue, due.purpose)
	return due, true
}

func (a *agenda) take(q *queue, why purpose) task {
	place := q.smallest()
	if q == &a.repairs && a.wantsLongRepairs() && a.failedRepairs%2 == 0 {
		for i, t := range q.tasks {
			if t.end > q.tasks[place].end {
				place = i
			}
		}
	}
	if why == exploring && q != &a.detours {
		place = a.random.IntN(len(q.tasks))
		if t := &q.tasks[place]; len(t.events) > 1 {
			i := a.random.IntN(len(t.events))
			event := t.events[i]
			t.events = slices.Delete(t.events, i, i+1)
			return task{path: t.path, events: []int32{event}, end: int(event) + 1}
		}
	}
	t := q.tasks[place]
	q.tasks = slices.Delete(q.tasks, place, place+1)
	return t
}

// charge books the time of a turn. A seed that showed nothing new counts fourfold, since the next
// is likely to show nothing either.
func (a *agenda) charge(t turn, cost time.Duration, useful bool) {
	if t.purpose == seeding && !useful {
		cost *= 4
	}
	t.queue.spent += cost
	a.spent[t.purpose] += cost / shares[t.purpose]
}
