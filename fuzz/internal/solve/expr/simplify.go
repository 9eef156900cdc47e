package expr

// deepestNesting bounds the stack: a rule may follow a chain as long as the run that made it.
const deepestNesting = 2000

// simplify returns a simpler expression that equals n, or none.
//
// C computes in int what it stores in a char or a flag. Most rules here undo that: they move
// extensions outwards and truncations inwards, so that the solver sees each operation at the least
// width that it needs.
func (g *Graph) simplify(n *Node) ID {
	if n.Op == Const || n.Op == Variable {
		return none
	}
	a, b, c := g.nodes[n.args[0]], g.nodes[n.args[1]], g.nodes[n.args[2]]
	if a.Op == Const && b.Op == Const && c.Op == Const { // as a missing operand is
		return g.Const(n.Width(), g.compute(n, a.Value, b.Value, c.Value))
	}
	if g.nesting > deepestNesting {
		return none
	}
	switch n.Op {
	case Select:
		return g.simplifySelect(n.args[0], n.args[1], n.args[2])
	case Extract:
		return g.simplifyExtract(a, n.Value.count(), n.Width())
	case ZeroExtend, SignExtend:
		if a.Op == n.Op || a.Op == ZeroExtend {
			return g.Convert(a.Op, a.args[0], n.Width())
		}
		return none
	case Concat:
		return g.simplifyConcat(n, a, b)
	case FloatToFloat, SignedToFloat, UnsignedToFloat, FloatToSigned, FloatToUnsigned,
		FloatAdd, FloatSub, FloatMul, FloatDiv, FloatEqual, FloatLess, FloatCall, Lookup:
		return none
	default:
		return g.simplifyInteger(n.Op, n.args[0], n.args[1])
	}
}

func (g *Graph) simplifyInteger(op Op, a, b ID) ID {
	id := none
	switch {
	case a == b:
		id = g.withItself(op, a)
	case g.constant(b):
		id = g.withConstant(op, a, b)
	case op == Or && g.Width(a) == 1:
		id = g.rejoin(a, b)
	}
	if id == none {
		id = g.narrow(op, a, b)
	}
	return id
}

// rejoin simplifies "a or b" where they are the two sides of one merged branch.
func (g *Graph) rejoin(a, b ID) ID {
	if g.opposite(a, b) {
		return True
	}
	if x, y := g.nodes[a], g.nodes[b]; x.Op == And && y.Op == And {
		for i := range 2 {
			for j := range 2 {
				if x.args[i] == y.args[j] && g.opposite(x.args[1-i], y.args[1-j]) {
					return x.args[i]
				}
			}
		}
	}
	return none
}

func (g *Graph) opposite(a, b ID) bool {
	innerA, negatedA := g.Negated(a)
	innerB, negatedB := g.Negated(b)
	return innerA == innerB && negatedA != negatedB
}

func (g *Graph) withItself(op Op, a ID) ID {
	switch op {
	case And, Or:
		return a
	case Sub, Xor:
		return g.Const(g.Width(a), Word{})
	case Equal:
		return True
	case UnsignedLess, SignedLess:
		return False
	default:
		return none
	}
}

// withNeutral handles the constants that leave an operation nothing to do.
func (g *Graph) withNeutral(op Op, a, b ID) ID {
	value := g.nodes[b].Value
	zero, one, all := value == Word{}, value == Small(1), value == ones(g.Width(b))
	switch {
	case zero && (op == And || op == Mul), all && op == Or:
		return b
	case zero && (op == Add || op == Or || op == Xor || op == ShiftLeft || op == ShiftRight || op == SignedShiftRight),
		one && (op == Mul || op == UnsignedDiv), all && op == And:
		return a
	case zero && op == UnsignedLess:
		return False
	}
	return none
}

func (g *Graph) withConstant(op Op, a, b ID) ID {
	if id := g.withNeutral(op, a, b); id != none {
		return id
	}
	left, value, width := g.nodes[a], g.nodes[b].Value, g.Width(a)
	switch {
	case op == Sub:
		return g.Binary(Add, a, g.Const(width, value.negate()))
	case op == Mul && value == ones(width):
		return g.Binary(Sub, g.Const(width, Word{}), a)
	case op == ShiftRight && value.count() < width:
		return g.Convert(ZeroExtend, g.Extract(a, value.count(), width-value.count()), width)
	case op == SignedShiftRight && value.count() < width:
		return g.Convert(SignExtend, g.Extract(a, value.count(), width-value.count()), width)
	case op == Equal:
		return g.equalConstant(a, b)
	case op == left.Op && op.commutes() && g.constant(left.args[1]):
		return g.Binary(op, left.args[0], g.Binary(op, left.args[1], b))
	}
	return none
}

func (g *Graph) equalConstant(a, b ID) ID {
	switch left := g.nodes[a]; {
	case b == True:
		return a
	case b == False:
		return g.Not(a)
	case g.unsignedWidth(b) > g.unsignedWidth(a), g.signedWidth(b) > g.signedWidth(a):
		return False
	case left.Op == Add && g.constant(left.args[1]) && g.nodes[left.args[0]].Op == Variable:
		// Only for a variable: on a counter in a loop, this would compare each round with each number.
		return g.Binary(Equal, left.args[0], g.Binary(Sub, b, left.args[1]))
	case left.Op == Lookup:
		return g.lookupEquals(&left, g.nodes[b].Value)
	case left.Op == Select && (g.constant(left.args[1]) || g.constant(left.args[2])):
		return g.Select(left.args[0], g.Binary(Equal, left.args[1], b), g.Binary(Equal, left.args[2], b))
	}
	return none
}

// unsignedWidth is a number of bits from which zero extension gives the expression.
func (g *Graph) unsignedWidth(id ID) int {
	switch n := &g.nodes[id]; n.Op {
	case Const:
		return max(1, n.Value.length())
	case ZeroExtend:
		return g.Width(n.args[0])
	default:
		return n.Width()
	}
}

// signedWidth is a number of bits from which sign extension gives the expression.
func (g *Graph) signedWidth(id ID) int {
	switch n := &g.nodes[id]; {
	case n.Op == Const && n.Value.negative(n.Width()):
		return n.Value.extend(n.Width()).not().length() + 1
	case n.Op == Const:
		return n.Value.length() + 1
	case n.Op == SignExtend:
		return g.Width(n.args[0])
	default:
		return min(n.Width(), g.unsignedWidth(id)+1)
	}
}

// neededWidths tells in how many bits an operation is exact, if its result is then extended with
// zeros and if it is extended with its sign.
func (g *Graph) neededWidths(op Op, a, b ID) (unsigned, signed int) {
	unsignedA, unsignedB := g.unsignedWidth(a), g.unsignedWidth(b)
	signedA, signedB := g.signedWidth(a), g.signedWidth(b)
	unsigned, signed = max(unsignedA, unsignedB), max(signedA, signedB)
	switch op {
	case And:
		return min(unsignedA, unsignedB), signed
	case Or, Xor, Select, Equal, UnsignedLess, SignedLess:
		return unsigned, signed
	case Add:
		return unsigned + 1, signed + 1
	case Sub:
		return MaxWidth, signed + 1
	case Mul:
		return unsignedA + unsignedB, signedA + signedB
	case UnsignedRem:
		return unsigned, MaxWidth
	case SignedRem:
		return unsigned, signed
	case UnsignedDiv, SignedDiv:
		if g.constant(b) && g.nodes[b].Value != (Word{}) {
			return unsigned, MaxWidth
		}
	case ShiftLeft:
		if shift := g.nodes[b].Value.count(); g.constant(b) {
			return unsignedA + shift, MaxWidth
		}
	default:
	}
	return MaxWidth, MaxWidth
}

// unsignedOp is what an operation amounts to on operands that are not negative.
func (op Op) unsignedOp() Op {
	switch op {
	case SignedLess:
		return UnsignedLess
	case SignedDiv:
		return UnsignedDiv
	case SignedRem:
		return UnsignedRem
	default:
		return op
	}
}

func (g *Graph) narrow(op Op, a, b ID) ID {
	unsigned, signed := g.neededWidths(op, a, b)
	needed, extension, width := signed, SignExtend, g.Width(a)
	if unsigned <= signed && unsigned < width {
		needed, extension, op = unsigned, ZeroExtend, op.unsignedOp()
	}
	if needed >= width {
		return none
	}
	result := g.Binary(op, g.Extract(a, 0, needed), g.Extract(b, 0, needed))
	if op >= Equal {
		return result
	}
	return g.Convert(extension, result, width)
}

func (g *Graph) simplifySelect(condition, a, b ID) ID {
	if inner, negated := g.Negated(condition); negated {
		return g.Select(inner, b, a)
	}
	switch {
	case condition == True, a == b:
		return a
	case condition == False:
		return b
	case a == True:
		return g.Binary(Or, condition, b)
	case a == False:
		return g.Binary(And, g.Not(condition), b)
	case b == True:
		return g.Binary(Or, g.Not(condition), a)
	case b == False:
		return g.Binary(And, condition, a)
	}
	unsigned, signed := g.neededWidths(Select, a, b)
	needed, extension := unsigned, ZeroExtend
	if signed < unsigned {
		needed, extension = signed, SignExtend
	}
	if needed >= g.Width(a) {
		return none
	}
	return g.Convert(extension, g.Select(condition, g.Extract(a, 0, needed), g.Extract(b, 0, needed)), g.Width(a))
}

func (g *Graph) simplifyExtract(from Node, low, width int) ID {
	a, b := from.args[0], from.args[1]
	switch from.Op {
	case Extract:
		return g.Extract(a, low+from.Value.count(), width)
	case ZeroExtend, SignExtend:
		if from.Op == ZeroExtend && low >= g.Width(a) {
			return g.Const(width, Word{})
		}
		low = min(low, g.Width(a)-1)
		return g.Convert(from.Op, g.Extract(a, low, min(width, g.Width(a)-low)), width)
	case Concat:
		if low >= g.Width(b) {
			return g.Extract(a, low-g.Width(b), width)
		}
		if low+width <= g.Width(b) {
			return g.Extract(b, low, width)
		}
	case And, Or, Xor, Add, Sub, Mul:
		// Going inwards at every offset would copy a long computation once for each of its bits.
		if low == 0 {
			return g.Binary(from.Op, g.Extract(a, 0, width), g.Extract(b, 0, width))
		}
	case Select:
		if low == 0 {
			return g.Select(a, g.Extract(b, 0, width), g.Extract(from.args[2], 0, width))
		}
	default:
	}
	return none
}

func (g *Graph) simplifyConcat(n *Node, high, low Node) ID {
	switch {
	case high.Op == Const && high.Value == Word{}:
		return g.Convert(ZeroExtend, n.args[1], n.Width())
	case high.Op == Extract && low.Op == Extract && high.args[0] == low.args[0] &&
		high.Value.count() == low.Value.count()+low.Width():
		return g.Extract(low.args[0], low.Value.count(), n.Width())
	}
	return none
}
