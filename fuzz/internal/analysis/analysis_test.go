package analysis

import (
	"errors"
	"math"
	"math/big"
	"math/rand/v2"
	"slices"
	"testing"

	"seltzer/fuzz/input"
	"seltzer/fuzz/internal/paper/papertest"
	"seltzer/fuzz/trace"
)

type machine = papertest.Machine

// bench is an analyzer of a Go function, and the inputs that it has run.
type bench struct {
	*Analyzer
	t       *testing.T
	program papertest.Program
	ran     [][]uint64
}

func newBench(t *testing.T, seed uint64, program papertest.Program) *bench {
	b, m := &bench{t: t, program: program}, new(machine)
	b.Analyzer = New(func(inputs []input.Input, visit trace.Visitor) error {
		for i, in := range inputs {
			result := m.Run(b.program, in.Values, trace.Limits{TraceLength: 1 << 20})
			b.ran = append(b.ran, slices.Clone(result.Input.Values))
			if !visit(i, result) {
				break
			}
		}
		return nil
	}, rand.New(rand.NewPCG(seed, 0)))
	return b
}

// target returns the last node that an input reaches, with all the values as its variables.
func (b *bench) target(values ...uint64) *Target {
	result := new(machine).Run(b.program, values, trace.Limits{TraceLength: 1 << 20})
	target := &Target{Input: result.Input, Trace: result.Trace}
	for i := range min(result.Input.Len(), MaxVariables) {
		target.Variables = append(target.Variables, Whole(result.Input, i))
	}
	return target
}

func (b *bench) last() []uint64 { return b.ran[len(b.ran)-1] }

func (b *bench) must(flipped bool, err error) bool {
	b.t.Helper()
	if err != nil {
		b.t.Fatal(err)
	}
	return flipped
}

func TestTheRunnersErrorEndsEveryAnalysis(t *testing.T) {
	stop := errors.New("stop")
	b := newBench(t, 0, func(m *machine) { m.Equal(1, m.Int(), 5000) })
	target := b.target()
	b.must(b.TypedMinimization(target, 1))
	b.batch.runner = func([]input.Input, trace.Visitor) error { return stop }
	for name, analyse := range map[string]func() (bool, error){
		"sensitivity": func() (bool, error) { return false, b.Sensitivity(target, 0, nil) },
		"bitshare":    func() (bool, error) { return b.Bitshare(target) },
		"typed":       func() (bool, error) { return b.TypedMinimization(target, 1) },
		"binary":      func() (bool, error) { return b.BinaryMinimization(target, 1) },
		"repair":      func() (bool, error) { return b.Repair(target) },
	} {
		if flipped, err := analyse(); flipped || !errors.Is(err, stop) {
			t.Errorf("%s = %v, %v", name, flipped, err)
		}
	}
}

func TestTypedNeedsKnownTypesAndNoXor(t *testing.T) {
	for _, c := range []struct {
		kind       input.Kind
		xor, typed bool
	}{{input.Int8, false, true}, {input.Int8, true, false}, {input.Untyped, false, false}} {
		b := newBench(t, 0, func(m *machine) { m.Xor = c.xor; m.Equal(1, m.Read(c.kind), 5) })
		if b.target().Typed() != c.typed {
			t.Errorf("%+v: got the opposite", c)
		}
	}
}

func TestBitshareMovesSensitiveBitsInOrder(t *testing.T) {
	b := newBench(t, 0, func(m *machine) { m.Equal(1, m.Read(input.Uint16), 0xbeef) })
	if b.must(b.Bitshare(b.target())) || len(b.ran) > 0 {
		t.Fatal("bitshare ran before any minimization")
	}
	b.must(b.TypedMinimization(b.target(), 1))
	if !b.HasShared(1, true) || b.HasShared(1, false) || b.HasShared(2, true) {
		t.Fatal("the bits are not kept under their instruction and direction")
	}

	b.ran, b.program = nil, func(m *machine) {
		low, _, high := m.Read(input.Uint8), m.Int(), m.Int()>>16&0xff
		m.Context = 7
		m.Equal(1, high<<8|low, 0xbeef)
	}
	target := b.target(1, 2, 3)
	target.Variables = []Variable{{0, 0b1}, {2, 0b100}}
	if !b.must(b.Bitshare(target)) || len(b.ran) != 1 || !slices.Equal(b.last(), []uint64{0xef, 2, 0xbe0003}) {
		t.Errorf("ran %x", b.ran)
	}
}

func TestValuesSubtractExactly(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	for range 10_000 {
		near := trace.Record{Left: random.Uint64() >> 1, Right: random.Uint64(), Flags: trace.Signed * trace.Flags(random.IntN(2))}
		far, gap := near, random.Uint64N(5000)
		far.Left += gap
		if got := valueOf(&far).minus(valueOf(&near)); got != float64(gap) {
			t.Fatalf("%+v: a gap of %d measures %v", near, gap, got)
		}
	}
	for _, x := range []float64{math.NaN(), math.Inf(1), math.Inf(-1)} {
		if d := distanceOf(&trace.Record{Left: math.Float64bits(x), Flags: trace.Float}); d != failure {
			t.Errorf("the distance of %v is %v", x, d)
		}
	}
}

func TestAddRoundsAndClamps(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 0))
	for range 20_000 {
		kind := input.Bool + input.Kind(random.IntN(int(input.Uint64)))
		number := func(bits uint64) *big.Int {
			if kind.Signed() {
				return big.NewInt(int64(bits))
			}
			return new(big.Int).SetUint64(bits)
		}
		from, delta := kind.Normalize(random.Uint64()), math.Ldexp(random.NormFloat64(), random.IntN(70))
		want, _ := big.NewFloat(math.Round(delta)).Int(nil)
		want.Add(want, number(from))
		if least, greatest := bounds(kind); want.Cmp(number(least)) < 0 {
			want = number(least)
		} else if want.Cmp(number(greatest)) > 0 {
			want = number(greatest)
		}
		if got := add(kind, from, delta); number(got).Cmp(want) != 0 || got != kind.Normalize(got) {
			t.Fatalf("kind %d: %v + %v = %v, want %v", kind, number(from), delta, number(got), want)
		}
	}
}
