package witnesses

import (
	"math"
	"math/rand/v2"
	"regexp"
	"slices"
	"testing"

	"seltzer/fuzz/input"
)

func one(kind input.Kind, low, high uint64) input.Input {
	if kind >= input.Low128 {
		return input.Input{Values: []uint64{low, high}, Kinds: []input.Kind{input.Low128, max(kind, input.HighInt128)}}
	}
	return input.Input{Values: []uint64{kind.Normalize(low)}, Kinds: []input.Kind{kind}}
}

func TestSpellings(t *testing.T) {
	for want, in := range map[string]input.Input{
		"1":                    one(input.Bool, 3, 0),
		"-128":                 one(input.Int8, 128, 0),
		"255":                  one(input.Untyped, 255, 0),
		"18446744073709551615": one(input.Uint64, math.MaxUint64, 0),
		"-0.0":                 one(input.Float64, 1<<63, 0),
		"1e+21":                one(input.Float64, math.Float64bits(1e21), 0),
		"0.10000000149011612":  one(input.Float32, input.Float32.FloatBits(0.1), 0),
		"nan":                  one(input.Float32, math.MaxUint32, 0),
		"-inf":                 one(input.Float64, math.Float64bits(math.Inf(-1)), 0),
		"-1":                   one(input.HighInt128, math.MaxUint64, math.MaxUint64),
		"92233720368547758089": one(input.HighUint128, 9, 5),
	} {
		if got := Texts(in); !slices.Equal(got, []string{want}) {
			t.Errorf("got %v, want %s", got, want)
		}
	}
}

func TestOtherToolsSpellings(t *testing.T) {
	for text, want := range map[string]Value{
		"+7":      integerValue(7),
		"010":     integerValue(10),
		"0x1f":    integerValue(31),
		"-5LL":    integerValue(-5),
		"'A'":     integerValue(65),
		"1.5f":    {Number: 1.5, Spelling: Real},
		"1e999":   {Number: math.Inf(1), Spelling: Real},
		"0x1.8p1": {Number: 3, Spelling: HexReal},
		"":        {},
		"1_000":   {},
		"true":    {},
	} {
		if got := ParseValue(" " + text + "\n"); got != want {
			t.Errorf("%q: got %+v, want %+v", text, got, want)
		}
	}
	for text, want := range map[string]bool{"255": true, "-128": true, "256": false, "-129": false} {
		if ParseValue(text).Fits(input.Int8) != want {
			t.Errorf("%s should fit a char: %v", text, want)
		}
	}
}

var portable = regexp.MustCompile(`^(nan|-?(inf|\d+(\.\d+)?(e[-+]\d+)?))$`)

func checkRoundTrip(t *testing.T, in input.Input) {
	t.Helper()
	kind, text := in.Kinds[in.Len()-1], Texts(in)[0]
	value := ParseValue(text)
	back := value.Append(input.Input{}, kind)
	bothNaN := math.IsNaN(kind.Number(in.Values[0])) && math.IsNaN(kind.Number(back.Values[0]))
	if !portable.MatchString(text) || !value.Fits(kind) || !bothNaN && !slices.Equal(back.Values, in.Values) {
		t.Errorf("%+v is spelled %q, which reads as %+v", in, text, back)
	}
}

func TestValuesRoundTrip(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for kind := input.Untyped; kind.Valid(); kind++ {
		for range 500 {
			checkRoundTrip(t, one(kind, random.Uint64()>>random.UintN(2)>>random.UintN(64)^-random.Uint64N(2), random.Uint64()))
		}
	}
}

// Whatever can be read must come back the same from our spelling of it.
func FuzzParseValue(f *testing.F) {
	for kind, text := range []string{
		"0", "1", "-0", "'x'", "0xFFu", "65536", "-2147483648", "1e", "9223372036854775808", "", "7.038531e-26", "-nan",
		"0x1p-1074", "-170141183460469231731687303715884105728", "340282366920938463463374607431768211455",
	} {
		f.Add(text, uint8(kind))
	}
	f.Fuzz(func(t *testing.T, text string, number uint8) {
		if kind := input.Kind(number); kind.Valid() && kind != input.Low128 {
			checkRoundTrip(t, ParseValue(text).Append(input.Input{}, kind))
		}
	})
}
