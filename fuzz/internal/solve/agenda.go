package solve

import (
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"seltzer/fuzz/input"
	"seltzer/fuzz/internal/search"
	"seltzer/fuzz/internal/solve/expr"
)

// purpose is why a task is worth doing.
type purpose uint8

const (
	aiming    purpose = iota // at an outcome that no run has had
	exploring                // a known outcome on a new path, which may lead to new states
	seeding                  // tracing what another search found
	deepening                // tracing a run again under wider limits
	purposes
)

// shares divides the time among the purposes that have work. Aiming is what the solver is for; the
// mutator explores far faster, and deeper traces can wait until the shallow ones are used up.
var shares = [purposes]time.Duration{aiming: 16, exploring: 5, seeding: 4, deepening: 3}

const (
	// mostTasks bounds each queue. Past it, a new task takes the place of a random one.
	mostTasks = 256
	// A merged branch matters only to a goal that it leads to directly: queries for what lies
	// further on hold both of its sides anyway.
	mergedReach = 1
	// Other values of an index or a divisor count as this far from a goal.
	sitelessDistance = 16
	// Rough costs. They hold back a large task until the small ones beside it have had as much time.
	timePerRepairedEvent = 200 * time.Microsecond
	timePerDeeperRecord  = time.Microsecond
)

// These set the hashes of the tasks for a whole path apart from those of longer paths.
const (
	repairSalt = 1 << 32
	depthSalt  = 2 << 32
)

// task is one thing to try with a path.
type task struct {
	path *path
	// events are the places, in rising order, at any of which the queue's outcome is wanted.
	// A repair has none.
	events []int32
	// end is the number of events that the task's query spans. Deeper traces are ordered by it too.
	end     int
	retries int
}

// queue holds the tasks for one outcome, or those of one other kind.
type queue struct {
	outcome
	merged  bool
	tasks   []task
	spent   time.Duration
	relaxed int // how often the outcome was solved without its path
}

// turn is a task that is due.
type turn struct {
	task
	queue   *queue
	purpose purpose
	rivals  int // the queues with the same purpose, this one included
}

// agenda holds the tasks, and shares the time fairly among purposes, and then among outcomes, so
// that no hard or hopeless condition starves the others.
type agenda struct {
	host   search.Host
	random *rand.Rand

	outcomes          []*queue
	byOutcome         map[outcome]*queue
	seeds, deepenings queue
	// repairs has the forced paths that cover a goal which no real path has, and detours the others.
	repairs, detours queue
	covered          map[uint32]bool
	spent            [purposes]time.Duration // divided by the share
	// seen holds a hash of each path prefix that a run has had or a task has asked for.
	seen  map[uint64]struct{}
	bytes int64
}

func newAgenda(host search.Host, random *rand.Rand) *agenda {
	return &agenda{
		host: host, random: random,
		byOutcome: map[outcome]*queue{}, covered: map[uint32]bool{}, seen: map[uint64]struct{}{},
	}
}

func appendBounded[T any](list []T, item T, random *rand.Rand) []T {
	if len(list) >= mostTasks {
		place := random.IntN(len(list))
		list = slices.Delete(list, place, place+1)
	}
	return append(list, item)
}

func (a *agenda) push(q *queue, t task) { q.tasks = appendBounded(q.tasks, t, a.random) }

func (a *agenda) addSeed(in input.Input) { a.push(&a.seeds, task{path: &path{input: in}}) }

// extend returns the hash of a path that goes on with an outcome.
func extend(prefix uint64, condition expr.ID, o outcome) uint64 {
	return mix(mix(prefix, uint64(condition)), uint64(o.site))
}

func (a *agenda) firstSight(hash uint64) bool {
	_, seen := a.seen[hash]
	if !seen {
		a.seen[hash] = struct{}{}
		a.bytes += entryBytes
	}
	return !seen
}

// addPath makes tasks for the ways to leave a path that are new, and reports whether there were any.
func (a *agenda) addPath(g *expr.Graph, p *path, cutShort bool) bool {
	var queues []*queue
	places := map[*queue][]int32{}
	var prefix uint64
	consider := func(i int, o outcome) {
		e := &p.events[i]
		if q := a.queueFor(o, e.merged); q != nil && a.firstSight(extend(prefix, e.leadsTo(g, o), o)) {
			if places[q] == nil {
				queues = append(queues, q)
			}
			places[q] = append(places[q], int32(i))
		}
	}
	forced := false
	for i, e := range p.events {
		forced = forced || e.forced
		consider(i, e.opposite())
		if e.merged || forced {
			consider(i, e.outcome)
		}
		if !e.merged {
			prefix = extend(prefix, e.condition, e.outcome)
			a.firstSight(prefix)
		}
	}
	for _, q := range queues {
		a.addWindows(q, p, places[q])
	}
	repair := forced && a.firstSight(mix(prefix, repairSalt))
	if repair {
		a.push(&a.repairs, task{path: p, end: len(p.events)})
	}
	if !forced {
		for _, goal := range p.goals {
			a.covered[goal] = true
		}
	}
	if cutShort && a.firstSight(mix(prefix, depthSalt+uint64(p.depth))) {
		a.push(&a.deepenings, task{path: &path{input: p.input, depth: p.depth + 1}, end: p.depth})
	}
	if len(queues) == 0 && !repair {
		return false
	}
	a.bytes += entryBytes * int64(len(p.events)+p.input.Len()+len(p.goals))
	return true
}

// addWindows asks for an outcome at its first place, then at any of the next 2, 4, 8 and so on. In a
// loop whose branches are all merged, that is a bounded model check with a doubling bound.
func (a *agenda) addWindows(q *queue, p *path, places []int32) {
	for size := 1; len(places) > 0; size *= 2 {
		window := places[:min(size, len(places))]
		places = places[len(window):]
		a.push(q, task{path: p, events: window, end: int(window[len(window)-1]) + 1})
	}
}

// queueFor returns nil for an outcome that is not worth a task.
func (a *agenda) queueFor(o outcome, merged bool) *queue {
	if _, _, worthwhile := a.judge(o, merged); !worthwhile {
		return nil
	}
	q := a.byOutcome[o]
	if q == nil {
		q = &queue{outcome: o, merged: merged}
		a.byOutcome[o], a.outcomes = q, append(a.outcomes, q)
	}
	q.merged = q.merged && merged
	return q
}

func (a *agenda) judge(o outcome, merged bool) (why purpose, distance int, worthwhile bool) {
	if o.site == noSite {
		return exploring, sitelessDistance, !merged
	}
	distance, reachable := a.host.Distance(o.site, o.direction)
	if a.host.Taken(o.site, o.direction) {
		return exploring, distance, reachable && !merged
	}
	return aiming, distance, reachable && (!merged || distance <= mergedReach)
}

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
		why, distance, worthwhile := a.judge(q.outcome, q.merged)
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
