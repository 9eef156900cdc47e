package machine

import "seltzer/fuzz/internal/solve/circuit"

const (
	farthest = 1<<16 - 1
	// A larger condition would cost more to measure than a state does to find, and says little.
	mostMeasuredGates = 2000
)

// gauge estimates how many latches of a state must change for a target's condition to hold.
type gauge struct {
	machine *Machine
	latches []int
	gates   []int
	costs   []int32 // of making each wire hold
}

func newGauge(m *Machine) *gauge {
	var conditions []circuit.Wire
	for _, t := range m.Targets {
		conditions = append(conditions, t.Condition)
	}
	c := m.Round.Circuit
	g, within := &gauge{machine: m, costs: make([]int32, 2*len(c.Gates))}, c.Cone(conditions...)
	g.costs[circuit.False] = farthest
	for i, latch := range m.Latches {
		if within[latch.Wire.Node()] {
			g.latches = append(g.latches, i)
		}
	}
	for node, gate := range c.Gates {
		if within[node] && !gate.IsInput() {
			g.gates = append(g.gates, node)
		}
	}
	if len(g.gates) > mostMeasuredGates {
		g.latches, g.gates = nil, nil
	}
	return g
}

func (g *gauge) distance(state bitset) int {
	costs := g.costs
	for _, i := range g.latches {
		w := g.machine.Latches[i].Wire
		if !state.has(i) {
			w = w.Not()
		}
		costs[w], costs[w.Not()] = 0, 1
	}
	for _, node := range g.gates {
		gate := g.machine.Round.Circuit.Gates[node]
		for sign := range circuit.Wire(2) {
			then, otherwise := costs[gate.Then^sign], costs[gate.Else^sign]
			costs[circuit.Wire(2*node)^sign] = min(costs[gate.If]+then, costs[gate.If.Not()]+otherwise, then+otherwise, farthest)
		}
	}
	least := int32(farthest)
	for _, t := range g.machine.Targets {
		least = min(least, costs[t.Condition])
	}
	return int(least)
}
