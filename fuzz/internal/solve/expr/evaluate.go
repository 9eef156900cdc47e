package expr

import (
	"math"
	"math/big"
)

// Evaluate returns the value of each root for an input. Values past the input's end are zero.
func (g *Graph) Evaluate(roots []ID, input []uint64) []Word {
	g.evaluateCone(g.Cone(roots...), input)
	results := make([]Word, len(roots))
	for i, root := range roots {
		results[i] = g.values[root]
	}
	return results
}

func (g *Graph) evaluateCone(cone []ID, input []uint64) {
	for _, id := range cone {
		switch n := &g.nodes[id]; {
		case n.Op != Variable:
			g.values[id] = g.compute(n, g.values[n.args[0]], g.values[n.args[1]], g.values[n.args[2]])
		case g.Index(id) < len(input):
			g.values[id] = Small(input[g.Index(id)]).cut(n.Width())
		default:
			g.values[id] = Word{}
		}
	}
}

// compute applies a node's operation to the values of its operands.
func (g *Graph) compute(n *Node, a, b, c Word) Word {
	width := g.Width(n.args[0])
	var result Word
	switch n.Op {
	case Const:
		return n.Value
	case Select:
		if a.Low != 0 {
			return b
		}
		return c
	case Concat:
		result = a.shiftLeft(g.Width(n.args[1])).or(b)
	case Extract:
		result = a.shiftRight(n.Value.count())
	case ZeroExtend:
		return a
	case SignExtend:
		result = a.extend(width)
	case FloatToFloat, SignedToFloat, UnsignedToFloat, FloatToSigned, FloatToUnsigned:
		result = convert(n.Op, a, width, n.Width())
	case Lookup:
		return g.lookUp(n, a)
	case FloatCall:
		return OfFloat(FunctionOf(n).apply(a.Float(width), b.Float(width)), width)
	case FloatAdd, FloatSub, FloatMul, FloatDiv, FloatEqual, FloatLess:
		return computeFloat(n.Op, a.Float(width), b.Float(width), width)
	default:
		result = computeInteger(n.Op, a, b, width)
	}
	return result.cut(n.Width())
}

func computeInteger(op Op, a, b Word, width int) Word {
	switch op {
	case Add:
		return a.add(b)
	case Sub:
		return a.sub(b)
	case Mul:
		return a.mul(b)
	case And:
		return a.and(b)
	case Or:
		return a.or(b)
	case Xor:
		return a.xor(b)
	case Equal:
		return truth(a == b)
	case UnsignedLess:
		return truth(a.less(b))
	case SignedLess:
		return truth(a.xor(signBit(width)).less(b.xor(signBit(width))))
	case ShiftLeft:
		return a.shiftLeft(b.count())
	case ShiftRight:
		return a.shiftRight(b.count())
	case SignedShiftRight:
		if a.negative(width) {
			return a.extend(width).not().shiftRight(b.count()).not()
		}
		return a.shiftRight(b.count())
	default:
		return computeDivision(op, a, b, width)
	}
}

func computeDivision(op Op, a, b Word, width int) Word {
	quotient, remainder := a.divide(b)
	if op == SignedDiv || op == SignedRem {
		quotient, remainder = a.magnitude(width).divide(b.magnitude(width))
		if a.negative(width) != b.negative(width) {
			quotient = quotient.negate()
		}
		if a.negative(width) {
			remainder = remainder.negate()
		}
	}
	if op == UnsignedDiv || op == SignedDiv {
		return quotient
	}
	return remainder
}

// computeFloat works in float64, which has so many more digits than float32 that rounding twice
// gives the same as rounding once.
func computeFloat(op Op, a, b float64, width int) Word {
	switch op {
	case FloatAdd:
		return OfFloat(a+b, width)
	case FloatSub:
		return OfFloat(a-b, width)
	case FloatMul:
		return OfFloat(a*b, width)
	case FloatDiv:
		return OfFloat(a/b, width)
	case FloatEqual:
		return truth(a == b)
	default:
		return truth(a < b)
	}
}

func convert(op Op, a Word, from, to int) Word {
	switch op {
	case FloatToFloat:
		return OfFloat(a.Float(from), to)
	case SignedToFloat, UnsignedToFloat:
		if op == SignedToFloat && a.negative(from) {
			return convert(UnsignedToFloat, a.magnitude(from), from, to).or(signBit(to))
		}
		exact := new(big.Float).SetInt(a.Big())
		if to == 32 {
			rounded, _ := exact.Float32()
			return OfFloat(float64(rounded), to)
		}
		rounded, _ := exact.Float64()
		return OfFloat(rounded, to)
	default:
		x := a.Float(from)
		if math.IsNaN(x) || math.IsInf(x, 0) {
			return Word{} // C leaves it undefined, as it does every value out of range
		}
		whole, _ := big.NewFloat(x).Int(nil)
		return fromBig(whole)
	}
}

// Float is the number that the bits of a float or a double stand for.
func (w Word) Float(width int) float64 {
	if width == 32 {
		return float64(math.Float32frombits(uint32(w.Low)))
	}
	return math.Float64frombits(w.Low)
}

// OfFloat rounds a number to a float or a double.
func OfFloat(x float64, width int) Word {
	if width == 32 {
		return Small(uint64(math.Float32bits(float32(x))))
	}
	return Small(math.Float64bits(x))
}
