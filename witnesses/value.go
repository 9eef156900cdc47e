package witnesses

import (
	"bytes"
	"errors"
	"iter"
	"math"
	"math/big"
	"regexp"
	"strconv"
	"strings"

	"seltzer/fuzz/input"
)

// Spelling says how a value was written, which decides who can read it.
type Spelling uint8

// The spellings of a value.
const (
	Unreadable Spelling = iota
	Integer             // serves a read of any type
	Real                // serves only a float or a double
	HexReal             // a Real that TestCoCa cannot read
)

// Value is one input of a test as its text gives it: a number that has no C type yet.
type Value struct {
	Low, High uint64  // an Integer, as 128 bits of two's complement
	Number    float64 // what a read of a floating-point type gets
	Spelling  Spelling
}

// maxValueText is well above the 1,100 digits that the longest exact double needs.
const maxValueText = 2048

var (
	integerText = regexp.MustCompile(`^([-+]?[0-9]+|[-+]?0[xX][0-9a-fA-F]+)[uUlL]{0,3}$`)
	realText    = regexp.MustCompile(`^([-+]?(?:(?i:nan|inf|infinity)|(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?))[fFlL]?$`)
	hexRealText = regexp.MustCompile(`^([-+]?0[xX][0-9a-fA-F.]+[pP][-+]?[0-9]+)[fFlL]?$`)
	lowest128   = new(big.Int).Lsh(big.NewInt(-1), 127)
)

// ParseValue reads the text of an input element as TestCov does: an integer in decimal or
// hexadecimal, a floating-point number, either with a suffix of C, or a character in single quotes.
func ParseValue(text string) Value {
	text = strings.TrimSpace(text)
	if len(text) > maxValueText {
		return Value{}
	}
	// The usual spellings come first, since a pattern takes ten times as long.
	if strings.Contains(text, ".") && strings.Trim(text, "+-.0123456789eE") == "" {
		if number, err := strconv.ParseFloat(text, 64); err == nil {
			return Value{Number: number, Spelling: Real}
		}
	}
	if n, err := strconv.ParseInt(text, 10, 64); err == nil && (n != 0 || text[0] != '-') {
		return integerValue(n)
	}
	if match := integerText.FindStringSubmatch(text); match != nil {
		return parseInteger(match[1])
	}
	if match := realText.FindStringSubmatch(text); match != nil {
		return parseReal(match[1], Real)
	}
	if match := hexRealText.FindStringSubmatch(text); match != nil {
		return parseReal(match[1], HexReal)
	}
	if len(text) == 3 && text[0] == '\'' && text[2] == '\'' {
		return integerValue(int64(int8(text[1])))
	}
	return Value{}
}

func integerValue(n int64) Value {
	return Value{Low: uint64(n), High: uint64(n >> 63), Number: float64(n), Spelling: Integer}
}

func parseInteger(text string) Value {
	base := 10 // also after a leading zero, which validators do not take for octal
	if strings.ContainsAny(text, "xX") {
		base = 0
	}
	n, ok := new(big.Int).SetString(text, base)
	if !ok || n.BitLen() > 128 || n.Cmp(lowest128) < 0 {
		return parseReal(text, Real)
	}
	value := Value{Spelling: Integer}
	if value.Number, _ = n.Float64(); text[0] == '-' {
		value.Number = math.Copysign(value.Number, -1) // -0 too
	}
	mask := new(big.Int).SetUint64(math.MaxUint64)
	value.Low = new(big.Int).And(n, mask).Uint64()
	value.High = mask.And(n.Rsh(n, 64), mask).Uint64()
	return value
}

func parseReal(text string, spelling Spelling) Value {
	number, err := strconv.ParseFloat(strings.TrimLeft(text, "+-"), 64)
	if err != nil && !errors.Is(err, strconv.ErrRange) {
		return Value{}
	}
	if math.IsNaN(number) {
		number = math.Float64frombits(quietNaN)
	}
	if text[0] == '-' {
		number = math.Copysign(number, -1)
	}
	return Value{Number: number, Spelling: spelling}
}

// quietNaN is the NaN that C libraries read "nan" as.
const quietNaN = 0x7ff8 << 48

// Fits reports whether a read of the given kind loses none of v's digits. Signs do not count, since
// every validator wraps -1 to the largest unsigned value.
func (v Value) Fits(kind input.Kind) bool {
	if kind.Float() || kind == input.HighInt128 || kind == input.HighUint128 {
		return true
	}
	width := 8 * kind.Size()
	return v.High == 0 && v.Low>>width == 0 || int64(v.High) == -1 && int64(v.Low)>>(width-1) == -1
}

// Append adds v to in as the program gets it when it reads the given kind. A 128-bit integer is
// named by the kind of its high half.
func (v Value) Append(in input.Input, kind input.Kind) input.Input {
	bits := kind.Normalize(v.Low)
	switch {
	case kind == input.HighInt128 || kind == input.HighUint128:
		in = v.Append(in, input.Low128)
		bits = v.High
	case kind.Float():
		bits = kind.FloatBits(v.Number)
	case kind == input.Bool && v.Low|v.High != 0:
		bits = 1
	}
	return input.Input{Values: append(in.Values, bits), Kinds: append(in.Kinds, kind)}
}

// Values returns what a validator reads from the test that holds in, which must have run.
func Values(in input.Input) []Value {
	values := make([]Value, 0, 1+in.Size())
	for text := range texts(in) {
		values = append(values, ParseValue(string(text)))
	}
	return values
}

// Texts returns each value of an input that has run, as a test spells it.
func Texts(in input.Input) []string {
	all := make([]string, 0, 1+in.Size())
	for text := range texts(in) {
		all = append(all, string(text))
	}
	return all
}

// texts yields the text of each value, in a buffer that the next value overwrites.
func texts(in input.Input) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		var text []byte
		if in.Bytes != nil && !yield(strconv.AppendInt(text, int64(len(in.Bytes)), 10)) {
			return
		}
		for _, char := range in.Bytes {
			if text = strconv.AppendUint(text[:0], uint64(char), 10); !yield(text) {
				return
			}
		}
		for i := 0; i < in.Len(); i++ {
			kind, bits := in.Kinds[i], in.Kinds[i].Normalize(in.Values[i])
			switch {
			case kind == input.Low128 && i+1 < in.Len():
				i++
				text = append128(text[:0], bits, in.Values[i], in.Kinds[i].Signed())
			case kind.Float():
				text = appendReal(text[:0], kind.Number(bits))
			case kind.Signed():
				text = strconv.AppendInt(text[:0], int64(bits), 10)
			default:
				text = strconv.AppendUint(text[:0], bits, 10)
			}
			if !yield(text) {
				return
			}
		}
	}
}

func append128(text []byte, low, high uint64, signed bool) []byte {
	n := new(big.Int).SetUint64(high)
	if signed {
		n.SetInt64(int64(high))
	}
	return n.Add(n.Lsh(n, 64), new(big.Int).SetUint64(low)).Append(text, 10)
}

// appendReal gives a float the digits of a double too: a validator that reads a double and then
// narrows it would round the shorter spelling twice.
func appendReal(text []byte, x float64) []byte {
	switch {
	case math.IsNaN(x):
		return append(text, "nan"...)
	case math.IsInf(x, 1):
		return append(text, "inf"...)
	case math.IsInf(x, -1):
		return append(text, "-inf"...)
	}
	start := len(text)
	text = strconv.AppendFloat(text, x, 'g', -1, 64)
	if !bytes.ContainsAny(text[start:], ".e") {
		text = append(text, ".0"...)
	}
	return text
}
