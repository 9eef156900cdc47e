package machine

import (
	"math/rand/v2"

	"seltzer/fuzz/internal/solve/circuit"
)

// The ranks of a state, as in best-first width search (Lipovetzky and Geffner, AAAI 2017). Only states
// at the same distance from the targets are compared.
const (
	newValue = iota // of some variable
	newPair         // of values
	nothingNew
)

const (
	noveltyBits = 24
	// Telling a variable of data from one of control costs a pass over the circuit.
	mostSortingGates = 100_000_000
)

// novelty remembers which values and pairs of values the variables have had.
type novelty struct {
	// keys has a random number for each latch. The hash of some latches is the xor of the keys of those that are
	// set. It is zero for a latch that only carries data, so that such latches tell no states apart.
	keys      []uint64
	variables []int // by latch; those of data have none
	blanks    []uint64
	seen      bitset
	hasData   bool
}

func newNovelty(m *Machine, random *rand.Rand) *novelty {
	n := &novelty{keys: make([]uint64, len(m.Latches)), variables: make([]int, len(m.Latches)), seen: make(bitset, 1<<noveltyBits/64)}
	gates, restricting := 0, m.influence(m.Round.Allowed)
	for first, end := 0, 1; first < len(m.Latches); first, end = end, end+1 {
		for end < len(m.Latches) && m.Latches[end].Variable == m.Latches[first].Variable {
			end++
		}
		lowest, highest := m.Latches[first].Wire, m.Latches[end-1].Wire
		if !restricting[lowest.Node()] && gates < mostSortingGates {
			if gates += len(m.Round.Circuit.Gates); m.carriesData(lowest, highest) {
				n.hasData = true
				continue
			}
		}
		for i := first; i < end; i++ {
			n.keys[i], n.variables[i] = random.Uint64(), len(n.blanks)
		}
		n.blanks = append(n.blanks, random.Uint64())
	}
	return n
}

// carriesData says that a variable's lowest bit never bears on its highest, as it does in a counter, and in any
// number that is compared on the way to its own next value.
func (m *Machine) carriesData(lowest, highest circuit.Wire) bool {
	return !m.influence(highest)[lowest.Node()]
}

// describe returns a hash of each variable's value in a state, in the memory of values.
func (n *novelty) describe(values []uint64, state bitset) []uint64 {
	values = append(values[:0], n.blanks...)
	for i, key := range n.keys {
		if key != 0 && state.has(i) {
			values[n.variables[i]] ^= key
		}
	}
	return values
}

func (n *novelty) isNew(hash uint64) bool {
	position := int(hash * 0x9e3779b97f4a7c15 >> (64 - noveltyBits))
	if n.seen.has(position) {
		return false
	}
	n.seen.flip(position)
	return true
}

// rank looks only at the variables in which a state differs from the one before it.
func (n *novelty) rank(values, before []uint64, distance int) int {
	salt := uint64(distance) * 0xbf58476d1ce4e5b9
	rank := nothingNew
	for i, value := range values {
		if value == before[i] {
			continue
		}
		for _, other := range values {
			if n.isNew(value + other + salt) {
				if rank = min(rank, newPair); other == value {
					rank = newValue
				}
			}
		}
	}
	return rank
}
