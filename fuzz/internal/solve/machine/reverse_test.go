package machine

import (
	"math/rand/v2"
	"testing"

	"seltzer/fuzz/internal/solve/circuit"
)

const dialBits, dialGoal = 10, 700

func turn(dial uint64, far bool) uint64 {
	if far {
		return (dial + 32) % (1 << dialBits)
	}
	return (dial + 1) % (1 << dialBits)
}

// newDial reads a position and a flag in each round. The first position must be the goal, and each must be one turn
// after the next. Its target is the position zero.
func newDial() *Machine {
	c := circuit.New()
	m := &Machine{Start: Step{Circuit: circuit.New(), Allowed: circuit.True}, Round: Step{Circuit: c, Reads: 2, Allowed: circuit.True}}
	for i := range dialBits + 2 {
		m.Latches, m.Start.Next = append(m.Latches, Latch{c.Input(), max(i-dialBits+1, 0)}), append(m.Start.Next, circuit.False)
	}
	for bit := range dialBits {
		m.Round.Next = append(m.Round.Next, m.Round.read(Input{Bit: bit}, 0))
	}
	far := m.Round.read(Input{Value: 1}, 0)
	begun, valid := m.Latches[dialBits].Wire, m.Latches[dialBits+1].Wire
	follows, isGoal, isZero, carry := valid, circuit.True, valid, far.Not()
	for bit, read := range m.Round.Next {
		if bit == 5 {
			carry = c.Or(carry, far)
		}
		follows, carry = c.And(follows, c.Xor(m.Latches[bit].Wire, c.Xor(read, carry)).Not()), c.And(read, carry)
		isGoal, isZero = c.And(isGoal, read^circuit.Wire(dialGoal>>bit&1).Not()), c.And(isZero, m.Latches[bit].Wire.Not())
	}
	m.Round.Next, m.Targets = append(m.Round.Next, circuit.True, c.Choose(begun, follows, isGoal)), []Target{{circuit.True, isZero}}
	return m
}

func TestAMachineThatChecksItsNextStateIsExploredBackwards(t *testing.T) {
	m := reduce(newDial())
	r := reverse(m, m.anyTarget())
	if r == nil {
		t.Fatal("it was not reversed")
	}
	back := reduce(r.backward)
	if len(back.Round.Inputs) != 1 {
		t.Errorf("a backward round reads %d bits, and needs only the flag", len(back.Round.Inputs))
	}
	s := backwardExplorer{newExplorer(back, back.anyTarget(), rand.New(rand.NewPCG(1, 0)), 1<<28), r}
	var found path
	for more := true; more; {
		found, more = s.advance()
	}
	values := m.values(found)
	if len(values) < 4 || values[0] != dialGoal || values[len(values)-4] != 0 {
		t.Fatalf("the path is %v", values)
	}
	for i := 2; i < len(values)-2; i += 2 {
		if turn(values[i], values[i+1] == 1) != values[i-2] {
			t.Fatalf("value %d of %v does not lead to the one before", i, values)
		}
	}
}

func TestAMachineThatComputesItsNextStateIsNotReversed(t *testing.T) {
	if m := reduce(newLock()); reverse(m, m.anyTarget()) != nil {
		t.Error("it was reversed")
	}
}
