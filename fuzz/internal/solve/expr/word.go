package expr

import (
	"math/big"
	"math/bits"
)

// MaxWidth is the number of bits in the widest expression.
const MaxWidth = 128

// Word is the value of an expression. The bits above the expression's width are zero.
type Word struct{ Low, High uint64 }

// Small returns the word for a number that fits 64 bits.
func Small(x uint64) Word { return Word{Low: x} }

func truth(b bool) Word {
	if b {
		return Small(1)
	}
	return Word{}
}

func ones(width int) Word { return Word{}.not().cut(width) }

func signBit(width int) Word { return Small(1).shiftLeft(width - 1) }

func (w Word) cut(width int) Word {
	if width <= 64 {
		return Word{Low: w.Low & (1<<width - 1)}
	}
	return Word{w.Low, w.High & (1<<(width-64) - 1)}
}

func (w Word) negative(width int) bool { return w.shiftRight(width-1).Low&1 != 0 }

// extend copies the sign of a value of that width into all higher bits.
func (w Word) extend(width int) Word {
	if w.negative(width) {
		return w.or(ones(width).not())
	}
	return w
}

func (w Word) magnitude(width int) Word {
	if w.negative(width) {
		return w.negate().cut(width)
	}
	return w
}

func (w Word) length() int {
	if w.High != 0 {
		return 64 + bits.Len64(w.High)
	}
	return bits.Len64(w.Low)
}

func (w Word) not() Word       { return Word{^w.Low, ^w.High} }
func (w Word) negate() Word    { return Word{}.sub(w) }
func (w Word) and(v Word) Word { return Word{w.Low & v.Low, w.High & v.High} }
func (w Word) or(v Word) Word  { return Word{w.Low | v.Low, w.High | v.High} }
func (w Word) xor(v Word) Word { return Word{w.Low ^ v.Low, w.High ^ v.High} }

func (w Word) less(v Word) bool { return w.High < v.High || w.High == v.High && w.Low < v.Low }

func (w Word) add(v Word) Word {
	low, carry := bits.Add64(w.Low, v.Low, 0)
	return Word{low, w.High + v.High + carry}
}

func (w Word) sub(v Word) Word {
	low, borrow := bits.Sub64(w.Low, v.Low, 0)
	return Word{low, w.High - v.High - borrow}
}

func (w Word) mul(v Word) Word {
	high, low := bits.Mul64(w.Low, v.Low)
	return Word{low, high + w.Low*v.High + w.High*v.Low}
}

// divide follows SMT-LIB: by zero, the quotient has all bits set and the remainder is w.
func (w Word) divide(v Word) (quotient, remainder Word) {
	switch {
	case v == Word{}:
		return v.not(), w
	case w.High|v.High == 0:
		return Small(w.Low / v.Low), Small(w.Low % v.Low)
	}
	quotient = fromBig(new(big.Int).Quo(w.Big(), v.Big()))
	return quotient, w.sub(quotient.mul(v))
}

func (w Word) shiftLeft(n int) Word {
	if n >= 64 {
		return Word{High: w.Low << (n - 64)}
	}
	return Word{w.Low << n, w.High<<n | w.Low>>(64-n)}
}

func (w Word) shiftRight(n int) Word {
	if n >= 64 {
		return Word{Low: w.High >> (n - 64)}
	}
	return Word{w.Low>>n | w.High<<(64-n), w.High >> n}
}

// count reads w as the distance of a shift.
func (w Word) count() int {
	if w.High != 0 || w.Low > MaxWidth {
		return MaxWidth
	}
	return int(w.Low)
}

// Big returns w as an unsigned number.
func (w Word) Big() *big.Int {
	n := new(big.Int).SetUint64(w.High)
	return n.Lsh(n, 64).Or(n, new(big.Int).SetUint64(w.Low))
}

// fromBig returns the lowest bits of n in two's complement.
func fromBig(n *big.Int) Word {
	mask := new(big.Int).SetUint64(^uint64(0))
	high := new(big.Int).Rsh(n, 64)
	return Word{new(big.Int).And(n, mask).Uint64(), high.And(high, mask).Uint64()}
}
