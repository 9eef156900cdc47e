package replay

import (
	"fmt"
	"strings"

	"seltzer/fuzz/input"
	"seltzer/llvmpass"
)

// inputType is what an input function returns, in each data model.
type inputType struct {
	c           string
	ilp32, lp64 input.Kind
}

// inputTypes is keyed by the end of the function's name.
var inputTypes = func() map[string]inputType {
	types := map[string]inputType{}
	for names, t := range map[string]inputType{
		"bool _Bool":                         {"_Bool", input.Bool, input.Bool},
		"char schar s8":                      {"signed char", input.Int8, input.Int8},
		"uchar unsigned_char u8":             {"unsigned char", input.Uint8, input.Uint8},
		"short s16":                          {"short", input.Int16, input.Int16},
		"ushort unsigned_short u16":          {"unsigned short", input.Uint16, input.Uint16},
		"int s32":                            {"int", input.Int32, input.Int32},
		"uint unsigned unsigned_int u32 U32": {"unsigned", input.Uint32, input.Uint32},
		"long":                               {"long", input.Int32, input.Int64},
		"ulong unsigned_long size_t":         {"unsigned long", input.Uint32, input.Uint64},
		"sector_t pthread_t pointer":         {"unsigned long", input.Uint32, input.Uint64},
		"longlong loff_t s64":                {"long long", input.Int64, input.Int64},
		"ulonglong u64":                      {"unsigned long long", input.Uint64, input.Uint64},
		"int128":                             {"unsigned __int128", input.HighInt128, input.HighInt128},
		"uint128":                            {"unsigned __int128", input.HighUint128, input.HighUint128},
		"float":                              {"float", input.Float32, input.Float32},
		"double":                             {"double", input.Float64, input.Float64},
	} {
		for name := range strings.FieldsSeq(names) {
			types[name] = t
		}
	}
	return types
}()

// defineInputs returns C text that defines each input function that the program names.
func defineInputs(outlines []*outline, model llvmpass.DataModel) string {
	var text strings.Builder
	defined := map[string]bool{inputPrefix + "memory": true}
	for _, o := range outlines {
		for i, token := range o.tokens {
			suffix, isInput := strings.CutPrefix(token.Text, inputPrefix)
			if !isInput || defined[token.Text] {
				continue
			}
			defined[token.Text] = true
			t, known := inputTypes[suffix]
			if !known {
				t = o.declaredType(i)
			}
			kind, macro := t.lp64, "INTEGER_INPUT"
			if model == llvmpass.ILP32 {
				kind = t.ilp32
			}
			switch {
			case kind.Float():
				macro = "REAL_INPUT"
			case kind == input.HighInt128 || kind == input.HighUint128:
				if macro = "WIDE_INPUT"; model == llvmpass.ILP32 {
					continue // there is no such type, so the program can only have declared it
				}
			}
			fmt.Fprintf(&text, "%s(%s, %s, %d)\n", macro, token.Text, t.c, kind)
		}
	}
	return text.String()
}

// declaredType reads the return type before token i, for an input function of an unknown name.
func (o *outline) declaredType(i int) inputType {
	if o.word(i-1) == "*" {
		return inputTypes["pointer"]
	}
	sign, base := "", ""
	for i--; i >= 0; i-- {
		switch word := o.word(i); word {
		case "unsigned":
			sign = "u"
		case "_Bool", "char", "short", "long", "float", "double":
			base += word
		case "int", "signed", "const":
		default:
			i = 0
		}
	}
	if t, known := inputTypes[sign+base]; known {
		return t
	}
	return inputTypes[sign+"int"]
}
