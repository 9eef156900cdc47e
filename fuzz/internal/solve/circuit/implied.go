package circuit

// Conjuncts returns the wires that plainly hold wherever one does: itself, and the operands of each "and" among them.
func (c *Circuit) Conjuncts(w Wire) map[Wire]bool {
	all := map[Wire]bool{}
	for pending := []Wire{w}; len(pending) > 0; {
		w, pending = pending[len(pending)-1], pending[:len(pending)-1]
		if g := c.Gates[w.Node()]; !all[w] && g.isAnd() && !w.Negated() {
			pending = append(pending, g.If, g.Then)
		}
		all[w] = true
	}
	return all
}

// Definitions returns, for those of some inputs that a condition plainly equates with another wire, that wire.
func (c *Circuit) Definitions(condition Wire, inputs []Wire) map[Wire]Wire {
	equals := map[Wire]Wire{}
	note := func(w, equal Wire) {
		if known, found := equals[w]; !found || equal < known {
			equals[w] = equal
		}
	}
	for w := range c.Conjuncts(condition) {
		if g := c.Gates[w.Node()]; g.IsInput() {
			note(w&^1, True^w&1)
		} else if g.Then == g.Else.Not() {
			note(g.If, g.Then^w&1)
			note(g.Else, g.If.Not()^w&1)
		}
	}
	definitions := map[Wire]Wire{}
	for _, input := range inputs {
		if equal, found := equals[input]; found {
			definitions[input] = equal
		}
	}
	return definitions
}
