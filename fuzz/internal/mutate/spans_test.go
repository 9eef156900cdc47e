package mutate

import (
	"slices"
	"testing"

	"seltzer/fuzz/input"
	"seltzer/fuzz/target"
)

// afterNumber returns the slots of a number and of the bytes that follow it.
func afterNumber(kind input.Kind, number uint64, text string) []target.Slot {
	slots := []target.Slot{{Value: number, Place: 1, Kind: uint32(kind)}}
	for _, letter := range []byte(text) {
		slots = append(slots, target.Slot{Value: uint64(letter), Place: 2, Kind: uint32(input.Int8)})
	}
	return slots
}

func TestASpanKnowsWhatDecidesItsLength(t *testing.T) {
	for name, c := range map[string]struct {
		kind        input.Kind
		number      uint64
		row         int
		fillsBuffer bool
		want        span
	}{
		"a length":                     {input.Int32, 6, 0, true, span{1, 6, 6, target.Counted, 0}},
		"a length with the terminator": {input.Int32, 7, 0, true, span{1, 6, 6, target.Counted, 0}},
		"a float is no length":         {input.Float64, 6, 0, true, span{1, 6, 6, target.Fixed, noCounter}},
		"a fixed buffer":               {input.Int32, 99, 0, true, span{1, 6, 6, target.Fixed, noCounter}},
		"parsed as it is read":         {input.Int32, 99, 0, false, span{1, 6, 6, target.Free, noCounter}},
		"a list of arguments":          {input.Int32, 3, 3, true, span{1, 6, 3, target.Fixed, 0}},
	} {
		if got := describeSpan(afterNumber(c.kind, c.number, "abcdef"), 1, 6, c.row, c.fillsBuffer); got != c.want {
			t.Errorf("%s: got %+v, want %+v", name, got, c.want)
		}
	}
}

func TestAListsCounterFollowsItsTexts(t *testing.T) {
	slots := afterNumber(input.Int32, 2, "abcdef")
	list := describeSpan(slots, 1, 6, 3, true)
	if got := list.withRow(slots, 1, afterNumber(input.Int32, 0, "xy")[1:]); !slices.Equal(got, afterNumber(input.Int32, 3, "abcxy\x00def")) {
		t.Errorf("with a further text: %v", got)
	}
	if got := list.withoutRow(slots, 0); !slices.Equal(got, afterNumber(input.Int32, 1, "def")) {
		t.Errorf("without the first text: %v", got)
	}
	if !slices.Equal(slots, afterNumber(input.Int32, 2, "abcdef")) {
		t.Errorf("the original has become %v", slots)
	}
}
