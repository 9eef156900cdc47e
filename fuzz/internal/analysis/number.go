package analysis

import (
	"math"

	"seltzer/fuzz/input"
	"seltzer/fuzz/trace"
)

// value is a value of a branching function. A float64 cannot tell 2^60 from 2^60+1, which would
// hide the slope of a 64-bit comparison, so the bits that rounding drops are kept beside it.
type value struct {
	rounded, rest float64
}

// failure is the distance of a run that misses the node, or whose value there is not finite.
var failure = value{rounded: math.Inf(1)}

func valueOf(record *trace.Record) value {
	rounded := record.Value()
	if record.Flags&trace.Float != 0 || math.Abs(rounded) < 1<<53 {
		return value{rounded: rounded}
	}
	difference, sign := record.Left-record.Right, 1.0
	if rounded < 0 {
		difference, sign = -difference, -1
	}
	const low = 1<<11 - 1
	return value{sign * float64(difference&^low), sign * float64(difference&low)}
}

// distanceOf is |f|.
func distanceOf(record *trace.Record) value {
	v := valueOf(record)
	switch {
	case !finite(v.rounded):
		return failure
	case v.rounded < 0:
		return value{-v.rounded, -v.rest}
	}
	return v
}

func (v value) minus(w value) float64 { return (v.rounded - w.rounded) + (v.rest - w.rest) }
func (v value) less(w value) bool     { return v.minus(w) < 0 }

func finite(x float64) bool { return x-x == 0 }

// bounds returns the least and the greatest value of an integer kind.
func bounds(kind input.Kind) (least, greatest uint64) {
	if kind.Signed() {
		greatest = 1<<(8*kind.Size()-1) - 1
		return ^greatest, greatest
	}
	return 0, kind.Normalize(math.MaxUint64)
}

// add returns bits + delta, rounded and clamped to the kind. Integers are added exactly.
func add(kind input.Kind, bits uint64, delta float64) uint64 {
	if delta == 0 || math.IsNaN(delta) {
		return bits
	}
	if kind.Float() {
		limit := math.MaxFloat64
		if kind == input.Float32 {
			limit = math.MaxFloat32
		}
		return kind.FloatBits(max(-limit, min(limit, kind.Number(bits)+delta)))
	}
	least, greatest := bounds(kind)
	step := uint64(math.MaxUint64)
	if size := math.Round(math.Abs(delta)); size < 1<<64 {
		step = uint64(size)
	}
	if delta < 0 {
		return bits - min(step, bits-least)
	}
	return bits + min(step, greatest-bits)
}

// addWrapping is add, but for integers that wrap around as the program's own sums do.
func addWrapping(kind input.Kind, bits uint64, delta float64) uint64 {
	size := math.Round(math.Abs(delta))
	switch {
	case kind.Float() || math.IsNaN(size) || size >= 1<<64:
		return add(kind, bits, delta)
	case delta < 0:
		return kind.Normalize(bits - uint64(size))
	default:
		return kind.Normalize(bits + uint64(size))
	}
}

// difference returns to - from, exactly if it is small.
func difference(kind input.Kind, to, from uint64) float64 {
	if kind.Float() {
		return kind.Number(to) - kind.Number(from)
	}
	return float64(int64(to - from))
}

// spacing is the distance from a float to the next one away from zero.
func spacing(kind input.Kind, bits uint64) float64 {
	return math.Abs(kind.Number(bits+1) - kind.Number(bits))
}
