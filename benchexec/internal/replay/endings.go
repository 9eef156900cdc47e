package replay

import "strings"

// savingPrefix turns the name of an ending into a macro that first notes that coverage is saved.
const savingPrefix = "__SELTZER_SAVING_"

const savingMacros = `#define __SELTZER_SAVE ({ void __seltzer_save(void); __seltzer_save(); })
#define ` + savingPrefix + `abort() (__SELTZER_SAVE, abort())
#define ` + savingPrefix + `__assert_fail(...) (__SELTZER_SAVE, __assert_fail(__VA_ARGS__))
`

// beforeStatement has the tokens that a statement can follow.
var beforeStatement = wordSet("; { } ) : else do")

// markSavingEndings renames the calls before which TestCov saves coverage. It finds them by their
// spelling, so `abort ();` and an abort inside libc lose the test.
func (o *outline) markSavingEndings() {
	var marked []int
	for _, f := range o.functions {
		for i := f.open; i < f.close; i++ {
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
	switch o.word(i) {
	case "abort":
		return beforeStatement[o.word(i-1)] && strings.HasPrefix(o.text[o.tokens[i].Offset:], "abort();") && !o.hidesAbort(i)
	case "__assert_fail":
		return o.isCall(i) && o.word(i-1) != "void"
	}
	return false
}

// hidesAbort says that a label, a cast or a block touches the call, so that TestCov's pattern misses it.
// After a condition or a case, TestCov's own braces and labels come between.
func (o *outline) hidesAbort(i int) bool {
	switch o.text[o.tokens[i].Offset-1] {
	case ':':
		return o.word(i-2) != "default" && beforeStatement[o.word(i-3)]
	case ')':
		return !conditionWords[o.word(o.opener(i-1)-1)]
	}
	return o.text[o.tokens[i].Offset-1] == '}'
}
