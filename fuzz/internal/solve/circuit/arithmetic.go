package circuit

import (
	"slices"

	"seltzer/fuzz/internal/solve/expr"
)

func (c *Circuit) arithmetic(op expr.Op, a, b Bits) Bits {
	switch op {
	case expr.Add:
		return c.sum(a, b, False)
	case expr.Sub:
		return c.sum(a, b.inverted(), True)
	case expr.Mul:
		return c.product(a, b)
	case expr.ShiftLeft:
		return c.shift(a, b, -1, False)
	case expr.ShiftRight:
		return c.shift(a, b, 1, False)
	case expr.SignedShiftRight:
		return c.shift(a, b, 1, a.sign())
	}
	negativeA, negativeB := False, False
	if op == expr.SignedDiv || op == expr.SignedRem {
		negativeA, negativeB = a.sign(), b.sign()
	}
	quotient, remainder := c.divide(c.negatedIf(negativeA, a), c.negatedIf(negativeB, b))
	if op == expr.UnsignedDiv || op == expr.SignedDiv {
		return c.negatedIf(c.Xor(negativeA, negativeB), quotient)
	}
	return c.negatedIf(negativeA, remainder)
}

func (c *Circuit) majority(a, b, carry Wire) Wire {
	switch {
	case a <= True:
		return c.Choose(b, c.Or(a, carry), c.And(a, carry))
	case b <= True || carry <= True:
		return c.majority(min(b, carry), a, max(b, carry))
	}
	return c.Choose(c.Xor(a, b), carry, a)
}

func (c *Circuit) sum(a, b Bits, carry Wire) Bits {
	return each(len(a), func(i int) Wire {
		bit := c.Xor(c.Xor(a[i], b[i]), carry)
		carry = c.majority(a[i], b[i], carry)
		return bit
	})
}

func (c *Circuit) negatedIf(negative Wire, a Bits) Bits {
	return c.sum(each(len(a), func(i int) Wire { return c.Xor(a[i], negative) }), make(Bits, len(a)), negative)
}

func (c *Circuit) product(a, b Bits) Bits {
	total := make(Bits, len(a))
	for place, bit := range b {
		if bit != False {
			row := each(len(a)-place, func(i int) Wire { return c.And(a[i], bit) })
			copy(total[place:], c.sum(total[place:], row, False))
		}
	}
	return total
}

// divide is long division. As in SMT-LIB, dividing by zero gives all ones and leaves the dividend.
func (c *Circuit) divide(a, b Bits) (quotient, remainder Bits) {
	// The remainder is less than the divisor, so a small constant keeps it to a few bits.
	width := len(b)
	if slices.Contains(b, True) {
		for b[width-1] == False {
			width--
		}
	}
	divisor := append(slices.Clone(b[:width]), False)
	quotient, remainder = make(Bits, len(a)), make(Bits, width)
	for i := len(a) - 1; i >= 0; i-- {
		partial := append(Bits{a[i]}, remainder...)
		quotient[i] = c.less(partial, divisor).Not()
		remainder = c.choose(quotient[i], c.sum(partial, divisor.inverted(), True), partial)[:width]
	}
	return quotient, each(len(a), func(i int) Wire { return remainder.at(i, False) })
}

// shift moves the bits down by a count, or up if the direction is -1.
func (c *Circuit) shift(a, count Bits, direction int, filler Wire) Bits {
	const farthest = 8 // a shift by 1<<8 leaves nothing of any width
	for place, bit := range count {
		distance := direction << min(place, farthest)
		a = c.choose(bit, each(len(a), func(i int) Wire { return a.at(i+distance, filler) }), a)
	}
	return a
}
