package circuit

import (
	"slices"

	"seltzer/fuzz/internal/solve/expr"
)

// Bits is a number as wires, the lowest first.
type Bits []Wire

// CanBlast says that some expressions compute with no floats.
func CanBlast(graph *expr.Graph, roots []expr.ID) bool {
	return !slices.ContainsFunc(graph.Cone(roots...), func(id expr.ID) bool { return isOnFloats(graph.Node(id).Op) })
}

// Blast adds gates for some expressions, and returns the bits of those and of all that they are made of.
// It returns false if they compute with floats, or once allows says no to the number of gates so far.
func (c *Circuit) Blast(graph *expr.Graph, roots []expr.ID, allows func(gates int) bool) (map[expr.ID]Bits, bool) {
	if !CanBlast(graph, roots) {
		return nil, false
	}
	cone := graph.Cone(roots...)
	bits := make(map[expr.ID]Bits, len(cone))
	for _, id := range cone {
		n := graph.Node(id)
		var operands [3]Bits
		for i, operand := range n.Operands() {
			operands[i] = bits[operand]
		}
		if n.Op == expr.Lookup {
			bits[id] = c.lookUp(graph.Entries(n), n.Width(), operands[0])
		} else {
			bits[id] = c.operation(n, operands[0], operands[1], operands[2])
		}
		if !allows(len(c.Gates)) {
			return nil, false
		}
	}
	return bits, true
}

func isOnFloats(op expr.Op) bool {
	return op >= expr.FloatAdd && op <= expr.FloatDiv || op >= expr.FloatToFloat && op <= expr.FloatToUnsigned ||
		op == expr.FloatCall || op >= expr.FloatEqual
}

func each(width int, bit func(i int) Wire) Bits {
	bits := make(Bits, width)
	for i := range bits {
		bits[i] = bit(i)
	}
	return bits
}

func constant(width int, value expr.Word) Bits {
	return each(width, func(i int) Wire { return Wire([...]uint64{value.Low, value.High}[i/64] >> (i % 64) & 1) })
}

func (b Bits) sign() Wire { return b[len(b)-1] }

func (b Bits) inverted() Bits { return each(len(b), func(i int) Wire { return b[i].Not() }) }

// at continues the bits with zeroes below, and with a filler above.
func (b Bits) at(i int, filler Wire) Wire {
	switch {
	case i < 0:
		return False
	case i < len(b):
		return b[i]
	}
	return filler
}

func (c *Circuit) operation(n *expr.Node, a, b, third Bits) Bits {
	width := n.Width()
	switch n.Op {
	case expr.Const:
		return constant(width, n.Value)
	case expr.Variable:
		return each(width, func(int) Wire { return c.Input() })
	case expr.And:
		return each(width, func(i int) Wire { return c.And(a[i], b[i]) })
	case expr.Or:
		return each(width, func(i int) Wire { return c.Or(a[i], b[i]) })
	case expr.Xor:
		return each(width, func(i int) Wire { return c.Xor(a[i], b[i]) })
	case expr.Concat:
		return slices.Concat(b, a)
	case expr.Select:
		return c.choose(a[0], b, third)
	case expr.Extract:
		return a[n.Value.Low:][:width]
	case expr.ZeroExtend:
		return each(width, func(i int) Wire { return a.at(i, False) })
	case expr.SignExtend:
		return each(width, func(i int) Wire { return a.at(i, a.sign()) })
	case expr.Equal:
		return Bits{c.equal(a, b)}
	case expr.UnsignedLess:
		return Bits{c.less(a, b)}
	case expr.SignedLess:
		return Bits{c.Choose(c.Xor(a.sign(), b.sign()), a.sign(), c.less(a[:len(a)-1], b[:len(b)-1]))}
	default:
		return c.arithmetic(n.Op, a, b)
	}
}

func (c *Circuit) choose(condition Wire, a, b Bits) Bits {
	return each(len(a), func(i int) Wire { return c.Choose(condition, a[i], b[i]) })
}

func (c *Circuit) equal(a, b Bits) Wire {
	all := True
	for i := len(a) - 1; i >= 0; i-- { // The high bits are most often shared with another comparison.
		all = c.And(all, c.Xor(a[i], b[i]).Not())
	}
	return all
}

func (c *Circuit) less(a, b Bits) Wire {
	less := False
	for i := range a {
		less = c.majority(a[i].Not(), b[i], less)
	}
	return less
}

// lookUp is a tree of choices on the bits of the index. Past the last entry all are zero.
func (c *Circuit) lookUp(entries []uint64, width int, index Bits) Bits {
	if len(entries) == 0 {
		return make(Bits, width)
	}
	if len(index) == 0 {
		return constant(width, expr.Small(entries[0]))
	}
	lower := index[:len(index)-1]
	half := min(1<<len(lower), len(entries))
	return c.choose(index.sign(), c.lookUp(entries[half:], width, lower), c.lookUp(entries[:half], width, lower))
}
