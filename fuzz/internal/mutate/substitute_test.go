package mutate

import (
	"math"
	"slices"
	"testing"

	"seltzer/fuzz/input"
	"seltzer/fuzz/target"
	"seltzer/fuzz/trace"
)

func slot(kind input.Kind, value int64) target.Slot {
	return target.Slot{Value: kind.Normalize(uint64(value)), Kind: uint32(kind)}
}

func double(x float64) int64 { return int64(math.Float64bits(x)) }

// substitute considers one comparison that follows the reads of all the slots.
func substitute(slots []target.Slot, left, right int64, flags trace.Flags) substitution {
	s := substitution{slots: slots, seen: map[target.Patch]bool{}}
	s.consider(trace.Record{Left: uint64(left), Right: uint64(right), Reads: uint32(len(slots)), Flags: flags})
	return s
}

func TestOperandsAreFoundThroughTransforms(t *testing.T) {
	for name, c := range map[string]struct {
		kind               input.Kind
		value, left, right int64
		flags              trace.Flags
		want               int64
	}{
		"as it is":            {input.Int32, 1234, 1234, 777, trace.Signed, 777},
		"on the right":        {input.Int32, 1234, 777, 1234, trace.Signed, 777},
		"just past the other": {input.Int32, 1234, 1234, 777, trace.Signed, 776},
		"negated":             {input.Int32, 1234, -1234, 777, trace.Signed, -777},
		"read as unsigned":    {input.Int32, -5, 0xfffffffb, 777, 0, 777},
		"read as signed":      {input.Uint8, 251, -5, 17, trace.Signed, 17},
		"cut to a byte":       {input.Uint32, 0x123456, 0x56, 0x78, 0, 0x123478},
		"converted to float":  {input.Int32, 12, double(12), double(-40), trace.Float, -40},
		"a negated double":    {input.Float64, double(2.5), double(-2.5), double(9), trace.Float, double(-9)},
		"a double's top half": {input.Float64, double(2.5), 0x40040000, 0x7ff00000, 0, double(math.Inf(1))},
	} {
		// The last two values are moved by the operands' difference wherever those come from.
		slots := []target.Slot{slot(c.kind, c.value), slot(input.Int64, 1<<50), slot(input.Int64, 1<<51)}
		want := target.Patch{Value: slot(c.kind, c.want).Value}
		if got := substitute(slots, c.left, c.right, c.flags).patches; !slices.Contains(got, want) {
			t.Errorf("%s: %+v is not among %+v", name, want, got)
		}
	}
}

func TestTheLatestValueMovesWithItsOperand(t *testing.T) {
	for name, c := range map[string]struct{ left, want int64 }{
		"x + 100":  {1000 + 100, 5000 - 100},
		"3000 - x": {3000 - 1000, 3000 - 5000},
		"x ^ 77":   {1000 ^ 77, 5000 ^ 77},
	} {
		got := substitute([]target.Slot{slot(input.Int32, 1000)}, c.left, 5000, trace.Signed).patches
		if !slices.Contains(got, target.Patch{Value: uint64(c.want)}) {
			t.Errorf("%s == 5000: %d is not among %+v", name, c.want, got)
		}
	}
}

func TestBytesOfOneOperandChangeInOneRunThatGoesFirst(t *testing.T) {
	s := substitute([]target.Slot{slot(input.Untyped, 0x34), slot(input.Untyped, 0x12)}, 0x12, 0x99, 0)
	s.consider(trace.Record{Left: 0x1234, Right: 0xbeef, Reads: 2})
	got := s.patches
	if len(got) < 2 || got[0].Continues == 0 || got[1].Continues != 0 ||
		got[0].Index != 0 || byte(got[0].Value) != 0xef || got[1].Index != 1 || byte(got[1].Value) != 0xbe {
		t.Errorf("got %+v", got)
	}
}

func TestAZeroGivesAHintOnlyIfJustRead(t *testing.T) {
	zero, other := slot(input.Int32, 0), slot(input.Int32, 9999)
	if hints := substitute([]target.Slot{other, zero}, 0, 42, trace.Signed).hints; !slices.Equal(hints, []target.Patch{{Value: 42, Index: 1}}) {
		t.Errorf("the latest value got the hints %+v", hints)
	}
	if hints := substitute([]target.Slot{zero, other}, 0, 42, trace.Signed).hints; len(hints) > 0 {
		t.Errorf("an earlier value got the hints %+v", hints)
	}
}

func TestTheFactorsOfAProductChangeInOneRun(t *testing.T) {
	for name, product := range map[string]func(x, y int64) int64{
		"x * y":         func(x, y int64) int64 { return x * y },
		"3 * x * x * y": func(x, y int64) int64 { return 3 * x * x * y },
		"a square":      func(x, y int64) int64 { return x * y * x * y },
	} {
		for _, want := range [][2]int64{{1009, 30011}, {30011, 1009}} {
			got := substitute([]target.Slot{slot(input.Int32, 35), slot(input.Int32, 22)}, product(35, 22), product(want[0], want[1]), 0).patches
			first := slices.Index(got, target.Patch{Value: uint64(want[0]), Continues: 1})
			if first < 0 || got[first+1] != (target.Patch{Value: uint64(want[1]), Index: 1}) {
				t.Errorf("%s: %v is not among %+v", name, want, got)
			}
		}
	}
}
