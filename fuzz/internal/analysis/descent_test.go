package analysis

import (
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"
	"testing"

	"seltzer/fuzz/input"
)

// The paper chooses lambda so that one step reaches the zero of a linear function.
func TestExampleLinearStep(t *testing.T) {
	b := newBench(t, 0, func(m *machine) { m.Equal(1, 3*m.Int()+4*m.Int(), 25_000) })
	b.FromBest = true
	want := [][]uint64{{0, 0}, {1, 0}, {0, 1}, {3000, 4000}}
	if !b.must(b.TypedMinimization(b.target(), 1)) || !slices.EqualFunc(b.ran, want, slices.Equal) {
		t.Errorf("ran %v, want %v", b.ran, want)
	}
}

// The paper's figure of typed variables: only their sensitive bits go into an input.
func TestExampleTypedVariables(t *testing.T) {
	b := newBench(t, 0, func(m *machine) { m.Equal(1, m.Int()>>8&0xffff+0*m.Int()+m.Read(input.Uint8), 50_000) })
	target := b.target(0x11223344, 5, 6)
	target.Variables = []Variable{{0, 0b0110}, {2, 1}}
	if !b.must(b.TypedMinimization(target, 1)) {
		t.Error("not flipped")
	}
	for _, values := range b.ran {
		if values[0]&^0xffff00 != 0x11000044 || values[1] != 5 {
			t.Fatalf("ran %x", values)
		}
	}
}

func TestTypedDescentReachesAnyInteger(t *testing.T) {
	random := rand.New(rand.NewPCG(4, 0))
	for seed := range uint64(400) {
		kind := input.Int8 + input.Kind(seed%8)
		magic := kind.Normalize(random.Uint64())
		b := newBench(t, seed, func(m *machine) { m.Equal(1, m.Read(kind), int64(magic)) })
		if !b.must(b.TypedMinimization(b.target(^magic), 1)) || len(b.ran) > 60 {
			t.Fatalf("kind %d: %#x not reached, or only in %d runs", kind, magic, len(b.ran))
		}
	}
}

func TestTypedDescentCrossesTheEndOfAType(t *testing.T) {
	for name, program := range map[string]func(*machine){
		"unsigned as signed": func(m *machine) { m.Equal(1, int64(int32(m.Read(input.Uint32))), -5) },
		"signed as unsigned": func(m *machine) { m.Equal(1, int64(uint32(m.Int())), 3_000_000_000) },
	} {
		if b := newBench(t, 0, program); !b.must(b.TypedMinimization(b.target(), 1)) || len(b.ran) > 20 {
			t.Errorf("%s: not flipped, or only in %d runs", name, len(b.ran))
		}
	}
}

func TestAFloatsStepGrowsUntilItShows(t *testing.T) {
	for _, kind := range []input.Kind{input.Float32, input.Float64} {
		b := newBench(t, 0, func(m *machine) {
			x := m.Float(kind) + 1e12
			_ = m.LessFloat(1, math.Abs(x-3e12), 1e6)
		})
		if !b.must(b.TypedMinimization(b.target(), 1)) || len(b.ran) > 200 {
			t.Errorf("kind %d: not flipped, or only in %d runs", kind, len(b.ran))
		}
	}
}

func TestAStrictComparisonFlipsBesideItsZero(t *testing.T) {
	for seed := range uint64(10) {
		b := newBench(t, seed, func(m *machine) {
			x := m.Float(input.Float32)
			_ = m.LessFloat(1, 1234.5, x) && m.LessFloat(2, x, 1234.75)
		})
		if !b.must(b.TypedMinimization(b.target(input.Float32.FloatBits(2000)), 1)) {
			t.Errorf("seed %d: not flipped", seed)
		}
	}
}

func TestSteepVariablesAreLocked(t *testing.T) {
	gradient := []float64{1000, 0, -1, 1.1, 2}
	if !lockSteepest(gradient) || !slices.Equal(gradient, []float64{0, 0, -1, 1.1, 0}) {
		t.Errorf("gradient = %v", gradient)
	}
	if lockSteepest([]float64{2, -2}) {
		t.Error("equal slopes were locked")
	}
	b := newBench(t, 0, func(m *machine) { m.Equal(1, 1_000_000*m.Int()+m.Int(), 7_300_001) })
	if !b.must(b.TypedMinimization(b.target(), 1)) {
		t.Error("the steep variable hid the other")
	}
}

func TestSeedIntervalsWiden(t *testing.T) {
	for kind, want := range map[input.Kind]float64{
		input.Int16: 14, input.Uint16: 15, input.Int32: 30, input.Uint64: 63, input.Float32: 118, input.Float64: 1014,
	} {
		if first, last := seedRadius(kind, 0), seedRadius(kind, 1); first != 128 || last != math.Exp2(want) {
			t.Errorf("kind %d: from %v to %v", kind, first, last)
		}
		random, least, greatest := rand.New(rand.NewPCG(5, 0)), 0.0, 0.0
		for range 2000 {
			x := kind.Number(seedValue(random, kind, 128))
			least, greatest = min(least, x), max(greatest, x)
		}
		if greatest < 120 || greatest > 128 || least < -128 || (least < -120) != (kind.Signed() || kind.Float()) {
			t.Errorf("kind %d: seeds from %v to %v", kind, least, greatest)
		}
	}
}

func TestCacheHitsSpendTheBudgetButDoNotRun(t *testing.T) {
	b := newBench(t, 0, func(m *machine) { m.Greater(1, m.Read(input.Bool), 5) })
	for range 2 {
		b.ran = nil
		if b.must(b.TypedMinimization(b.target(), 1)) || len(b.ran) != 2 || b.probe.spent != 100*8 {
			t.Errorf("%d runs for a budget of %d", len(b.ran), b.probe.spent)
		}
	}
}

// The paper's examples of a local minimum that no single bit leaves, with its bits in two orders.
func TestExampleLocalMinimum(t *testing.T) {
	swapped := func(x int64) int64 { return x&1<<3 | x&6 | x&8>>3 }
	for start, order := range map[uint64]func(int64) int64{0b0011: func(x int64) int64 { return x }, 0b1010: swapped} {
		b := newBench(t, 0, func(m *machine) { m.Equal(1, order(m.Read(input.Int8)&15), 4) })
		b.FromBest = true
		// The start, its eight neighbours, and at most eight inversions of several bits.
		if !b.must(b.BinaryMinimization(b.target(start), 1)) || len(b.ran) <= 9 || len(b.ran) > 17 || b.last()[0]&15 != 0b0100 {
			t.Errorf("from %b, ran %b", start, b.ran)
		}
	}
}

func TestBinaryDescentTakesASeedFromEachClass(t *testing.T) {
	b := newBench(t, 0, func(m *machine) { m.Equal(1, 0*m.Int(), 1) })
	if b.must(b.BinaryMinimization(b.target(), 1)) || b.probe.spent != 33*(1+32+32) {
		t.Errorf("measured %d points, want 33 seeds and their neighbours", b.probe.spent)
	}
}

func TestBinaryDescentUndoesXor(t *testing.T) {
	random := rand.New(rand.NewPCG(6, 0))
	for seed := range uint64(50) {
		key, magic := random.Int64N(1<<32), random.Int64N(1<<32)
		b := newBench(t, seed, func(m *machine) { m.Equal(1, m.Read(input.Uint32)^key, magic) })
		if !b.must(b.BinaryMinimization(b.target(), 1)) {
			t.Fatalf("x ^ %#x == %#x not reached", key, magic)
		}
	}
}

func TestRepairSolvesLinearSystems(t *testing.T) {
	random := rand.New(rand.NewPCG(7, 0))
	for range 200 {
		size := 2 + random.IntN(4)
		rows, solution := make([][]int64, size), make([]int64, size)
		for i := range rows {
			solution[i] = random.Int64N(200_000) - 100_000
			for range size {
				rows[i] = append(rows[i], random.Int64N(11)-5)
			}
		}
		b := newBench(t, 0, func(m *machine) {
			var errors [8]int64
			for i := range size {
				errors[i] = m.Int() - solution[i]
			}
			for i, row := range rows {
				var sum int64
				for j, factor := range row {
					sum += factor * errors[j]
				}
				if !m.Equal(uint32(i), sum, 0) {
					return
				}
			}
		})
		for target := b.target(); !target.record().Direction(); target = b.target(b.last()...) {
			if !b.must(b.Repair(target)) {
				t.Fatalf("stuck at row %d of %v, for %v", target.depth(), rows, solution)
			}
		}
	}
}

func TestRepairKeepsInequalitiesAndFloats(t *testing.T) {
	for name, c := range map[string]struct {
		program func(*machine)
		start   []uint64
	}{
		"bounded terms": {func(m *machine) {
			x, y, z := m.Int(), m.Int(), m.Int()
			_ = m.Less(1, x, 1000) && m.Less(2, y, 1000) && m.Less(3, z, 1000) && m.Equal(4, x+y+z, 2990)
		}, nil},
		"equal values": {func(m *machine) {
			x, y := m.Int(), m.Int()
			_ = m.Equal(1, x, y) && m.Equal(2, x*y, 1234*1234)
		}, []uint64{1, 1}},
		"a narrow band": {func(m *machine) {
			x, y := m.Float(input.Float64), m.Float(input.Float64)
			_ = m.LessFloat(1, x-2*y, 1e-3) && m.LessFloat(2, -1e-3, x-2*y) && m.LessFloat(3, 500, x+y)
		}, nil},
	} {
		b := newBench(t, 0, c.program)
		if !b.must(b.Repair(b.target(c.start...))) {
			t.Errorf("%s: not flipped in %d runs", name, len(b.ran))
		}
	}
}

// Only sensitive bits go into an input, so the paper's step of 1 would change nothing here.
func TestAnIntegersStepReachesItsLowestSensitiveByte(t *testing.T) {
	random, flipped := rand.New(rand.NewPCG(6, 0)), 0
	const targets = 200
	for seed := range uint64(targets) {
		magic := 1 + random.Int64N(1<<24-1)
		b := newBench(t, seed, func(m *machine) { m.Equal(1, m.Read(input.Uint32)>>8, magic) })
		target := b.target()
		target.Variables = []Variable{{0, 0b1110}}
		if b.must(b.TypedMinimization(target, 1)) {
			flipped++
		}
	}
	if flipped != targets {
		t.Errorf("%d of %d targets were flipped", flipped, targets)
	}
}

// The budget may have room for only a few seeds, so any class must be able to come first.
func TestBinarySeedsComeInRandomOrder(t *testing.T) {
	var firsts []int
	for seed := range uint64(20) {
		b := newBench(t, seed, func(m *machine) { m.Equal(1, m.Read(input.Uint32), -1) })
		b.must(b.BinaryMinimization(b.target(5), 0.001))
		firsts = append(firsts, bits.OnesCount64(b.ran[0][0]))
	}
	if slices.Min(firsts) > 8 || slices.Max(firsts) < 24 {
		t.Errorf("the first seeds have %v set bits", firsts)
	}
}
