package machine

import (
	"math/bits"
	"slices"

	"seltzer/fuzz/internal/solve/circuit"
)

const (
	// The length of a walk is any power of two from one of these to the other.
	shortestWalk, longestWalk = 32, 2048
	// Storing the states of a walk costs several times as much as running it.
	walksPerStored, longestStored = 4, 128
	// Only walks tell apart the states that differ in data alone.
	shareWithData = 4
	gatesPerVisit = 500_000
)

// walker takes 64 walks at once. Each keeps its flags, with new numbers each time, until they are not allowed or lead
// nowhere, and then changes a few. So it fills and drains queues, and passes through known states with other data.
type walker struct {
	*proposer
	own     circuit.Lanes
	from    int32
	left    int      // rounds
	habits  []uint64 // by flag: its values in the last round that led on
	stuck   uint64
	next    []uint64 // by latch
	history []uint64 // for each round its inputs, and then the lanes that took it
}

func newWalker(p *proposer) *source {
	round := &p.machine.Round
	w := &walker{proposer: p, own: round.Circuit.NewLanes(), habits: make([]uint64, len(p.flags)), next: make([]uint64, len(round.Next))}
	s := &source{propose: w.begin, resume: w.resume, abandon: func() { w.left = 0 }, newestFirst: true}
	if p.novelty.hasData {
		s.assured = shareWithData
	}
	return s
}

func (w *walker) begin(from int32) (again bool) {
	w.vary(from)
	for i, flag := range w.flags {
		w.habits[i] = w.lanes[flag]
	}
	for _, latch := range w.machine.Latches {
		w.own.Set(latch.Wire, w.lanes[latch.Wire])
	}
	w.from, w.stuck, w.history = from, 0, w.history[:0]
	w.left = shortestWalk << w.random.IntN(bits.Len(longestWalk/shortestWalk))
	return true
}

// resume returns false if no walk is under way.
func (w *walker) resume() bool {
	if w.left == 0 {
		return false
	}
	for gates := 0; w.left > 0 && gates < gatesPerVisit; gates += len(w.machine.Round.Circuit.Gates) {
		w.left--
		if hits := w.step(); hits != 0 {
			w.found, w.left = w.pathOf(bits.TrailingZeros64(hits)), 0
			return true
		}
	}
	if w.left == 0 && w.random.IntN(walksPerStored) == 0 {
		w.store(w.random.IntN(64))
	}
	return true
}

// step returns the lanes that hit a target.
func (w *walker) step() (hits uint64) {
	m := w.machine
	for i, flag := range w.flags {
		w.own.Set(flag, w.habits[i]^w.stuck&w.random.Uint64()&w.random.Uint64())
	}
	for _, number := range w.numbers {
		w.own.Set(number, w.random.Uint64())
	}
	m.evaluate(w.own)
	taken, moved := w.own[m.Round.Allowed], uint64(0)
	for _, input := range w.inputs {
		w.history = append(w.history, w.own[input])
	}
	hits = w.own[w.hit]
	w.history = append(w.history, taken|hits)
	for i, next := range m.Round.Next {
		w.next[i] = taken & (w.own[next] ^ w.own[m.Latches[i].Wire])
	}
	for i, latch := range m.Latches {
		if w.own.Set(latch.Wire, w.own[latch.Wire]^w.next[i]); w.novelty.keys[i] != 0 {
			moved |= w.next[i]
		}
	}
	for i, flag := range w.flags {
		w.habits[i] ^= moved & (w.habits[i] ^ w.own[flag])
	}
	// Now and then a walk that could go on changes its mind too.
	w.stuck = ^moved | 1<<w.random.IntN(64)
	return hits
}

func (w *walker) roundsOf(lane int) path {
	var rounds path
	for record := range slices.Chunk(w.history, len(w.inputs)+1) {
		if record[len(w.inputs)]>>lane&1 == 0 {
			continue
		}
		round := make(bitset, wordsFor(len(w.inputs)))
		for i, lanes := range record[:len(w.inputs)] {
			round[i/64] |= lanes >> lane & 1 << (i % 64)
		}
		rounds = append(rounds, round)
	}
	return rounds
}

func (w *walker) pathOf(lane int) path { return append(w.pathTo(w.from), w.roundsOf(lane)...) }

// store goes through the start of one walk again, and gives its states to the explorer.
func (w *walker) store(lane int) {
	from, rounds := w.from, w.roundsOf(lane)
	for _, round := range rounds[:min(len(rounds), longestStored)] {
		w.load(from)
		for i, input := range w.inputs {
			w.lanes.Set(input, round[i/64]>>(i%64))
		}
		stored := len(w.states.parents)
		if w.try(from, 1); len(w.states.parents) == stored {
			w.keep(from, 0)
		}
		from = int32(stored)
	}
}
