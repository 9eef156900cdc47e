package replay

import "seltzer/llvmpass/source"

// savingPrefix turns the name of an ending into a macro that first notes that coverage is saved.
const savingPrefix = "__SELTZER_SAVING_"

const savingMacros = `#define __SELTZER_SAVE ({ void __seltzer_save(void); __seltzer_save(); })
#define ` + savingPrefix + `abort() (__SELTZER_SAVE, abort())
#define ` + savingPrefix + `__assert_fail(...) (__SELTZER_SAVE, __assert_fail(__VA_ARGS__))
`

// markSavingEndings renames the calls before which TestCov saves coverage. It finds them by their
// spelling, so `abort ();` and an abort inside libc lose the test.
func (o *outline) markSavingEndings() {
	var marked []int
	for _, f := range o.functions {
		for i := f.Open; i < f.Close; i++ {
			if o.savesCoverage(i) {
				marked = append(marked, i)
			}
		}
	}
	if len(marked) == 0 {
		return
	}
	changes, shift := edits{}, len(savingMacros)
	for _, i := range marked {
		changes[i] = savingPrefix + o.word(i)
	}
	o.text = savingMacros + o.apply(changes)
	for i := range o.tokens {
		if o.tokens[i].Offset += shift; len(marked) > 0 && marked[0] == i {
			o.tokens[i].Text, shift, marked = changes[i], shift+len(savingPrefix), marked[1:]
		}
	}
}

func (o *outline) savesCoverage(i int) bool {
	word, at := o.word(i), o.tokens[i].Offset
	if word != "abort" && word != "__assert_fail" {
		return false
	}
	if before := o.word(i - 1); !o.isCall(i) || before == "void" || before == "." || before == "->" {
		return false
	}
	return word == "__assert_fail" || source.SavesAtAbort(o.text[:at], o.text[at+len(word):])
}
