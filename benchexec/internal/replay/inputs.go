package replay

import (
	"fmt"
	"strings"

	"seltzer/fuzz/input"
	"seltzer/llvmpass"
)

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
			t, known := input.Types[suffix]
			if !known {
				t = o.declaredType(i)
			}
			kind, macro := t.LP64, "INTEGER_INPUT"
			if model == llvmpass.ILP32 {
				kind = t.ILP32
			}
			switch {
			case kind.Float():
				macro = "REAL_INPUT"
			case kind == input.HighInt128 || kind == input.HighUint128:
				if macro = "WIDE_INPUT"; model == llvmpass.ILP32 {
					continue // there is no such type, so the program can only have declared it
				}
			}
			fmt.Fprintf(&text, "%s(%s, %s, %d)\n", macro, token.Text, t.C, kind)
		}
	}
	return text.String()
}

// declaredType reads the return type before token i, for an input function of an unknown name.
func (o *outline) declaredType(i int) input.Type {
	if o.word(i-1) == "*" {
		return input.Types["pointer"]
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
	if t, known := input.Types[sign+base]; known {
		return t
	}
	return input.Types[sign+"int"]
}
