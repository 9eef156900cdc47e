package expr

import (
	"math"
	"slices"
)

// number is a node's value as a real number: that of a float, or else of a signed integer.
func (d *descent) number(id ID) float64 {
	value, width := d.values[id], d.Width(id)
	if d.isFloat[id] {
		return value.Float(width)
	}
	return float64(int64(value.extend(width).Low))
}

// Floats marks, by node, those whose bits some operation takes for a float, or gives as one.
func (g *Graph) Floats(cone []ID) []bool {
	isFloat := make([]bool, len(g.nodes))
	for i := len(cone) - 1; i >= 0; i-- {
		id := cone[i]
		switch n := &g.nodes[id]; n.Op {
		case FloatAdd, FloatSub, FloatMul, FloatDiv, FloatCall, FloatToFloat:
			isFloat[id], isFloat[n.args[0]], isFloat[n.args[1]] = true, true, true
		case FloatEqual, FloatLess, FloatToSigned, FloatToUnsigned:
			isFloat[n.args[0]], isFloat[n.args[1]] = true, true
		case SignedToFloat, UnsignedToFloat:
			isFloat[id] = true
		case Select:
			isFloat[n.args[1]], isFloat[n.args[2]] = isFloat[n.args[1]] || isFloat[id], isFloat[n.args[2]] || isFloat[id]
		case Xor: // of the sign bit
			isFloat[n.args[0]] = isFloat[n.args[0]] || isFloat[id]
		default:
		}
	}
	return isFloat
}

// clamp is a choice of a constant that hides a value, as a ReLU's is of zero. The slope is that by the choice.
type clamp struct {
	choice, hidden ID
	slope          float64
}

// depth is how much of the way to go lies behind some clamps, where the excess does not show it.
func (d *descent) depth(clamps []clamp) (sum float64) {
	for _, c := range clamps {
		sum += max(c.slope*(d.number(c.hidden)-d.number(c.choice)), 0)
	}
	return sum
}

// differentiate fills slopes with the derivative of an inequality's excess by each node. Where clamps leave one that fails
// without any slope, it looks behind them, and returns them.
func (d *descent) differentiate(q inequality) (opened []clamp) {
	sources := []clamp{{hidden: q.left, slope: q.sign}, {hidden: q.right, slope: -1}}
	for {
		sources = d.propagateSlopes(sources)
		if len(sources) == 0 || d.excess(q) < 0 || slices.ContainsFunc(d.variables, func(id ID) bool { return d.slopes[id] != 0 }) {
			return opened
		}
		opened = append(opened, sources...)
	}
}

// propagateSlopes makes one pass backwards, and returns the clamps in its way. Rounding counts as if it did not happen.
func (d *descent) propagateSlopes(sources []clamp) (met []clamp) {
	for _, id := range d.cone {
		d.slopes[id] = 0
	}
	for _, source := range sources {
		d.slopes[source.hidden] += source.slope
	}
	for i := len(d.operations) - 1; i >= 0; i-- {
		id := d.operations[i]
		slope := d.slopes[id]
		if slope == 0 {
			continue
		}
		n := &d.nodes[id]
		if chosen, other, chooses := d.choice(id); chooses {
			if c := (clamp{id, other, slope}); d.constant(chosen) && d.depth([]clamp{c}) > 0 {
				met = append(met, c)
			}
			d.slopes[chosen] += slope
			continue
		}
		byFirst, bySecond := d.partials(id, n)
		d.slopes[n.args[0]] += slope * byFirst
		d.slopes[n.args[1]] += slope * bySecond
	}
	return met
}

// choice takes apart an operation whose value is that of one of two operands.
func (d *descent) choice(id ID) (chosen, other ID, chooses bool) {
	switch n := &d.nodes[id]; {
	case n.Op == Select:
		chosen, other = n.args[1], n.args[2]
		if d.values[n.args[0]].Low == 0 {
			chosen, other = other, chosen
		}
	case n.Op == FloatCall && FunctionOf(n).chooses:
		chosen, other = n.args[0], n.args[1]
		if d.values[id] != d.values[chosen] {
			chosen, other = other, chosen
		}
	}
	return chosen, other, chosen != none
}

func (d *descent) partials(id ID, n *Node) (byFirst, bySecond float64) {
	switch n.Op {
	case Add, FloatAdd:
		return 1, 1
	case Sub, FloatSub:
		return 1, -1
	case Mul, FloatMul:
		return d.number(n.args[1]), d.number(n.args[0])
	case FloatDiv, SignedDiv:
		return 1 / d.number(n.args[1]), -d.number(id) / d.number(n.args[1])
	case FloatCall:
		return FunctionOf(n).partials(d.number(n.args[0]), d.number(n.args[1]))
	case Xor:
		if !d.isFloat[id] {
			return 0, 0
		}
		return -1, 0
	case Extract, ZeroExtend, SignExtend, FloatToFloat, SignedToFloat, UnsignedToFloat, FloatToSigned, FloatToUnsigned:
		return 1, 0
	default:
		return 0, 0
	}
}

// partials takes differences. A function that is flat between its jumps counts as a slope of one.
func (f *FunctionRow) partials(a, b float64) (byFirst, bySecond float64) {
	const relativeStep = 1e-7
	stepA, stepB := relativeStep*max(math.Abs(a), relativeStep), relativeStep*max(math.Abs(b), relativeStep)
	here := f.apply(a, b)
	byFirst = (f.apply(a+stepA, b) - here) / stepA
	switch {
	case f.Binary:
		return byFirst, (f.apply(a, b+stepB) - here) / stepB
	case byFirst == 0 && f.Jumps:
		return 1, 0
	default:
		return byFirst, 0
	}
}
