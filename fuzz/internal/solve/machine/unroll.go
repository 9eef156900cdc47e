package machine

import (
	"math/rand/v2"

	"seltzer/fuzz/internal/solve/circuit"
	"seltzer/fuzz/internal/solve/sat"
)

const (
	ticksPerAdvance = 100_000
	// Each bound is longer than the last by one round, and by this part of it. Leaving a hard bound open for
	// a much longer one does not pay: the refutations are what makes the next question easy.
	growthDivisor = 16
	mostRounds    = 100_000
)

// frame is one round of an unrolling, or its start.
type frame struct {
	inputs       []circuit.Wire
	allowed, hit circuit.Wire
}

// unrolling is a bounded model check (Biere et al., TACAS 1999) in one session of the SAT solver.
type unrolling struct {
	machine *Machine
	hit     circuit.Wire
	random  *rand.Rand
	memory  int64

	circuit *circuit.Circuit
	formula *circuit.Formula
	frames  []frame
	state   []circuit.Wire // after the last frame
	refuted int            // the frames before this one hit no target
	bound   int            // the frames that the next question is to span
	asked   []sat.Literal  // that some open frame hits a target; nil until all frames are there
}

func newUnrolling(m *Machine, hit circuit.Wire, random *rand.Rand, memory int64) *unrolling {
	u := &unrolling{machine: m, hit: hit, random: random, memory: memory, circuit: circuit.New(), bound: 2}
	u.formula = circuit.NewFormula(u.circuit)
	u.addFrame(&m.Start, circuit.False)
	return u
}

func (u *unrolling) addFrame(step *Step, hit circuit.Wire) {
	image := make(circuit.Image, len(step.Circuit.Gates))
	for i, value := range u.state {
		image[u.machine.Latches[i].Wire.Node()] = value
	}
	var f frame
	for _, input := range step.Inputs {
		f.inputs = append(f.inputs, u.circuit.Input())
		image[input.Wire.Node()] = f.inputs[len(f.inputs)-1]
	}
	u.circuit.Copy(step.Circuit, nil, image)
	f.allowed, f.hit = image.Of(step.Allowed), image.Of(hit)
	u.frames, u.state = append(u.frames, f), u.state[:0]
	for _, next := range step.Next {
		u.state = append(u.state, image.Of(next))
	}
}

func (u *unrolling) ask() {
	goal := circuit.False
	for i := len(u.frames) - 1; i >= u.refuted; i-- {
		goal = u.circuit.Or(u.frames[i].hit, u.circuit.And(u.frames[i].allowed, goal))
	}
	u.asked = []sat.Literal{u.formula.Literal(goal)}
}

func (u *unrolling) advance() (found path, more bool) {
	if len(u.frames) < u.bound {
		u.addFrame(&u.machine.Round, u.hit)
		return nil, u.bound < mostRounds && u.circuit.Bytes()+u.formula.Bytes() < u.memory
	}
	if u.asked == nil {
		u.ask()
	}
	switch u.formula.Solve(sat.Question{Assumed: u.asked, Budget: ticksPerAdvance}) {
	case sat.Satisfiable:
		for _, f := range u.frames {
			found = append(found, solution(u.formula, f.inputs, u.random))
		}
		return found, false
	case sat.Unsatisfiable:
		for ; u.refuted < len(u.frames); u.refuted++ {
			u.formula.Require(u.frames[u.refuted].allowed)
			u.formula.Require(u.frames[u.refuted].hit.Not())
		}
		u.bound, u.asked = u.bound+1+u.bound/growthDivisor, nil
	}
	return nil, true
}

func (u *unrolling) isBrisk() bool { return false }
