// Package analysis holds the paper's four input generation analyses, and the repair of a path that
// goes past it. Each works on one node of the execution tree, which it knows only as a Target.
package analysis

import (
	"errors"
	"math/bits"
	"math/rand/v2"
	"slices"

	"seltzer/fuzz/input"
	"seltzer/fuzz/trace"
)

// Runner executes inputs and visits their results in order.
type Runner func(inputs []input.Input, visit trace.Visitor) error

// MaxVariables bounds the variables of one node. Each costs a run in every step of a descent, and a
// condition on more values than this can nearly always be flipped through some of them.
const MaxVariables = 64

// Variable is an input value that has sensitive bits.
type Variable struct {
	Index uint32
	Bytes uint8 // bit i says that byte i is sensitive, counting from the lowest
}

// Whole returns a value of an input as a variable whose bits are all sensitive.
func Whole(in input.Input, index int) Variable {
	return Variable{Index: uint32(index), Bytes: uint8(1<<in.Kinds[index].Size() - 1)}
}

// mask returns the sensitive bits of the variable.
func (v Variable) mask(kind input.Kind) uint64 {
	if kind == input.Bool {
		return 1
	}
	var mask uint64
	for i := range kind.Size() {
		mask |= uint64(v.Bytes>>i&1) * 0xff << (8 * i)
	}
	return mask
}

// SensitiveBytes counts the sensitive bytes of the variables.
func SensitiveBytes(variables []Variable) int {
	count := 0
	for _, v := range variables {
		count += bits.OnesCount8(v.Bytes)
	}
	return count
}

// Target is a node of the execution tree.
type Target struct {
	Input input.Input
	// Trace is what Input does up to the node, whose record is the last.
	Trace []trace.Record
	// Variables holds the node's sensitive bits, in the order of the input.
	Variables []Variable
}

func (t *Target) depth() int            { return len(t.Trace) - 1 }
func (t *Target) record() *trace.Record { return &t.Trace[t.depth()] }

// reads is the number of values that the program reads before the record at a depth.
func (t *Target) reads(depth int) int { return min(int(t.Trace[depth].Reads), t.Input.Len()) }

// Typed reports whether the node suits the typed minimization and not the binary one.
func (t *Target) Typed() bool {
	return t.record().Flags&trace.Xor == 0 && !slices.ContainsFunc(t.Variables, func(v Variable) bool {
		return t.Input.Kinds[v.Index] == input.Untyped
	})
}

// mapped returns how many records of a run are mapped to the nodes on the target's path. The last
// of them may have taken the other direction.
func (t *Target) mapped(records []trace.Record) int {
	path := t.Trace[:min(len(t.Trace), len(records))]
	for i := range path {
		if records[i].ID != path[i].ID {
			return i
		}
		if (records[i].Flags^path[i].Flags)&trace.True != 0 {
			return i + 1
		}
	}
	return len(path)
}

// Analyzer runs one analysis at a time. It keeps what bitshare has learnt, and its buffers.
type Analyzer struct {
	// FromBest makes the descents start from the target's own input, before the paper's seeds.
	FromBest bool

	random      *rand.Rand
	batch       batch
	probe       probe
	sensitivity sensitivity
	typed       typedDescent
	shared      map[outcome][]string
}

// New returns an analyzer that executes inputs with run.
func New(run Runner, random *rand.Rand) *Analyzer {
	a := &Analyzer{random: random, shared: map[outcome][]string{}}
	a.batch.init(run)
	a.probe.init(&a.batch)
	return a
}

// The two ends of an analysis that are not failures.
var (
	errFlipped = errors.New("the node is flipped")
	errSpent   = errors.New("the analysis has spent its budget")
)

// conclude turns the error that ended an analysis into its result.
func conclude(err error) (flipped bool, failure error) {
	if errors.Is(err, errFlipped) || errors.Is(err, errSpent) {
		return errors.Is(err, errFlipped), nil
	}
	return false, err
}

// resize returns a slice of the given length and any content, in the memory of s if that is enough.
func resize[T any](s []T, length int) []T { return slices.Grow(s[:0], length)[:length] }
