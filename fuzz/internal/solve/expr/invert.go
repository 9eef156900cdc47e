package expr

import (
	"math"
	"math/rand/v2"
	"slices"
)

// A local search wins in its first few moves or hardly at all, and should cost less than the
// millisecond that the easiest query to the solver does.
const (
	searchEvaluations = 40_000
	movesPerCondition = 12
)

// Search looks for values under which all conditions hold, starting from an input. Each move takes
// a condition that fails and inverts its operations, one operand at a time, down to a variable.
// It returns the value of each variable of the conditions, by index.
func (g *Graph) Search(conditions []ID, input []uint64, random *rand.Rand) (map[int]uint64, bool) {
	cone := g.Cone(conditions...)
	g.evaluateCone(cone, input)
	operations := g.operations(cone)
	moves := min(movesPerCondition*len(conditions), 1+searchEvaluations/(1+len(operations)))
	s := inverter{g, random}
	for failing := s.failing(conditions); failing != none; failing = s.failing(conditions) {
		if moves--; moves < 0 {
			return nil, false
		}
		id, wanted := failing, Small(1)
		for g.nodes[id].args[0] != none {
			id, wanted = s.step(&g.nodes[id], wanted)
			wanted = wanted.cut(g.Width(id))
		}
		if !g.constant(id) {
			g.values[id] = wanted
			firstUser, _ := slices.BinarySearch(operations, id)
			g.evaluateCone(operations[firstUser:], nil)
		}
	}
	model := map[int]uint64{}
	for _, variable := range g.Variables(cone) {
		model[g.Index(variable)] = g.values[variable].Low
	}
	return model, true
}

type inverter struct {
	*Graph
	random *rand.Rand
}

// failing returns one of the conditions that do not hold, or none.
func (s inverter) failing(conditions []ID) ID {
	choice, count := none, 0
	for _, condition := range conditions {
		if s.values[condition].Low == 0 {
			if count++; s.random.IntN(count) == 0 {
				choice = condition
			}
		}
	}
	return choice
}

// step chooses an operand of n, and a value for it that would give n the wanted value.
func (s inverter) step(n *Node, wanted Word) (ID, Word) {
	switch a := n.args[0]; {
	case n.Op == Select:
		return s.stepSelect(n, wanted)
	case n.args[1] == none:
		return a, s.invertUnary(n, wanted)
	}
	side := s.random.IntN(2)
	if s.constant(n.args[side]) || s.blameless(n, side, wanted) && !s.constant(n.args[1-side]) {
		side = 1 - side
	}
	operand := n.args[side]
	own, other, width := s.values[operand], s.values[n.args[1-side]], s.Width(operand)
	switch n.Op {
	case Concat:
		return operand, wanted.shiftRight((1 - side) * s.Width(n.args[1]))
	case Equal, UnsignedLess, SignedLess:
		return operand, s.invertComparison(n.Op, side == 0, other, width, wanted.Low != 0)
	case FloatAdd, FloatSub, FloatMul, FloatDiv:
		return operand, OfFloat(invertFloat(n.Op, side == 0, other.Float(width), wanted.Float(width)), width)
	case FloatCall:
		if isMagnitude(n) {
			return operand, wanted.or(own.and(signBit(width)))
		}
		return operand, wanted // right for rounding and choosing; the others are left to Descend
	case FloatEqual, FloatLess:
		return operand, s.invertFloatComparison(n.Op, side == 0, other, width, wanted.Low != 0)
	default:
		return operand, s.invertInteger(n.Op, side == 0, own, other, wanted, width)
	}
}

// blameless reports whether one operand of an "and" or an "or" already has the wanted value.
func (s inverter) blameless(n *Node, side int, wanted Word) bool {
	return (n.Op == And || n.Op == Or) && s.values[n.args[side]] == wanted
}

func (s inverter) stepSelect(n *Node, wanted Word) (ID, Word) {
	condition := s.values[n.args[0]]
	chosen, other := n.args[2-condition.Low], n.args[1+condition.Low]
	if s.constant(chosen) || s.values[other] == wanted || s.random.IntN(4) == 0 {
		return n.args[0], condition.not()
	}
	return chosen, wanted
}

func (s inverter) invertUnary(n *Node, wanted Word) Word {
	from, to := s.Width(n.args[0]), n.Width()
	switch n.Op {
	case Extract:
		low := n.Value.count()
		return s.values[n.args[0]].and(ones(to).shiftLeft(low).not()).or(wanted.shiftLeft(low))
	case Lookup:
		return s.invertLookup(n, wanted)
	case FloatToFloat:
		return convert(FloatToFloat, wanted, to, from)
	case SignedToFloat, UnsignedToFloat:
		return convert(FloatToSigned, wanted, to, from)
	case FloatToSigned:
		return convert(SignedToFloat, wanted, to, from)
	case FloatToUnsigned:
		return convert(UnsignedToFloat, wanted, to, from)
	default:
		return wanted
	}
}

// margin is how far to step past a bound. Mostly it is not at all: inputs often count loops and
// size arrays, and the nearest value keeps them small.
func (s inverter) margin() Word {
	if s.random.IntN(3) > 0 {
		return Word{}
	}
	return Small(s.random.Uint64N(2 << s.random.IntN(8)))
}

func (s inverter) invertComparison(op Op, left bool, other Word, width int, holds bool) Word {
	distance, downwards := s.margin(), left == holds
	switch {
	case op == Equal && holds:
		return other
	case op == Equal && width == 1:
		return other.not()
	case op == Equal:
		distance, downwards = distance.add(Small(1)), s.random.IntN(4) == 0
	case holds:
		distance = distance.add(Small(1))
	}
	if downwards {
		return other.sub(distance)
	}
	return other.add(distance)
}

func (s inverter) invertInteger(op Op, left bool, own, other, wanted Word, width int) Word {
	switch {
	case op == Add:
		return wanted.sub(other)
	case op == Xor:
		return wanted.xor(other)
	case op == And:
		return own.and(other.not()).or(wanted)
	case op == Or:
		return own.and(other).and(wanted).or(wanted.and(other.not()))
	case op == Mul:
		return s.factor(wanted, other, width)
	case op == Sub && left:
		return wanted.add(other)
	case op == Sub:
		return other.sub(wanted)
	case !left && (op == UnsignedDiv || op == SignedDiv):
		return computeDivision(op, other, wanted, width)
	case !left && (op == UnsignedRem || op == SignedRem):
		return other.sub(wanted)
	case !left:
		return Small(s.random.Uint64N(uint64(width)))
	case op == UnsignedDiv || op == SignedDiv:
		return wanted.mul(other)
	case op == UnsignedRem || op == SignedRem:
		return other.mul(s.margin()).add(wanted)
	case op == ShiftLeft:
		return wanted.shiftRight(other.count())
	default:
		return wanted.shiftLeft(other.count())
	}
}

// factor returns a number that gives the product when multiplied by other, if there is one.
func (s inverter) factor(product, other Word, width int) Word {
	if other == (Word{}) {
		return s.margin().add(Small(1))
	}
	quotient := computeDivision(SignedDiv, product, other, width)
	// The rounded quotient is not exact, but it is what an inequality further up needs.
	if quotient.mul(other).cut(width) == product || s.random.IntN(2) == 0 {
		return quotient.add(s.margin())
	}
	for other.Low&1 == 0 {
		other, product = other.shiftRight(1), product.shiftRight(1)
	}
	// An odd number is its own inverse in three bits, and each step of Newton's method doubles that.
	inverse := other
	for exact := 3; exact < width; exact *= 2 {
		inverse = inverse.mul(Small(2).sub(other.mul(inverse)))
	}
	return product.mul(inverse)
}

func invertFloat(op Op, left bool, other, wanted float64) float64 {
	switch {
	case op == FloatAdd:
		return wanted - other
	case op == FloatMul && other == 0:
		return 1
	case op == FloatMul:
		return wanted / other
	case op == FloatSub && left:
		return wanted + other
	case op == FloatSub:
		return other - wanted
	case left:
		return wanted * other
	default:
		return other / wanted
	}
}

func (s inverter) invertFloatComparison(op Op, left bool, other Word, width int, holds bool) Word {
	x := other.Float(width)
	switch {
	case op == FloatEqual && holds && !math.IsNaN(x):
		return other
	case !holds && s.random.IntN(4) == 0:
		return OfFloat(math.NaN(), width)
	case math.IsNaN(x) || math.IsInf(x, 0):
		return Word{}
	}
	// Steps of every size from the last digit of a float32 up, since rounding may swallow small ones.
	distance := math.Ldexp(max(math.Abs(x), 0x1p-20), 1-s.random.IntN(24))
	if left == holds {
		distance = -distance
	}
	return OfFloat(x+distance, width)
}
