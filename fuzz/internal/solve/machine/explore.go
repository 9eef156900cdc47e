package machine

import (
	"math/bits"
	"math/rand/v2"
	"slices"
	"time"

	"seltzer/fuzz/internal/solve/circuit"
)

const (
	advanceTime = time.Millisecond
	// A source gets this part of the best one's time, however little it finds.
	leastShare = 0.1
	// The search starts over, with other data, once it has found nothing for as long as it found something.
	// Each time it waits twice as long, since walks find much without finding a new state.
	shortestStall = 20 * time.Millisecond
	mostStalls    = 12
	// A machine in which so many starts find so few states has no more, and no path that is worth unrolling for.
	fewStalls, fewStates = 3, 32
	// What a state costs beside its bits: its parent, its hash, and its entry in each queue.
	bytesPerState = 96
	// States that were found at about the same time count as equally new.
	newnessShift = 5
	// What a source has found and spent fades by this factor with each of its visits.
	fading = 0.99
)

// worthOfRank is what a source earns for a new state.
var worthOfRank = [...]float64{newValue: 64, newPair: 8, nothingNew: 1}

// source is one way to come up with rounds. Each has its own queue of the states to go on from.
type source struct {
	// propose sets the lanes of the inputs and calls try, any number of times. It returns whether another call
	// for the same state could find more.
	propose func(from int32) (again bool)
	// resume, if set, goes on with what propose began, and returns false once that is done. abandon ends it.
	resume  func() bool
	abandon func()
	queue   queue
	// newestFirst goes deep, and suits a source whose rounds from an early state pass through the later ones anyway.
	newestFirst bool
	assured     float64 // a part of the best one's time

	clock, spent, finds float64
}

// explorer searches the states one by one, those first that are new in some way, and of them the nearest to a
// target. It goes on from stored states, and tries 64 rounds on one at a time.
type explorer struct {
	machine *Machine
	hit     circuit.Wire
	random  *rand.Rand
	memory  int64
	novelty *novelty
	gauge   *gauge
	lanes   circuit.Lanes
	sources []*source
	current *source
	found   path

	start              bitset // the inputs before the first round
	states             store
	stalls, mostStates int
	elapsed            time.Duration // since the start
	lastNew            time.Duration

	// Of the state that is being tried.
	hash    uint64
	values  []uint64
	changes []change
	scratch []uint64
}

// change says in which lanes a latch differs from the state before.
type change struct {
	latch int
	lanes uint64
}

func newExplorer(m *Machine, hit circuit.Wire, random *rand.Rand, memory int64) *explorer {
	e := &explorer{
		machine: m, hit: hit, random: random, memory: memory,
		novelty: newNovelty(m, random), gauge: newGauge(m), lanes: m.Round.Circuit.NewLanes(),
	}
	e.sources = newProposer(e).sources()
	return e
}

func (e *explorer) advance() (found path, more bool) {
	stalled := e.elapsed > 2*e.lastNew+shortestStall<<e.stalls
	if e.start == nil || stalled || e.states.bytes() > e.memory {
		if stalled {
			e.stalls++
			e.mostStates = max(e.mostStates, len(e.states.parents))
		}
		return nil, e.startOver() && e.stalls < mostStalls
	}
	for end := e.elapsed + advanceTime; e.elapsed < end && e.found == nil; {
		e.elapsed += e.visit()
	}
	return e.found, e.found == nil
}

func (e *explorer) isBrisk() bool {
	return e.novelty.hasData || float64(len(e.states.parents)) > briskStates*e.elapsed.Seconds()
}

func (e *explorer) isTrivial() bool { return e.stalls >= fewStalls && e.mostStates < fewStates }

func (e *explorer) startOver() bool {
	start, state, ok := sampleStart(&e.machine.Start, e.random)
	if !ok {
		return false
	}
	e.start, e.elapsed, e.lastNew = start, 0, 0
	e.states = newStore(len(e.machine.Latches), len(e.machine.Round.Inputs))
	clear(e.novelty.seen)
	copy(e.states.state(e.states.add(noState)), state)
	for _, s := range e.sources {
		s.queue, s.clock, s.spent, s.finds = queue{s.entry(newValue, 0, 0)}, 0, 0, 0
		if s.abandon != nil {
			s.abandon()
		}
	}
	return true
}

func (s *source) entry(rank, distance int, state int32) entry {
	if s.newestFirst {
		distance = max(farthest-int(state>>newnessShift), 0)
	}
	return newEntry(rank, distance, state)
}

func (s *source) yield() float64 { return (s.finds + 1) / (s.spent + advanceTime.Seconds()) }

// visit lets the source whose turn it is go on from its best state, and returns how long that took.
func (e *explorer) visit() time.Duration {
	began := time.Now()
	var best float64
	e.current = nil
	for _, s := range e.sources {
		if len(s.queue) > 0 {
			if best = max(best, s.yield()); e.current == nil || s.clock < e.current.clock {
				e.current = s
			}
		}
	}
	s := e.current
	if s == nil {
		return advanceTime
	}
	if s.resume == nil || !s.resume() {
		from := s.queue.pop()
		if e.load(from.state()); s.propose(from.state()) {
			s.queue.push(from.postponed())
		}
	}
	for _, idle := range e.sources {
		if len(idle.queue) == 0 {
			idle.clock = max(idle.clock, s.clock)
		}
	}
	took := time.Since(began)
	s.spent, s.finds = fading*s.spent+took.Seconds(), fading*s.finds
	s.clock += took.Seconds() / max(s.yield()/best, leastShare, s.assured)
	return took
}

func (e *explorer) load(from int32) {
	state := e.states.state(from)
	for i, latch := range e.machine.Latches {
		e.lanes.Set(latch.Wire, -(state[i/64] >> (i % 64) & 1))
	}
	e.values, e.hash = e.novelty.describe(e.values, state), 0
	for _, value := range e.values {
		e.hash ^= value
	}
}

func (m *Machine) evaluate(lanes circuit.Lanes) {
	m.Round.Circuit.Evaluate(lanes, 1+len(m.Latches)+len(m.Round.Inputs))
}

// try runs the rounds that some lanes hold, and keeps the new states that they lead to.
func (e *explorer) try(from int32, lanes uint64) {
	m := e.machine
	m.evaluate(e.lanes)
	if hits := e.lanes[e.hit] & lanes; hits != 0 {
		e.found = e.pathTo(e.addRound(from, bits.TrailingZeros64(hits)))
	}
	if lanes &= e.lanes[m.Round.Allowed]; lanes == 0 {
		return
	}
	var differences [64]uint64
	e.changes = e.changes[:0]
	for i, next := range m.Round.Next {
		changed := (e.lanes[next] ^ e.lanes[m.Latches[i].Wire]) & lanes
		if changed != 0 {
			e.changes = append(e.changes, change{i, changed})
		}
		for key := e.novelty.keys[i]; key != 0 && changed != 0; changed &= changed - 1 {
			differences[bits.TrailingZeros64(changed)] ^= key
		}
	}
	for ; lanes != 0; lanes &= lanes - 1 {
		if lane := bits.TrailingZeros64(lanes); e.states.isNew(e.hash ^ differences[lane]) {
			e.admit(from, lane)
		}
	}
}

func (e *explorer) addRound(from int32, lane int) int32 {
	added := e.states.add(from)
	round := e.states.round(added)
	for i, input := range e.machine.Round.Inputs {
		round[i/64] |= e.lanes[input.Wire] >> lane & 1 << (i % 64)
	}
	return added
}

// keep stores the state that a lane of the last try has led to.
func (e *explorer) keep(from int32, lane int) int32 {
	added := e.addRound(from, lane)
	state := e.states.state(added)
	copy(state, e.states.state(from))
	e.scratch = append(e.scratch[:0], e.values...)
	for _, c := range e.changes {
		if c.lanes>>lane&1 == 0 {
			continue
		}
		if state.flip(c.latch); e.novelty.keys[c.latch] != 0 {
			e.scratch[e.novelty.variables[c.latch]] ^= e.novelty.keys[c.latch]
		}
	}
	return added
}

func (e *explorer) admit(from int32, lane int) {
	added := e.keep(from, lane)
	distance := e.gauge.distance(e.states.state(added))
	rank := e.novelty.rank(e.scratch, e.values, distance)
	for _, s := range e.sources {
		s.queue.push(s.entry(rank, distance, added))
	}
	e.current.finds += worthOfRank[rank]
	e.lastNew = e.elapsed
}

func (e *explorer) pathTo(last int32) path {
	var p path
	for ; last > 0; last = e.states.parents[last] {
		p = append(p, slices.Clone(e.states.round(last)))
	}
	p = append(p, e.start)
	slices.Reverse(p)
	return p
}
