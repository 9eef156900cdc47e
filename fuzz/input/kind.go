package input

import "math"

// Kind is the C type that the program read a value as. The runtime uses the same numbers.
type Kind uint8

// The kinds of value. A 128-bit integer takes two places in an input: a Low128, then its high half.
const (
	Untyped Kind = iota // one byte of __VERIFIER_nondet_memory
	Bool
	Int8
	Uint8
	Int16
	Uint16
	Int32
	Uint32
	Int64
	Uint64
	Float32
	Float64
	Low128
	HighInt128
	HighUint128
	kindCount
)

var kindSizes = [kindCount]uint8{1, 1, 1, 1, 2, 2, 4, 4, 8, 8, 4, 8, 8, 8, 8}

// Valid reports whether k is one of the kinds above.
func (k Kind) Valid() bool { return k < kindCount }

// Size is the number of bytes that a value of this kind has.
func (k Kind) Size() int { return int(kindSizes[k]) }

// Signed reports whether k is a signed integer.
func (k Kind) Signed() bool {
	return k == Int8 || k == Int16 || k == Int32 || k == Int64 || k == HighInt128
}

// Float reports whether k is a floating-point type.
func (k Kind) Float() bool { return k == Float32 || k == Float64 }

// Normalize returns bits as a run hands them back: cut to the kind's size, then sign-extended if
// the kind is signed. Of a Bool only the lowest bit counts.
func (k Kind) Normalize(bits uint64) uint64 {
	unused := 64 - 8*k.Size()
	switch {
	case k == Bool:
		return bits & 1
	case k.Signed():
		return uint64(int64(bits<<unused) >> unused)
	default:
		return bits << unused >> unused
	}
}

// Number returns the value that normalized bits stand for, rounded where a float64 cannot hold it.
func (k Kind) Number(bits uint64) float64 {
	switch {
	case k == Float32:
		return float64(math.Float32frombits(uint32(bits)))
	case k == Float64:
		return math.Float64frombits(bits)
	case k.Signed():
		return float64(int64(bits))
	default:
		return float64(bits)
	}
}

// FloatBits returns the bits of x as a value of k, which must be Float32 or Float64.
func (k Kind) FloatBits(x float64) uint64 {
	if k == Float32 {
		return uint64(math.Float32bits(float32(x)))
	}
	return math.Float64bits(x)
}
