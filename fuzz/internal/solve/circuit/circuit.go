// Package circuit restates expressions bit by bit, as gates, and hands those to the SAT solver.
package circuit

// Wire is the output of a node or its negation: twice the node's number, plus one if it is negated.
type Wire uint32

// The wires of node 0.
const (
	False Wire = iota
	True
)

// Not returns the opposite wire.
func (w Wire) Not() Wire { return w ^ 1 }

// Node is the number of the gate or input that drives the wire.
func (w Wire) Node() int32 { return int32(w >> 1) }

// Negated says that the wire is the opposite of its node.
func (w Wire) Negated() bool { return w&1 != 0 }

// Gate is a choice between two wires, which can also be an "and" or a "xor". It is zero for an input.
type Gate struct{ If, Then, Else Wire }

// IsInput reports whether the node has no operands.
func (g Gate) IsInput() bool { return g.If == False }

func (g Gate) isAnd() bool { return g.If != False && g.Else == False }

// Circuit makes gates, simplifying and sharing them. Operands have lower numbers than their users.
type Circuit struct {
	Gates []Gate
	known map[Gate]Wire
	users []uint8 // by node; it stops counting at two
}

// New returns a circuit that holds only the constants.
func New() *Circuit {
	return &Circuit{Gates: make([]Gate, 1), known: map[Gate]Wire{}, users: make([]uint8, 1)}
}

// Bytes estimates the circuit's memory.
func (c *Circuit) Bytes() int64 {
	const perGate = 56
	return int64(len(c.Gates)) * perGate
}

// Input returns a new wire that nothing drives.
func (c *Circuit) Input() Wire { return c.add(Gate{}) }

func (c *Circuit) add(g Gate) Wire {
	c.Gates, c.users = append(c.Gates, g), append(c.users, 0)
	return Wire(2 * (len(c.Gates) - 1))
}

func (c *Circuit) share(g Gate) Wire {
	w, known := c.known[g]
	if !known {
		w = c.add(g)
		c.known[g] = w
		for _, operand := range [...]Wire{g.If, g.Then, g.Else} {
			c.users[operand.Node()] = min(c.users[operand.Node()]+1, 2)
		}
	}
	return w
}

// And returns the wire that holds where both do.
func (c *Circuit) And(a, b Wire) Wire {
	a, b = min(a, b), max(a, b)
	switch {
	case a == False || a == b.Not():
		return False
	case a == True || a == b:
		return b
	}
	if g := c.Gates[b.Node()]; g.isAnd() {
		switch implied, denied := a == g.If || a == g.Then, a == g.If.Not() || a == g.Then.Not(); {
		case implied && b.Negated():
			return c.And(a, (g.If ^ g.Then ^ a).Not())
		case implied:
			return b
		case denied && b.Negated():
			return a
		case denied:
			return False
		}
		if choice, ok := c.asChoice(a, b); ok {
			return choice
		}
	}
	return c.share(Gate{a, b, False})
}

// asChoice recognises "not (x and y) and not (not x and z)".
func (c *Circuit) asChoice(a, b Wire) (Wire, bool) {
	first, second := c.Gates[a.Node()], c.Gates[b.Node()]
	if !a.Negated() || !b.Negated() || !first.isAnd() {
		return False, false
	}
	for _, x := range [...]Wire{first.If, first.Then} {
		if x.Not() == second.If || x.Not() == second.Then {
			return c.Choose(x, first.If^first.Then^x, second.If^second.Then^x.Not()).Not(), true
		}
	}
	return False, false
}

// Or returns the wire that holds where either does.
func (c *Circuit) Or(a, b Wire) Wire { return c.And(a.Not(), b.Not()).Not() }

// Xor returns the wire that holds where the two differ.
func (c *Circuit) Xor(a, b Wire) Wire {
	sign := (a ^ b) & 1
	a, b = min(a, b)&^1, max(a, b)&^1
	switch a {
	case False:
		return b ^ sign
	case b:
		return sign
	}
	return c.share(Gate{a, b.Not(), b}) ^ sign
}

// Choose returns a where the condition holds, and b elsewhere.
func (c *Circuit) Choose(condition, a, b Wire) Wire {
	if condition.Negated() {
		condition, a, b = condition.Not(), b, a
	}
	switch {
	case condition == False || a == b:
		return b
	case a == b.Not():
		return c.Xor(condition, b)
	case a == True || a == condition:
		return c.Or(condition, b)
	case a == False || a == condition.Not():
		return c.And(condition.Not(), b)
	case b == True || b == condition.Not():
		return c.Or(condition.Not(), a)
	case b == False || b == condition:
		return c.And(condition, a)
	}
	sign := a & 1
	return c.share(Gate{condition, a ^ sign, b ^ sign}) ^ sign
}

// Cone says for each node whether some of the wires depend on it.
func (c *Circuit) Cone(roots ...Wire) []bool {
	within := make([]bool, len(c.Gates))
	for _, root := range roots {
		within[root.Node()] = true
	}
	for node := len(c.Gates) - 1; node > 0; node-- {
		if g := c.Gates[node]; within[node] {
			within[g.If.Node()], within[g.Then.Node()], within[g.Else.Node()] = true, true, true
		}
	}
	return within
}

// Image has, for each node of one circuit, the wire that stands for it in another.
type Image []Wire

// Of returns the wire that stands for a wire.
func (m Image) Of(w Wire) Wire { return m[w.Node()] ^ w&1 }

// Copy adds the gates of another circuit to this one, or only those within a cone if that is not nil.
// The image must have the other's inputs, and gets its gates.
func (c *Circuit) Copy(from *Circuit, within []bool, image Image) {
	for node, g := range from.Gates {
		if !g.IsInput() && (within == nil || within[node]) {
			image[node] = c.Choose(image.Of(g.If), image.Of(g.Then), image.Of(g.Else))
		}
	}
}

// Lanes holds the value of each wire in 64 evaluations at once, one in each bit.
type Lanes []uint64

// NewLanes returns lanes in which all inputs are false.
func (c *Circuit) NewLanes() Lanes {
	lanes := make(Lanes, 2*len(c.Gates))
	for node := range c.Gates {
		lanes.Set(Wire(2*node), 0)
	}
	return lanes
}

// Set gives an input its values.
func (l Lanes) Set(w Wire, bits uint64) { l[w], l[w.Not()] = bits, ^bits }

// Evaluate computes the gates from a node on, none of which may be an input.
func (c *Circuit) Evaluate(l Lanes, first int) {
	results := l[2*first:]
	for i, g := range c.Gates[first:] {
		otherwise := l[g.Else]
		bits := otherwise ^ l[g.If]&(l[g.Then]^otherwise)
		results[2*i], results[2*i+1] = bits, ^bits
	}
}
