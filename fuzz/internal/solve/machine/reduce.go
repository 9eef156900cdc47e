package machine

import (
	"slices"

	"seltzer/fuzz/internal/solve/circuit"
)

// The wires of a circuit can be computed as far as its known inputs decide them. Their values are these three.
const (
	never   = circuit.False
	always  = circuit.True
	unknown = circuit.Wire(2) // or its negation
)

// Each candidate for a trap costs a pass over the circuit.
const mostTrapGates = 50_000_000

// decide returns what follows for each node from the values of the first latches, whatever the other inputs are.
func decide(c *circuit.Circuit, latches []Latch, values []circuit.Wire) circuit.Image {
	known := slices.Repeat(circuit.Image{unknown}, len(c.Gates))
	known[0] = never
	for i, value := range values {
		known[latches[i].Wire.Node()] = value
	}
	for node, g := range c.Gates {
		if g.IsInput() {
			continue
		}
		switch condition, a, b := known.Of(g.If), known.Of(g.Then), known.Of(g.Else); {
		case condition == always || a == b:
			known[node] = a
		case condition == never:
			known[node] = b
		}
	}
	return known
}

func valuesOf(known circuit.Image, wires []circuit.Wire) []circuit.Wire {
	values := make([]circuit.Wire, len(wires))
	for i, w := range wires {
		values[i] = min(known.Of(w), unknown)
	}
	return values
}

// constants returns the value of each latch that never changes, and unknown for the others.
func (m *Machine) constants() []circuit.Wire {
	values := valuesOf(decide(m.Start.Circuit, nil, nil), m.Start.Next)
	for changed := true; changed; {
		changed = false
		for i, next := range valuesOf(decide(m.Round.Circuit, m.Latches, values), m.Round.Next) {
			if values[i] != next && values[i] != unknown {
				values[i], changed = unknown, true
			}
		}
	}
	return values
}

// reduce returns a machine with only what the targets depend on, in which a round that leads into a trap is not allowed.
func reduce(m *Machine) *Machine {
	// Replacing the constants shows that more is of no concern, which the second copy drops.
	m = m.relevantPart(m.constants())
	m = m.relevantPart(m.constants())
	m.forbidTraps()
	return m.relevantPart(m.constants())
}

// forbidTraps looks for the values of single latches that last for ever and rule out all targets, as an
// "invalid" flag does.
func (m *Machine) forbidTraps() {
	round, hit := &m.Round, m.anyTarget()
	afterAnyRound := valuesOf(decide(round.Circuit, nil, nil), round.Next)
	decisive, gates := round.Circuit.Cone(hit), 0
	for i, latch := range m.Latches {
		if !decisive[latch.Wire.Node()] || afterAnyRound[i] != unknown {
			continue
		}
		for _, value := range [...]circuit.Wire{never, always} {
			if gates += len(round.Circuit.Gates); gates > mostTrapGates {
				return
			}
			afterAnyRound[i] = value
			if known := decide(round.Circuit, m.Latches, afterAnyRound); known.Of(hit) == never && known.Of(round.Next[i]) == value {
				round.Allowed = round.Circuit.And(round.Allowed, round.Next[i]^value)
			}
		}
		afterAnyRound[i] = unknown
	}
}

func (m *Machine) targetWires() []circuit.Wire {
	var wires []circuit.Wire
	for _, t := range m.Targets {
		wires = append(wires, t.Reached, t.Condition)
	}
	return wires
}

// influence says for each node of the round whether some wires depend on it, in this round or a later one.
func (m *Machine) influence(roots ...circuit.Wire) []bool {
	gates := m.Round.Circuit.Gates
	feeds := make([]circuit.Wire, len(gates))
	for i, latch := range m.Latches {
		feeds[latch.Wire.Node()] = m.Round.Next[i]
	}
	within := make([]bool, len(gates))
	for pending := slices.Clone(roots); len(pending) > 0; {
		node := pending[len(pending)-1].Node()
		if pending = pending[:len(pending)-1]; !within[node] {
			within[node] = true
			pending = append(pending, gates[node].If, gates[node].Then, gates[node].Else, feeds[node])
		}
	}
	return within
}

// relevantPart copies the machine. In its circuits the latches come first, then the inputs, and then the gates.
func (m *Machine) relevantPart(constants []circuit.Wire) *Machine {
	within := m.influence(append(m.targetWires(), m.Round.Allowed)...)
	part, round, image := &Machine{}, circuit.New(), make(circuit.Image, len(within))
	var starts, nexts []circuit.Wire
	for i, latch := range m.Latches {
		if node := latch.Wire.Node(); constants[i] != unknown {
			image[node] = constants[i]
		} else if within[node] {
			image[node] = round.Input()
			part.Latches = append(part.Latches, Latch{image[node], latch.Variable})
			starts, nexts = append(starts, m.Start.Next[i]), append(nexts, m.Round.Next[i])
		}
	}
	part.Round = m.Round.copyInto(round, within, image, nexts)
	for _, t := range m.Targets {
		part.Targets = append(part.Targets, Target{image.Of(t.Reached), image.Of(t.Condition)})
	}
	within = m.Start.Circuit.Cone(append(starts, m.Start.Allowed)...)
	part.Start = m.Start.copyInto(circuit.New(), within, make(circuit.Image, len(within)), starts)
	return part
}

func (s *Step) copyInto(c *circuit.Circuit, within []bool, image circuit.Image, next []circuit.Wire) Step {
	part := Step{Circuit: c, Reads: s.Reads}
	for _, input := range s.Inputs {
		if node := input.Wire.Node(); within[node] {
			image[node] = c.Input()
			part.Inputs = append(part.Inputs, Input{image[node], input.Value, input.Bit})
		}
	}
	c.Copy(s.Circuit, within, image)
	part.Allowed = image.Of(s.Allowed)
	for _, w := range next {
		part.Next = append(part.Next, image.Of(w))
	}
	return part
}
