// Package machine searches a loop that has become a circuit: from a state and some inputs, one round gives the
// next state. It looks for the rounds that lead to a target, both state by state and by unrolling.
package machine

import (
	"math/rand/v2"
	"slices"
	"time"

	"seltzer/fuzz/internal/solve/circuit"
)

// Input is one bit of a value that a step reads.
type Input struct {
	Wire       circuit.Wire
	Value, Bit int // the value counts from the step's first
}

// Step is the code before the first round, or one round.
type Step struct {
	Circuit *circuit.Circuit
	Inputs  []Input
	Reads   int            // the number of values, of which some have no Inputs
	Next    []circuit.Wire // by latch
	// Allowed holds where the program gets to the next round.
	Allowed circuit.Wire
}

// Latch is one bit of the state, as an input of the round's circuit. Those of one variable are neighbours.
type Latch struct {
	Wire     circuit.Wire
	Variable int
}

// Target is something that may happen in a round, which is when both of its wires hold.
type Target struct{ Reached, Condition circuit.Wire }

// Machine is a loop, and what is sought in it.
type Machine struct {
	Start, Round Step
	Latches      []Latch
	Targets      []Target
}

// bitset has a bit for each input of a step, or for each latch.
type bitset []uint64

func wordsFor(bits int) int { return (bits + 63) / 64 }

func (b bitset) has(i int) bool { return b[i/64]>>(i%64)&1 != 0 }
func (b bitset) flip(i int)     { b[i/64] ^= 1 << (i % 64) }

// path has the inputs of the start, and then those of each round.
type path []bitset

func (m *Machine) values(p path) []uint64 {
	var values []uint64
	step := &m.Start
	for _, inputs := range p {
		own := make([]uint64, step.Reads)
		for i, input := range step.Inputs {
			if inputs.has(i) {
				own[input.Value] |= 1 << input.Bit
			}
		}
		values, step = append(values, own...), &m.Round
	}
	return values
}

// solution returns the values that a formula has found for some wires, and random ones where any will do.
func solution(f *circuit.Formula, wires []circuit.Wire, random *rand.Rand) bitset {
	bits := make(bitset, wordsFor(len(wires)))
	for i, w := range wires {
		if holds, known := f.Value(w); holds || !known && random.IntN(2) == 0 {
			bits.flip(i)
		}
	}
	return bits
}

func (s *Step) inputWires() []circuit.Wire {
	wires := make([]circuit.Wire, len(s.Inputs))
	for i, input := range s.Inputs {
		wires[i] = input.Wire
	}
	return wires
}

// anyTarget adds the wire that holds where some target does.
func (m *Machine) anyTarget() circuit.Wire {
	c, hit := m.Round.Circuit, circuit.False
	for _, t := range m.Targets {
		hit = c.Or(hit, c.And(t.Reached, t.Condition))
	}
	return hit
}

// searcher is one way to look for a path.
type searcher interface {
	// advance works for about a millisecond.
	advance() (found path, more bool)
	// isBrisk says that it finds states so fast that it should have most of the time.
	isBrisk() bool
}

// An explorer suits a machine in which it finds this many states a second, and then gets most of the time.
const (
	briskStates    = 10_000
	favouredFactor = 3
)

// Search shares the time among the ways. It is not safe for concurrent use.
type Search struct {
	machine   *Machine
	explorer  *explorer
	searchers []searcher
	spent     []time.Duration
}

// NewSearch prepares a search in about so many bytes. It leaves the machine as it is.
func NewSearch(m *Machine, random *rand.Rand, memory int64) *Search {
	m = reduce(m)
	hit := m.anyTarget()
	s := &Search{machine: m}
	if hit != circuit.False {
		s.searchers = []searcher{newUnrolling(m, hit, random, memory/2)}
		if r := reverse(m, hit); r != nil {
			back := reduce(r.backward)
			memory /= 2
			s.searchers = append(s.searchers, backwardExplorer{newExplorer(back, back.anyTarget(), random, memory/2), r})
		}
		s.explorer = newExplorer(m, hit, random, memory/2)
		s.searchers = append(s.searchers, s.explorer)
		s.spent = make([]time.Duration, len(s.searchers))
	}
	return s
}

// Advance works for about a millisecond. It returns the values of a run that hits a target, if it has found
// one, and whether it has more to try.
func (s *Search) Advance() (values []uint64, more bool) {
	next := -1
	for i, each := range s.searchers {
		if each != nil && (next < 0 || s.spent[i] < s.spent[next]) {
			next = i
		}
	}
	if next < 0 || s.explorer.isTrivial() {
		return nil, false
	}
	start := time.Now()
	found, more := s.searchers[next].advance()
	took := time.Since(start)
	if !s.isFavoured(s.searchers[next]) {
		took *= favouredFactor
	}
	if s.spent[next] += took; !more {
		s.searchers[next] = nil
	}
	return s.machine.values(found), true
}

func (s *Search) isFavoured(way searcher) bool {
	if _, unrolls := way.(*unrolling); unrolls {
		return !slices.ContainsFunc(s.searchers, func(other searcher) bool { return other != nil && other.isBrisk() })
	}
	return way.isBrisk()
}
