package trace

import "math"

// ID is the paper's execution ID: a Boolean instruction in a calling context.
type ID struct {
	Site    uint32 // an index into program.Program.Sites
	Context uint32 // a hash of the calls on the stack
}

// Flags holds the small facts of a Record. The runtime uses the same bits.
type Flags uint32

// The operands of a record with neither Signed nor Float are unsigned integers.
const (
	True   Flags = 1 << iota // the instruction evaluated to true
	Xor                      // a xor precedes the instruction in its basic block
	Signed                   // the operands are sign-extended integers
	Float                    // the operands are the bits of float64s
)

// Record is one evaluation of a Boolean instruction. Truncations and calls that return a bool have
// the operands 1 and 0, which gives them the paper's branching value of 1.
type Record struct {
	ID
	Left, Right uint64
	Reads       uint32 // how many input values had been read; their kinds give the count of bytes
	Flags       Flags
}

// Direction is the result of the instruction.
func (r *Record) Direction() bool { return r.Flags&True != 0 }

// Key packs the execution ID and the direction, as the runtime does.
func (r *Record) Key() uint64 {
	return uint64(r.Context)<<32 | uint64(r.Site)<<1 | uint64(r.Flags&True)
}

// Value is the paper's branching function, Left - Right. Integers are subtracted exactly and only
// then rounded, so the value is zero only if they are equal. Floats may give NaN or an infinity.
func (r *Record) Value() float64 {
	if r.Flags&Float != 0 {
		return math.Float64frombits(r.Left) - math.Float64frombits(r.Right)
	}
	// Flipping the sign bits orders signed operands as unsigned ones and keeps their difference.
	bias := uint64(r.Flags&Signed) << 61
	if r.Left^bias < r.Right^bias {
		return -float64(r.Right - r.Left)
	}
	return float64(r.Left - r.Right)
}

// Outcome numbers a direction of a site, as the runtime does.
func Outcome(site uint32, direction bool) uint32 {
	if direction {
		return 2*site + 1
	}
	return 2 * site
}

// Outcome is the number of the direction that the instruction took.
func (r *Record) Outcome() uint32 { return 2*r.Site + uint32(r.Flags&True) }
