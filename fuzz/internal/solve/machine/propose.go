package machine

import (
	"math"
	"math/rand/v2"
	"slices"

	"seltzer/fuzz/internal/solve/circuit"
	"seltzer/fuzz/internal/solve/sat"
)

const (
	allLanes        = math.MaxUint64
	samplesPerVisit = 4
	ticksPerSample  = 300_000
	ticksPerStart   = 20_000_000
	// A variation changes one in 2, 4, 8, 16 or 32 of a round's flags.
	sparsestVariation = 5
)

// raisedFlags is the die for how many flags the solver is asked to set in one round.
var raisedFlags = [...]int{1, 2, 4, 16, math.MaxInt32}

// proposer comes up with rounds that are allowed, which in many machines hardly any random ones are.
type proposer struct {
	*explorer
	flags, numbers []circuit.Wire // the inputs that are a value of their own, and the others
	formula        *circuit.Formula
	inputs         []circuit.Wire
	question       sat.Question
}

func newProposer(e *explorer) *proposer {
	round := &e.machine.Round
	p := &proposer{explorer: e, formula: circuit.NewFormula(round.Circuit), inputs: round.inputWires()}
	widths := make([]int, round.Reads)
	for _, input := range round.Inputs {
		widths[input.Value]++
	}
	for _, input := range round.Inputs {
		if widths[input.Value] == 1 {
			p.flags = append(p.flags, input.Wire)
		} else {
			p.numbers = append(p.numbers, input.Wire)
		}
	}
	return p
}

func (p *proposer) sources() []*source {
	// Where the distance says nothing, a deep goal is only met by going on from the newest states.
	return []*source{{propose: p.singleFlags}, {propose: p.singleFlags, newestFirst: true}, {propose: p.variations}, {propose: p.solutions}, newWalker(p)}
}

// singleFlags tries each flag alone, and none. That is all there is where the flags choose among moves.
func (p *proposer) singleFlags(from int32) (again bool) {
	if p.states.triedSingly[from] {
		return false
	}
	p.states.triedSingly[from] = true
	for _, w := range p.numbers {
		p.lanes.Set(w, p.random.Uint64())
	}
	for first := 0; first <= len(p.flags); first += 64 {
		for i, w := range p.flags {
			p.lanes.Set(w, 1<<uint(i-first))
		}
		p.try(from, 1<<uint(len(p.flags)+1-first)-1)
	}
	return false
}

// variations changes a round that was allowed: the one that led here, or one that led to any other state.
func (p *proposer) variations(from int32) (again bool) {
	p.vary(from)
	p.try(from, allLanes)
	return true
}

func (p *proposer) vary(from int32) {
	model := p.states.round(from)
	if p.random.IntN(2) == 0 {
		model = p.states.round(p.random.Int32N(int32(len(p.states.parents))))
	}
	sparseness := p.random.IntN(sparsestVariation)
	for i, w := range p.inputs {
		changed := p.random.Uint64()
		for range sparseness {
			changed &= p.random.Uint64()
		}
		p.lanes.Set(w, -(model[i/64]>>(i%64)&1)^changed)
	}
}

// solutions asks the solver, first for a round that hits a target if the state is near enough for that.
func (p *proposer) solutions(from int32) (again bool) {
	state := p.states.state(from)
	wanted := []circuit.Wire{p.machine.Round.Allowed}
	if p.gauge.distance(state) == 0 {
		wanted = []circuit.Wire{p.hit, wanted[0]}
	}
	for _, w := range p.inputs {
		p.lanes.Set(w, 0)
	}
	lane := 0
	for _, goal := range wanted {
		p.assume(state, goal)
		for again = true; again && lane < samplesPerVisit; {
			p.prefer()
			if again = p.formula.Solve(p.question) == sat.Satisfiable; again {
				p.setLane(lane, solution(p.formula, p.inputs, p.random))
				lane++
			}
		}
	}
	p.try(from, 1<<lane-1)
	return again
}

func (p *proposer) assume(state bitset, goal circuit.Wire) {
	last := p.formula.Literal(goal)
	assumed := p.question.Assumed[:0]
	for i, latch := range p.machine.Latches {
		if _, matters := p.formula.Value(latch.Wire); !matters {
			continue
		}
		if assumed = append(assumed, p.formula.Literal(latch.Wire)); !state.has(i) {
			assumed[len(assumed)-1] ^= 1
		}
	}
	assumed = append(assumed, last)
	p.question.Assumed, p.question.Budget = assumed, ticksPerSample
}

func (p *proposer) prefer() {
	preferred := p.question.Preferred[:0]
	raised := raisedFlags[p.random.IntN(len(raisedFlags))]
	for position, i := range p.random.Perm(len(p.flags)) {
		if preferred = append(preferred, p.formula.Literal(p.flags[i])); position >= raised {
			preferred[position] ^= 1
		}
	}
	p.question.Preferred = preferred
}

func (p *proposer) setLane(lane int, inputs bitset) {
	for i, w := range p.inputs {
		if inputs.has(i) {
			p.lanes.Set(w, p.lanes[w]|1<<lane)
		}
	}
}

// sampleStart returns random inputs with which the program gets to its first round, and the state there.
func sampleStart(start *Step, random *rand.Rand) (inputs, state bitset, ok bool) {
	f, wires := circuit.NewFormula(start.Circuit), start.inputWires()
	f.Require(start.Allowed)
	question := sat.Question{Budget: ticksPerStart}
	for _, w := range slices.Backward(wires) {
		question.Preferred = append(question.Preferred, f.Literal(w^circuit.Wire(random.IntN(2))))
	}
	if f.Solve(question) != sat.Satisfiable {
		return nil, nil, false
	}
	inputs, state = solution(f, wires, random), make(bitset, wordsFor(len(start.Next)))
	lanes := start.Circuit.NewLanes()
	for i, w := range wires {
		lanes.Set(w, inputs[i/64]>>(i%64))
	}
	start.Circuit.Evaluate(lanes, 1+len(wires))
	for i, next := range start.Next {
		state[i/64] |= lanes[next] & 1 << (i % 64)
	}
	return inputs, state, true
}
