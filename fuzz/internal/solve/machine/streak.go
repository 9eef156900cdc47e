package machine

import (
	"math/bits"
	"math/rand/v2"
)

const (
	// The limit on a streak's rounds is any power of two from one of these to the other.
	shortestStreak, longestStreak = 16, 1024
	// Storing the states of a streak costs several times as much as running it.
	streaksPerStored = 4
)

// streaks repeats the flags of a round, with new numbers each time, for as long as that is allowed. It fills or
// drains a queue in one go, and passes through known states with data that the search has not had there.
func (p *proposer) streaks(from int32) (again bool) {
	p.vary(from)
	seed := p.random.Uint64()
	numbers, lanes := rand.NewPCG(seed, 0), uint64(allLanes)
	limit := shortestStreak << p.random.IntN(bits.Len(longestStreak/shortestStreak))
	length, last := 0, 0
	for ; length < limit && lanes != 0; length++ {
		p.drawNumbers(numbers)
		p.evaluate()
		if hits := p.lanes[p.hit] & lanes; hits != 0 {
			p.repeat(from, seed, bits.TrailingZeros64(hits), length+1)
			return false
		}
		if lanes &= p.lanes[p.machine.Round.Allowed] & p.moveOn(); lanes != 0 {
			last = bits.TrailingZeros64(lanes)
		}
	}
	if p.random.IntN(streaksPerStored) == 0 {
		p.repeat(from, seed, last, length-1)
	}
	return true
}

func (p *proposer) drawNumbers(numbers *rand.PCG) {
	for _, w := range p.numbers {
		p.lanes.Set(w, numbers.Uint64())
	}
}

// moveOn gives the latches their next values, and returns the lanes in which that changed more than data.
func (p *proposer) moveOn() (moved uint64) {
	for i, w := range p.machine.Round.Next {
		p.next[i] = p.lanes[w]
	}
	for i, latch := range p.machine.Latches {
		if p.novelty.keys[i] != 0 {
			moved |= p.lanes[latch.Wire] ^ p.next[i]
		}
		p.lanes.Set(latch.Wire, p.next[i])
	}
	return moved
}

// repeat goes through one lane of a streak again, and this time stores its states.
func (p *proposer) repeat(from int32, seed uint64, lane, length int) {
	numbers := rand.NewPCG(seed, 0)
	for ; length > 0 && p.found == nil; length-- {
		p.load(from)
		p.drawNumbers(numbers)
		stored := len(p.states.parents)
		if p.try(from, 1<<lane); len(p.states.parents) == stored {
			p.keep(from, lane)
		}
		from = int32(stored)
	}
}
