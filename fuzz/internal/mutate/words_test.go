package mutate

import (
	"math"
	"slices"
	"testing"

	"seltzer/fuzz/input"
	"seltzer/fuzz/target"
	"seltzer/fuzz/trace"
)

// compareStrings returns the records that strcmp leaves.
func compareStrings(site uint32, left, right string) (records []trace.Record) {
	left, right = left+"\x00", right+"\x00"
	for i := 0; i == 0 || left[i-1] == right[i-1] && left[i-1] != 0; i++ {
		records = append(records, trace.Record{
			ID: trace.ID{Site: site}, Left: uint64(left[i]), Right: uint64(right[i]), Reads: math.MaxUint32,
		})
	}
	return records
}

func TestTheLongestPrefixOfEachSiteIsSpelledOn(t *testing.T) {
	const text = "s\x00selt\x00se\x00\xe9t\x00\x00\x00\x00\x00\x00\x00\x00"
	s := substitution{seen: map[target.Patch]bool{}}
	for _, letter := range []byte(text) {
		s.slots = append(s.slots, slot(input.Int8, int64(letter)))
	}
	records := slices.Concat(
		compareStrings(1, "seltzer", "seltzer"),
		compareStrings(1, "s", "seltzer"),
		compareStrings(1, "selt", "seltzer"),
		compareStrings(1, "se", "seltzer"),
		compareStrings(2, "\xe9t\xe9", "\xe9t"),
		compareStrings(3, "se", "sea"),
	)
	for _, w := range longestWords(records, func(r *trace.Record) bool { return r.Site != 3 }) {
		s.spellOn(w)
	}
	want := []target.Patch{{Index: 6, Value: 'z'}, {Index: 12, Value: slot(input.Int8, 0xe9).Value}}
	if !slices.Equal(s.patches, want) {
		t.Errorf("got the patches %+v, want %+v", s.patches, want)
	}
}

func TestAWideOperandGoesIntoBytesThatAreAllZero(t *testing.T) {
	got := substitute(slices.Repeat([]target.Slot{slot(input.Int8, 0)}, 12), 0, 0x64636261, 0).patches
	for start := range uint32(9) {
		first := slices.Index(got, target.Patch{Value: 'a', Index: start, Continues: 1})
		if first < 0 || got[first+3] != (target.Patch{Value: 'd', Index: start + 3}) {
			t.Errorf("no run of patches starts at %d in %+v", start, got)
		}
	}
}
