package analysis

import (
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"seltzer/fuzz/input"
)

// sensitive returns the variables that the analysis reports, by depth.
func (b *bench) sensitive(values ...uint64) map[int][]Variable {
	target, found := b.target(values...), map[int][]Variable{}
	b.must(false, b.Sensitivity(target, target.depth(), func(depth int, variables []Variable) {
		found[depth] = append([]Variable{}, variables...)
	}))
	return found
}

func (b *bench) wantSensitive(got, want map[int][]Variable) {
	b.t.Helper()
	if !reflect.DeepEqual(got, want) {
		b.t.Errorf("sensitive bytes = %v, want %v", got, want)
	}
}

func TestExampleSensitiveBits(t *testing.T) {
	b := newBench(t, 0, func(m *machine) {
		c := m.Read(input.Int8) & 7
		_ = m.Equal(0, (c^7)*(c^1), 0) && m.Greater(1, c, 2)
	})
	b.wantSensitive(b.sensitive(1), map[int][]Variable{0: {{0, 1}}, 1: {{0, 1}}})

	// Before they are widened to the byte. The paper numbers bits from the highest, so its bits 5, 6
	// and 7 are the lowest three.
	target, singleBits, deeper := b.target(1), uint64(0), []uint64{}
	for i, values := range b.ran {
		records := b.program.Run(values...).Trace
		if i < 8 && changed(&target.Trace[0], &records[0]) {
			singleBits |= (values[0] ^ 1) & 0xff
		}
		if target.mapped(records) == 2 && changed(&target.Trace[1], &records[1]) {
			deeper = append(deeper, (values[0]^1)&7)
		}
	}
	if singleBits != 0b111 {
		t.Errorf("the first instruction is sensitive to the bits %b", singleBits)
	}
	// The second needs bits 5 and 6 to change together, which only an extreme value does.
	if !slices.Equal(deeper, []uint64{0b110}) {
		t.Errorf("the second instruction is sensitive to the changes %b", deeper)
	}
}

func TestSensitivityAnalysesTheWholePath(t *testing.T) {
	b := newBench(t, 0, func(m *machine) {
		x := m.Int()
		m.Less(0, 1, 2)
		m.Less(1, int64(tenthBit(x)), 9)
		m.Truncate(2, m.Read(input.Bool))
		m.Less(3, int64(math.Min(1, math.Abs(m.Float(input.Float32))/1e38)), 2)
	})
	b.wantSensitive(b.sensitive(), map[int][]Variable{0: {}, 1: {{0, 0b10}}, 2: {{1, 1}}, 3: {{2, 0b1111}}})
}

// tenthBit tells 1024 from all other values, the extreme ones among them.
func tenthBit(x int64) int {
	if x == 1<<10 {
		return 1
	}
	return 0
}

func TestALongInputIsBisected(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 0))
	for range 20 {
		length := 100 + random.IntN(4000)
		first := random.IntN(length - 1)
		second := first + 1 + random.IntN(min(length-first-1, 1+random.IntN(2)*length))
		b := newBench(t, 0, func(m *machine) {
			var difference int64
			for i := range length {
				if x := m.Read(input.Uint8); i == first || i == second {
					difference = x - difference
				} else if i == length/2 {
					m.Less(0, x, 1000)
				}
			}
			m.Less(1, 0, 1)
			m.Equal(2, difference, 1000)
		})
		depth := b.target().depth()
		// The node that depends on another value is left for an analysis of its own.
		b.wantSensitive(b.sensitive(), map[int][]Variable{depth - 1: {}, depth: {{uint32(first), 1}, {uint32(second), 1}}})
		if len(b.ran) > 200 {
			t.Errorf("%d runs for %d values", len(b.ran), length)
		}
	}
}

func TestALongInputWithAConditionOnEachValue(t *testing.T) {
	b := newBench(t, 0, func(m *machine) {
		for range 2000 {
			m.Equal(0, m.Int(), 0)
		}
	})
	b.wantSensitive(map[int][]Variable{0: b.sensitive()[1999]}, map[int][]Variable{0: {{1999, 0b1111}}})
	if len(b.ran) > 1200 {
		t.Errorf("%d runs", len(b.ran))
	}
}
