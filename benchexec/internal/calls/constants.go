package calls

import (
	"debug/dwarf"
	"fmt"
	"math"
	"strconv"
	"strings"
)

// longestPiece is where a long literal goes on in the next line.
const longestPiece = 96

// spellInteger returns a constant that no compiler warns of. An unsigned value comes as its bits.
func spellInteger(of dwarf.Type, value int64) string {
	if enum := enumOf(of); enum != nil {
		for _, constant := range enum.Val {
			if int32(constant.Val) == int32(value) {
				return constant.Name
			}
		}
	}
	switch {
	case isChar(of) && ' ' < value && value <= '~' && value != '\'' && value != '\\':
		return "'" + string(rune(value)) + "'"
	case !isSigned(of) && uint64(value) > math.MaxInt32:
		return fmt.Sprintf("%#xu", uint64(value))
	case value == math.MinInt64 || value == math.MinInt32:
		return fmt.Sprintf("(%d - 1)", value+1)
	}
	return strconv.FormatInt(value, 10)
}

// narrowed converts a value to a type, as an assignment does.
func narrowed(v variable, value uint64) int64 {
	unused := 64 - min(8*bare(v.of).Size(), 64)
	if v.bits > 0 {
		unused = 64 - v.bits
	}
	if isSigned(v.of) && (v.bits == 0 || enumOf(v.of) == nil) {
		return int64(value<<unused) >> unused
	}
	return int64(value << unused >> unused)
}

func spellReal(value float64, bits int) string {
	switch {
	case math.IsNaN(value):
		return "(0.0 / 0.0)"
	case math.IsInf(value, 0):
		return fmt.Sprintf("(%.1f / 0.0)", math.Copysign(1, value))
	}
	text := strconv.FormatFloat(value, 'g', -1, bits)
	if !strings.ContainsAny(text, ".e") {
		text += ".0"
	}
	if bits == 32 {
		text += "f"
	}
	return text
}

// Quote returns a string literal of C. It also escapes a question mark that could start a trigraph.
func Quote(data string) string {
	var literal strings.Builder
	piece := 0
	for i, char := range []byte(data) {
		if literal.Len()-piece >= longestPiece {
			literal.WriteString("\"\n        \"")
			piece = literal.Len()
		}
		isBeforeDigit := i+1 < len(data) && '0' <= data[i+1] && data[i+1] <= '9'
		switch at := strings.IndexByte("\n\t\r\"\\", char); {
		case at >= 0:
			literal.WriteString(`\` + `ntr"\`[at:at+1])
		case char == '?' && i > 0 && data[i-1] == '?':
			literal.WriteString(`\?`)
		case char == 0 && !isBeforeDigit:
			literal.WriteString(`\0`)
		case char < ' ' || char > '~':
			fmt.Fprintf(&literal, `\%03o`, char)
		default:
			literal.WriteByte(char)
		}
	}
	return `"` + literal.String() + `"`
}
