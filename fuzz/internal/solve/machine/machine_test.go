package machine

import (
	"math/rand/v2"
	"testing"

	"seltzer/fuzz/internal/solve/circuit"
)

const (
	lockBits, lockKeys = 5, 12
	lockEnd            = 1<<lockBits - 1
)

func keyAt(position int) int { return position * position % lockKeys }

// newLock counts the rounds in which just the right one of its keys is pressed. Any other round breaks it for good.
// It also has a latch that nothing depends on.
func newLock() *Machine {
	c := circuit.New()
	m := &Machine{Start: Step{Circuit: circuit.New(), Allowed: circuit.True}, Round: Step{Circuit: c, Reads: lockKeys, Allowed: circuit.True}}
	for i := range lockBits + 2 {
		m.Latches = append(m.Latches, Latch{c.Input(), max(i-lockBits+1, 0)})
		m.Start.Next = append(m.Start.Next, circuit.False)
	}
	for key := range lockKeys {
		m.Round.Inputs = append(m.Round.Inputs, Input{Wire: c.Input(), Value: key})
	}
	isAt := func(position int) circuit.Wire {
		all := circuit.True
		for i, latch := range m.Latches[:lockBits] {
			all = c.And(all, latch.Wire^circuit.Wire(^position>>i&1))
		}
		return all
	}
	broken, carry := m.Latches[lockBits].Wire, circuit.True
	m.Targets = []Target{{circuit.True, c.And(isAt(lockEnd), broken.Not())}}
	for _, latch := range m.Latches[:lockBits] {
		m.Round.Next, carry = append(m.Round.Next, c.Xor(latch.Wire, carry)), c.And(latch.Wire, carry)
	}
	for key, input := range m.Round.Inputs {
		due := circuit.False
		for position := range lockEnd {
			if keyAt(position) == key {
				due = c.Or(due, isAt(position))
			}
		}
		broken = c.Or(broken, c.Xor(due, input.Wire))
	}
	m.Round.Next = append(m.Round.Next, broken, m.Latches[lockBits+1].Wire.Not())
	return m
}

func TestEachSearcherOpensTheLock(t *testing.T) {
	m := reduce(newLock())
	hit, random := m.anyTarget(), rand.New(rand.NewPCG(1, 0))
	for name, s := range map[string]searcher{"unrolling": newUnrolling(m, hit, random, 1<<28), "explorer": newExplorer(m, hit, random, 1<<28)} {
		var found path
		for more := true; more; {
			found, more = s.advance()
		}
		values := m.values(found)
		if len(values) <= lockEnd*lockKeys {
			t.Fatalf("%s: a path of %d values", name, len(values))
		}
		for i, value := range values[:lockEnd*lockKeys] {
			if (value == 1) != (keyAt(i/lockKeys) == i%lockKeys) {
				t.Fatalf("%s: key %d is %d in round %d", name, i%lockKeys, value, i/lockKeys)
			}
		}
	}
}

func TestReducingForbidsTheTrapAndDropsWhatIsOfNoConcern(t *testing.T) {
	m := reduce(newLock())
	if len(m.Latches) != lockBits+1 || m.Round.Allowed != m.Round.Next[lockBits].Not() {
		t.Errorf("%d latches, and wire %d allows a round", len(m.Latches), m.Round.Allowed)
	}
}

func TestSearchWithoutTargetsEndsAtOnce(t *testing.T) {
	m := newLock()
	m.Targets = nil
	if values, more := NewSearch(m, rand.New(rand.NewPCG(1, 0)), 1<<28).Advance(); values != nil || more {
		t.Errorf("values %v, more %v", values, more)
	}
}
