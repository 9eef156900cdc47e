package fuzz

import (
	"errors"
	"iter"
	"math"
	"slices"
	"time"

	"seltzer/fuzz/corpus"
	"seltzer/fuzz/goal"
)

// A turn is long enough for a search to warm the caches, and short enough to pass finds on quickly.
const turnLength = 4 * time.Millisecond

// exactShare stands against that of all other searches together, which is one at most.
const exactShare = 5

// temper is how readily a schedule gives up on a search that finds nothing.
type temper struct {
	// payShare is the part of the time that follows the searches' recent finds for each second. The rest
	// follows their weights, so that a search which pays seldom still runs in the tenth minute.
	payShare float64
	// memoryShare is the part of the time so far for which finds are remembered. They grow rarer as a run goes on.
	memoryShare float64
	// A search's weight is halved once it has spent one part in impatience of the time so far in vain.
	impatience float64
	// trustsExact lets a search with an exact model of the program have most of the time, whatever the others find.
	trustsExact bool
}

// temperOf follows the finds closely where they are the score, or may hold a fault. On the way to the error, new code is only a sign
// of progress, and the one query that matters may take longer than all before it.
func temperOf(objective goal.Objective) temper {
	if objective.IsSpread() {
		return temper{payShare: 0.9, memoryShare: 0.4, impatience: 20, trustsExact: objective.FirstHit}
	}
	return temper{payShare: 0.6, memoryShare: 1.0 / 6, trustsExact: true}
}

var errUnwound = errors.New("the search is over")

// arm is one search under the scheduler.
type arm struct {
	name   string
	weight float64 // its share of the time while no search finds anything
	ready  func() bool
	// due, until it has first said yes, holds the search back while another is ready.
	due    func() bool
	exact  bool // it ends at once unless it has an exact model of the program
	traces bool // it runs the tracing build
	// step does a bounded piece of work.
	step     func() error
	analyses func() map[string]Figures
	reader   *corpus.Reader

	// For a search that is straight-line code: pause suspends it, and asleep says that it waits for news.
	pause  func(struct{}) bool
	asleep bool
	// checkpoint, if set, takes the scheduler's place between the batches of a search that runs alone.
	checkpoint func() error

	clock         float64 // its time, each second divided by its share then; the least goes next
	finds, effort float64 // recent ones: both fade
	barren        float64 // its seconds since its last find
	figures       Figures
}

// schedule shares one core among the searches.
type schedule struct {
	temper
	arms      []*arm
	current   *arm
	turnStart time.Time // zero between turns
	turnEnd   time.Time
	elapsed   float64       // seconds of all turns
	aside     time.Duration // of those, the time that went into confirming and storing
	finds     float64       // of all arms, ever
	lastFind  float64       // the value of elapsed at the latest find
	now       float64       // the clock of the arm that went last
}

// choose returns the search that is furthest behind its share, or nil if none is ready.
func (s *schedule) choose() (next *arm, share float64) {
	othersReady := slices.ContainsFunc(s.arms, func(a *arm) bool { return a.due == nil && a.ready() })
	var weights, rates float64
	for _, a := range s.arms {
		if a.due != nil && (!othersReady || a.due()) {
			a.due = nil
		}
		if a.due != nil || !a.ready() {
			// Time spent waiting is not owed afterwards.
			a.clock = max(a.clock, s.now)
			continue
		}
		weights += s.weight(a)
		rates += s.rate(a)
		if next == nil || a.clock < next.clock {
			next = a
		}
	}
	if next == nil {
		return nil, 0
	}
	s.now = next.clock
	if next.exact && s.trustsExact {
		return next, exactShare
	}
	return next, (1-s.payShare)*s.weight(next)/weights + s.payShare*s.rate(next)/rates
}

// turn lets one search run for a while.
func (s *schedule) turn() error {
	next, share := s.choose()
	if next == nil {
		return stop(SearchExhausted)
	}
	s.current, s.turnStart = next, time.Now()
	s.turnEnd = s.turnStart.Add(turnLength)
	err := next.step()
	for err == nil && time.Now().Before(s.turnEnd) && next.ready() {
		err = next.step()
	}
	s.account(next, time.Since(s.turnStart).Seconds(), share)
	s.turnStart = time.Time{}
	return err
}

// excuse takes the time since start out of the current turn. A search that was charged for its build
// would wait several times as long for the turn in which to use it.
func (s *schedule) excuse(start time.Time) {
	spent := time.Since(start)
	s.turnStart, s.turnEnd = s.turnStart.Add(spent), s.turnEnd.Add(spent)
}

// rate is an arm's recent finds for each second. As those fade it falls back on the weight.
func (s *schedule) rate(a *arm) float64 {
	return a.finds/(a.effort+turnLength.Seconds()) + 0.1*s.weight(a)/s.memory()
}

// weight falls while an arm finds nothing. When none does, all fall, and so each comes back to its share.
func (s *schedule) weight(a *arm) float64 {
	return a.weight / (1 + s.impatience*a.barren/(s.elapsed+shortestMemory))
}

const shortestMemory = 0.05 // seconds

func (s *schedule) memory() float64 { return shortestMemory + s.memoryShare*s.elapsed }

func (s *schedule) account(a *arm, seconds, share float64) {
	a.clock += seconds / share
	a.effort += seconds
	a.barren += seconds
	a.figures.Calls++
	a.figures.Seconds += seconds
	s.elapsed += seconds
	fade := math.Exp(-seconds / s.memory())
	for _, each := range s.arms {
		each.finds *= fade
		each.effort *= fade
	}
}

func (s *schedule) reward(finds float64) {
	s.current.finds, s.finds = s.current.finds+finds, s.finds+finds
	s.current.barren = 0
	s.lastFind = s.elapsed
}

// searched is the time of all turns, the current one included.
func (s *schedule) searched() time.Duration {
	if s.turnStart.IsZero() {
		return seconds(s.elapsed)
	}
	return seconds(s.elapsed) + time.Since(s.turnStart)
}

// timeOf is the part of that which one search has had.
func (s *schedule) timeOf(a *arm) time.Duration {
	had := seconds(a.figures.Seconds)
	if a == s.current {
		had += s.searched() - seconds(s.elapsed)
	}
	return had
}

// ranNatively is the part in which the optimized build would have been of use.
func (s *schedule) ranNatively() time.Duration {
	total := s.searched() - s.aside
	for _, a := range s.arms {
		if a.traces {
			total -= seconds(a.figures.Seconds)
		}
	}
	return total
}

// keepsPace reports whether finds still come at about the pace of the start. Those of a steady pace fade to
// 29%, and those that grow with the square root of the time to 17%.
func (s *schedule) keepsPace() bool {
	const steadyShare, leastFinds = 0.22, 200
	recent := 0.0
	for _, a := range s.arms {
		recent += a.finds
	}
	return s.finds > leastFinds && recent > steadyShare*s.finds
}

// stalledFor is the time since any search found anything.
func (s *schedule) stalledFor() time.Duration { return seconds(s.elapsed - s.lastFind) }

func seconds(count float64) time.Duration { return time.Duration(count * float64(time.Second)) }

// yield suspends the current search if its turn is over and it can be suspended.
func (s *schedule) yield() error {
	a := s.current
	if a.checkpoint != nil {
		return a.checkpoint()
	}
	if a.pause != nil && time.Now().After(s.turnEnd) && !a.pause(struct{}{}) {
		return errUnwound
	}
	return nil
}

func (s *schedule) idle() error {
	a := s.current
	a.asleep = true
	defer func() { a.asleep = false }()
	if a.pause == nil {
		return stop(SearchExhausted)
	}
	if !a.pause(struct{}{}) {
		return errUnwound
	}
	return nil
}

// suspendable makes straight-line code the steps of an arm. The returned function unwinds that code.
func (s *schedule) suspendable(a *arm, run func() error) (unwind func()) {
	var result error
	resume, halt := iter.Pull(func(pause func(struct{}) bool) {
		a.pause = pause
		result = run()
	})
	a.step = func() error {
		if _, alive := resume(); !alive {
			a.ready = func() bool { return false }
		}
		return result
	}
	return func() {
		s.current = a
		halt()
	}
}
