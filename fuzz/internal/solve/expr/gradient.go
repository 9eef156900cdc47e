package expr

import "math"

// number is a node's value as a real number: that of a float, or else of a signed integer.
func (d *descent) number(id ID) float64 {
	value, width := d.values[id], d.Width(id)
	if d.isFloat[id] {
		return toFloat(value, width)
	}
	return float64(int64(value.extend(width).Low))
}

// markFloats finds the nodes whose bits some operation takes for a float, or gives as one.
func (d *descent) markFloats() {
	for i := len(d.cone) - 1; i >= 0; i-- {
		id := d.cone[i]
		switch n := &d.nodes[id]; n.Op {
		case FloatAdd, FloatSub, FloatMul, FloatDiv, FloatCall, FloatToFloat:
			d.isFloat[id], d.isFloat[n.args[0]], d.isFloat[n.args[1]] = true, true, true
		case FloatEqual, FloatLess, FloatToSigned, FloatToUnsigned:
			d.isFloat[n.args[0]], d.isFloat[n.args[1]] = true, true
		case SignedToFloat, UnsignedToFloat:
			d.isFloat[id] = true
		case Select:
			d.isFloat[n.args[1]], d.isFloat[n.args[2]] = d.isFloat[n.args[1]] || d.isFloat[id], d.isFloat[n.args[2]] || d.isFloat[id]
		case And, Xor: // of the sign bit
			d.isFloat[n.args[0]] = d.isFloat[n.args[0]] || d.isFloat[id]
		default:
		}
	}
}

// differentiate fills slopes with the derivative of left minus right by each node, in one pass backwards.
// Rounding counts as if it did not happen.
func (d *descent) differentiate(left, right ID) {
	for _, id := range d.cone {
		d.slopes[id] = 0
	}
	d.slopes[left]++
	d.slopes[right]--
	for i := len(d.operations) - 1; i >= 0; i-- {
		id := d.operations[i]
		slope := d.slopes[id]
		if slope == 0 {
			continue
		}
		n := &d.nodes[id]
		if n.Op == Select {
			d.slopes[n.args[2-d.values[n.args[0]].Low]] += slope
			continue
		}
		byFirst, bySecond := d.partials(id, n)
		d.slopes[n.args[0]] += slope * byFirst
		d.slopes[n.args[1]] += slope * bySecond
	}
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
	case And, Xor:
		if !d.isFloat[id] {
			return 0, 0
		}
		if d.values[id] == d.values[n.args[0]] {
			return 1, 0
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
	case byFirst == 0 && f.SMT != "":
		return 1, 0
	default:
		return byFirst, 0
	}
}
