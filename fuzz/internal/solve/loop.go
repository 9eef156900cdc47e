package solve

import (
	"maps"
	"slices"

	"seltzer/fuzz/internal/solve/circuit"
	"seltzer/fuzz/internal/solve/expr"
	"seltzer/fuzz/internal/solve/machine"
)

// bytesPerGate leaves room for the copies that a search of the circuit makes.
const bytesPerGate = 400

// cut is the head of a loop in a traced run, where each variable that the loop carries got a new name.
type cut struct {
	events, reads int       // before it
	before, after []expr.ID // by variable
}

// loop is a traced run up to the head of a loop, and one round from there for any state.
type loop struct {
	graph         *expr.Graph
	events        []event
	first, second cut
}

// newLoop returns nil unless the run has been through a whole round.
func newLoop(d *decoder) *loop {
	if len(d.cuts) < 2 || len(d.cuts[0].before) != len(d.cuts[1].before) || d.cuts[1].reads <= d.cuts[0].reads {
		return nil
	}
	return &loop{graph: d.graph, events: d.events, first: d.cuts[0], second: d.cuts[1]}
}

func (l *loop) round() []event { return l.events[l.first.events:l.second.events] }

// blasted is a loop as a machine, with each outcome that its round can have.
type blasted struct {
	machine.Machine
	targets []blastedTarget
}

type blastedTarget struct {
	machine.Target
	outcome
	merged bool
}

func (b *blasted) seeking(wanted func(o outcome, merged bool) bool) *machine.Machine {
	m := b.Machine
	m.Round.Allowed = circuit.True
	for _, t := range b.targets {
		// A round that hits a target ends the search, so no later one need require that it does not.
		if wanted(t.outcome, t.merged) {
			m.Targets = append(m.Targets, t.Target)
		} else if !t.merged {
			m.Round.Allowed = m.Round.Circuit.And(m.Round.Allowed, t.Condition.Not())
		}
	}
	return &m
}

func (l *loop) blast(memory int64) (*blasted, bool) {
	b, fits := &blasted{}, func(gates int) bool { return int64(gates) <= memory/bytesPerGate }
	b.Start, b.Round = machine.Step{Circuit: circuit.New()}, machine.Step{Circuit: circuit.New()}
	inRound, ok := b.Round.Circuit.Blast(l.graph, slices.Concat(l.first.after, l.second.before, conditionsOf(l.round())), fits)
	if !ok {
		return nil, false
	}
	// What the start has read, and the round still uses, is a part of the state that never changes.
	starts, states, nexts := l.first.before, l.first.after, l.second.before
	for _, variable := range l.variables(inRound, 0, l.first.reads) {
		starts, states, nexts = append(starts, variable), append(states, variable), append(nexts, variable)
	}
	atStart, ok := b.Start.Circuit.Blast(l.graph, slices.Concat(starts, conditionsOf(l.events[:l.first.events])), fits)
	for i := 0; ok && i < len(states); i++ {
		for _, w := range inRound[states[i]] {
			b.Latches = append(b.Latches, machine.Latch{Wire: w, Variable: i})
		}
		b.Start.Next, b.Round.Next = append(b.Start.Next, atStart[starts[i]]...), append(b.Round.Next, inRound[nexts[i]]...)
		ok = len(b.Start.Next) == len(b.Latches) && len(b.Round.Next) == len(b.Latches)
	}
	if !ok {
		return nil, false
	}
	l.addInputs(&b.Start, atStart, 0, l.first.reads)
	l.addInputs(&b.Round, inRound, l.first.reads, l.second.reads)
	follow(&b.Start, l.events[:l.first.events], atStart)
	b.targets = follow(&b.Round, l.round(), inRound)
	return b, true
}

func conditionsOf(events []event) []expr.ID {
	var conditions []expr.ID
	for _, e := range events {
		conditions = append(conditions, e.condition, e.reached)
	}
	return conditions
}

// variables lists those among some expressions that stand for the input's values in a range.
func (l *loop) variables(bits map[expr.ID]circuit.Bits, first, end int) []expr.ID {
	return slices.DeleteFunc(l.graph.Variables(slices.Sorted(maps.Keys(bits))), func(variable expr.ID) bool {
		return l.graph.Index(variable) < first || l.graph.Index(variable) >= end
	})
}

func (l *loop) addInputs(step *machine.Step, bits map[expr.ID]circuit.Bits, first, end int) {
	step.Reads = end - first
	for _, variable := range l.variables(bits, first, end) {
		for bit, w := range bits[variable] {
			step.Inputs = append(step.Inputs, machine.Input{Wire: w, Value: l.graph.Index(variable) - first, Bit: bit})
		}
	}
}

// follow allows a step only where it takes the path of some events, and returns their other outcomes.
func follow(step *machine.Step, events []event, bits map[expr.ID]circuit.Bits) []blastedTarget {
	var targets []blastedTarget
	step.Allowed = circuit.True
	for _, e := range events {
		condition, reached := bits[e.condition][0], step.Circuit.And(step.Allowed, bits[e.reached][0])
		targets = append(targets, blastedTarget{machine.Target{Reached: reached, Condition: condition.Not()}, e.opposite(), e.merged})
		if e.merged {
			targets = append(targets, blastedTarget{machine.Target{Reached: reached, Condition: condition}, e.outcome, true})
		} else {
			step.Allowed = step.Circuit.And(step.Allowed, condition)
		}
	}
	return targets
}
