package solve

import (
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
	repeating                // an outcome once more than any traced run has had it, as in the second call of a helper
	exploring                // a known outcome on a new path, which may lead to new states
	seeding                  // tracing what another search found
	deepening                // tracing a run again under wider limits
	purposes
)

// shares divides the time among the purposes that have work. Aiming is what the solver is for; the
// mutator explores far faster, and deeper traces can wait until the shallow ones are used up.
var shares = [purposes]time.Duration{aiming: 16, repeating: 8, exploring: 5, seeding: 4, deepening: 3}

const (
	// mostTasks bounds each queue. Past it, a new task takes the place of a random one.
	mostTasks = 256
	// A merged branch matters only to a goal that it leads to directly: queries for what lies
	// further on hold both of its sides anyway.
	mergedReach = 1
	// Past this count an outcome is that of a loop, and one more round says little.
	mostRepeats = 4
	// So many events after one at which the solver has made progress are its sequel.
	sequelEvents = 16
	// Once so many repairs have failed, longer paths to their goals are sought, and every other repair is of the longest.
	failuresBeforeLongRepairs = 8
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

// wish is an outcome and, if it is to be repeated, how often the path has had it before.
type wish struct {
	outcome
	before int
	// sequel wants it just after a step forward. A loop may have had it any number of times, and yet
	// the next call of a helper has to get past it again.
	sequel bool
}

// queue holds the tasks for one wish, or those of one other kind.
type queue struct {
	wish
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
	byWish            map[wish]*queue
	counts            map[outcome]int // the most that a real path has had of each
	seeds, deepenings queue
	// repairs has the forced paths that cover a goal which no real path has, and detours the others.
	repairs, detours             queue
	failedRepairs, longestRepair int
	covered                      map[uint32]bool
	spent                        [purposes]time.Duration // divided by the share
	// seen holds a hash of each path prefix that a run has had or a task has asked for.
	seen  map[uint64]struct{}
	bytes int64
}

func newAgenda(host search.Host, random *rand.Rand) *agenda {
	return &agenda{
		host: host, random: random,
		byWish: map[wish]*queue{}, counts: map[outcome]int{}, covered: map[uint32]bool{}, seen: map[uint64]struct{}{},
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
	counts, sequels := map[outcome]int{}, map[outcome]bool{}
	a.count(p)
	p.isLongest = a.noteLongRepair(p)
	consider := func(i int, o outcome) {
		e := &p.events[i]
		w, isOnPath := wish{outcome: o}, !e.merged && o.site != noSite
		if count := counts[o]; count < mostRepeats && count >= a.counts[o] && isOnPath {
			w.before = count
		}
		if p.followsProgress(i) && isOnPath && !sequels[o] {
			sequels[o] = true
			w.sequel = w.before == 0 && a.host.Taken(o.site, o.direction)
		}
		if q := a.queueFor(w, e.merged); q != nil && a.firstSight(extend(prefix, e.leadsTo(g, o), o)) {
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
			counts[e.outcome]++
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
		a.noteCovered(p.goals)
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

func (a *agenda) noteCovered(goals []uint32) {
	for _, goal := range goals {
		a.covered[goal] = true
	}
}

// wantsLongRepairs holds once the short ones keep failing. A longer path to the same goals leaves the solver more to choose.
func (a *agenda) wantsLongRepairs() bool { return a.failedRepairs >= failuresBeforeLongRepairs }

// noteLongRepair reports whether a path is wanted as the longest yet that is forced and covers a new goal.
func (a *agenda) noteLongRepair(p *path) bool {
	isNew := func(goal uint32) bool { return !a.covered[goal] }
	if !a.wantsLongRepairs() || len(p.events) <= a.longestRepair || len(p.forcedEvents()) == 0 || !slices.ContainsFunc(p.goals, isNew) {
		return false
	}
	a.longestRepair = len(p.events)
	return true
}

func (a *agenda) count(p *path) {
	counts := map[outcome]int{}
	for _, e := range p.events {
		if e.forced {
			return
		}
		if !e.merged {
			counts[e.outcome]++
			a.counts[e.outcome] = max(a.counts[e.outcome], counts[e.outcome])
		}
	}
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
func (a *agenda) queueFor(o wish, merged bool) *queue {
	if _, _, worthwhile := a.judge(o, merged); !worthwhile {
		return nil
	}
	q := a.byWish[o]
	if q == nil {
		q = &queue{wish: o, merged: merged}
		a.byWish[o], a.outcomes = q, append(a.outcomes, q)
	}
	q.merged = q.merged && merged
	return q
}

func (a *agenda) judge(o wish, merged bool) (why purpose, distance int, worthwhile bool) {
	if o.site == noSite {
		return exploring, sitelessDistance, !merged
	}
	distance, reachable := a.host.Distance(o.site, o.direction)
	if o.sequel || o.before > 0 && a.counts[o.outcome] <= o.before {
		return repeating, distance, reachable
	}
	if a.host.Taken(o.site, o.direction) {
		return exploring, distance, reachable && !merged
	}
	return aiming, distance, reachable && (!merged || distance <= mergedReach)
}
