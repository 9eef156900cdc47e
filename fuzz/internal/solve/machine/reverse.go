package machine

import (
	"slices"

	"seltzer/fuzz/internal/solve/circuit"
)

// reversal runs a machine from its targets to its start. It is for one that reads its next state and checks that the present
// one follows from that. Forwards, each of its rounds is a puzzle for the solver. Backwards, each is a mere computation.
type reversal struct {
	forward *Machine
	// settled has, by latch, the value that each allowed round gives it, or unknown. Those latches are read as inputs.
	settled []circuit.Wire
	readAs  []int // by latch: the index of that input

	backward *Machine
	inputs   []circuit.Wire // those of a forward round, as wires of a backward one
}

// reverse returns nil for any other kind of machine.
func reverse(m *Machine, hit circuit.Wire) *reversal {
	r := &reversal{forward: m, backward: &Machine{}}
	if m.Start.Allowed != circuit.True || slices.ContainsFunc(m.Start.Next, func(w circuit.Wire) bool { return w > circuit.True }) || !r.sortLatches() {
		return nil
	}
	r.makeStart(hit)
	if !r.makeRound() {
		return nil
	}
	return r
}

func (r *reversal) sortLatches() bool {
	round := &r.forward.Round
	required, inputs := round.Circuit.Conjuncts(round.Allowed), round.inputWires()
	for _, next := range round.Next {
		value, input := unknown, slices.Index(inputs, next)
		switch {
		case next == circuit.True || required[next]:
			value = always
		case next == circuit.False || required[next.Not()]:
			value = never
		case input < 0:
			return false
		default:
			inputs[input] = circuit.False // No other latch may read it too.
		}
		r.settled, r.readAs = append(r.settled, value), append(r.readAs, input)
	}
	return true
}

// copyRound adds the forward round to a circuit.
func (r *reversal) copyRound(c *circuit.Circuit, latches, inputs []circuit.Wire) circuit.Image {
	round := &r.forward.Round
	image := make(circuit.Image, len(round.Circuit.Gates))
	for i, latch := range r.forward.Latches {
		image[latch.Wire.Node()] = latches[i]
	}
	for i, input := range round.Inputs {
		image[input.Wire.Node()] = inputs[i]
	}
	c.Copy(round.Circuit, nil, image)
	return image
}

// read adds an input that stands at the place of a forward one, or so many values after it.
func (s *Step) read(like Input, offset int) circuit.Wire {
	s.Inputs = append(s.Inputs, Input{s.Circuit.Input(), like.Value + offset, like.Bit})
	return s.Inputs[len(s.Inputs)-1].Wire
}

// makeStart reads the inputs of a round that hits a target, and then the state before it.
func (r *reversal) makeStart(hit circuit.Wire) {
	round := &r.forward.Round
	start := Step{Circuit: circuit.New(), Reads: 2 * round.Reads}
	for _, input := range round.Inputs {
		start.read(input, 0)
	}
	inputs, latches := start.inputWires(), slices.Clone(r.settled)
	for i := range latches {
		if latches[i] == unknown {
			latches[i] = start.read(round.Inputs[r.readAs[i]], round.Reads)
			start.Next = append(start.Next, latches[i])
		}
	}
	start.Allowed = r.copyRound(start.Circuit, latches, inputs).Of(hit)
	r.backward.Start = start
}

// makeRound has as its latches the state after a forward round, and gives the one before. It reads the bits of that
// for which it finds no formula, and returns false if those are many.
func (r *reversal) makeRound() bool {
	const mostReadShare = 4
	forward, back := &r.forward.Round, r.backward
	c := circuit.New()
	back.Round = Step{Circuit: c, Reads: forward.Reads}
	r.inputs = make([]circuit.Wire, len(forward.Inputs))
	before := slices.Clone(r.settled)
	var guesses []circuit.Wire
	for i, latch := range r.forward.Latches {
		if before[i] == unknown {
			r.inputs[r.readAs[i]] = c.Input()
			back.Latches = append(back.Latches, Latch{r.inputs[r.readAs[i]], latch.Variable})
		}
	}
	for i := range before {
		if before[i] == unknown {
			before[i] = back.Round.read(forward.Inputs[r.readAs[i]], 0)
			guesses = append(guesses, before[i])
		}
	}
	for i, input := range forward.Inputs {
		if r.inputs[i] == circuit.False {
			r.inputs[i] = back.Round.read(input, 0)
		}
	}
	formulas := c.Definitions(r.copyRound(c, before, r.inputs).Of(forward.Allowed), guesses)
	for i := range before {
		if formula, found := formulas[before[i]]; found {
			before[i] = formula
		}
		if r.settled[i] == unknown {
			back.Round.Next = append(back.Round.Next, before[i])
		}
	}
	back.Round.Allowed = r.copyRound(c, before, r.inputs).Of(forward.Allowed)
	back.Targets = []Target{{circuit.True, r.copyRound(c, r.forward.Start.Next, r.inputs).Of(forward.Allowed)}}
	return mostReadShare*(len(guesses)-len(formulas)) < len(guesses)
}

// forwards turns the values of a backward run into a forward path.
func (r *reversal) forwards(values []uint64) path {
	back := r.backward
	lanes := back.Start.run(back.Start.Circuit.NewLanes(), values)
	p, step := path{bitsOf(lanes, back.Start.inputWires()[:len(r.inputs)])}, &back.Start
	for values = values[step.Reads:]; len(values) > 0; values = values[step.Reads:] {
		next := back.Round.Circuit.NewLanes()
		for i, latch := range back.Latches {
			next.Set(latch.Wire, lanes[step.Next[i]])
		}
		step = &back.Round
		lanes = step.run(next, values)
		p = append(p, bitsOf(lanes, r.inputs))
	}
	p = append(p, make(bitset, wordsFor(len(r.forward.Start.Inputs))))
	slices.Reverse(p)
	return p
}

// run computes a step whose inputs are its circuit's last, in lanes that have the latches.
func (s *Step) run(lanes circuit.Lanes, values []uint64) circuit.Lanes {
	for _, input := range s.Inputs {
		lanes.Set(input.Wire, values[input.Value]>>input.Bit)
	}
	s.Circuit.Evaluate(lanes, int(s.Inputs[len(s.Inputs)-1].Wire.Node())+1)
	return lanes
}

func bitsOf(lanes circuit.Lanes, wires []circuit.Wire) bitset {
	bits := make(bitset, wordsFor(len(wires)))
	for i, w := range wires {
		bits[i/64] |= lanes[w] & 1 << (i % 64)
	}
	return bits
}

// backwardExplorer explores a reversal.
type backwardExplorer struct {
	*explorer
	reversal *reversal
}

func (b backwardExplorer) advance() (found path, more bool) {
	if found, more = b.explorer.advance(); found != nil {
		found = b.reversal.forwards(b.machine.values(found))
	}
	return found, more
}
