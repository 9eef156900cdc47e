package replay

import (
	"strings"

	"seltzer/llvmpass/source"
)

const inputPrefix = "__VERIFIER_nondet_"

// outline is C text with its functions found. It goes by tokens alone, so a declaration inside a
// body passes for a call, which costs nothing but an unused call site.
type outline struct {
	text      string
	tokens    []source.Token
	functions []source.Function
}

// notCallees are the words that stand before a parenthesis without naming a function.
var notCallees = wordSet(`if else while for do switch case return sizeof typeof __typeof __typeof__ _Alignof
	__alignof __alignof__ _Alignas _Generic _Atomic _Static_assert _Pragma asm __asm __asm__ __attribute
	__attribute__ __extension__ void char short int long float double signed unsigned const volatile __volatile__ goto`)

func wordSet(words string) map[string]bool {
	set := map[string]bool{}
	for word := range strings.FieldsSeq(words) {
		set[word] = true
	}
	return set
}

// newOutline keeps the number and order of the tokens, but has the endings marked at which TestCov
// saves coverage.
func newOutline(text string) *outline {
	o := &outline{text: text}
	o.tokens, o.functions = source.Outline(text)
	o.markSavingEndings()
	return o
}

// word is empty outside the text.
func (o *outline) word(i int) string {
	if i < 0 || i >= len(o.tokens) {
		return ""
	}
	return o.tokens[i].Text
}

// closer returns the index of the bracket that closes the one at i, or else of the last token.
func (o *outline) closer(i int) int {
	for depth := 0; i < len(o.tokens); i++ {
		switch o.word(i) {
		case "(", "[", "{":
			depth++
		case ")", "]", "}":
			if depth--; depth == 0 {
				return i
			}
		}
	}
	return len(o.tokens) - 1
}

// isCall reports whether token i is a name that arguments follow.
func (o *outline) isCall(i int) bool {
	return o.word(i+1) == "(" && source.IsName(o.word(i)) && !notCallees[o.word(i)]
}

// orderMatters reports whether some expression has two calls that may read input and that C leaves
// unordered, as in f(a(), b()) or a() - b().
func orderMatters(outlines []*outline) bool {
	readers := findReaders(outlines)
	for _, o := range outlines {
		for _, f := range o.functions {
			if readers[f.Name] && o.hasUnorderedReads(f, readers) {
				return true
			}
		}
	}
	return false
}

// findReaders returns the input functions and all that lead to a call of one by name.
func findReaders(outlines []*outline) map[string]bool {
	callers := map[string][]string{}
	var pending []string
	for _, o := range outlines {
		for _, f := range o.functions {
			for i := f.Open; i < f.Close; i++ {
				if !o.isCall(i) {
					continue
				}
				callee := o.word(i)
				if callers[callee] == nil && strings.HasPrefix(callee, inputPrefix) {
					pending = append(pending, callee)
				}
				callers[callee] = append(callers[callee], f.Name)
			}
		}
	}
	readers := map[string]bool{}
	for len(pending) > 0 {
		name := pending[len(pending)-1]
		if pending = pending[:len(pending)-1]; !readers[name] {
			readers[name] = true
			pending = append(pending, callers[name]...)
		}
	}
	return readers
}

// group is the state of the scan inside one pair of brackets.
type group struct {
	arguments bool // its commas separate arguments, and so order nothing
	condition bool // it follows if, while, for or switch, and is complete before what comes next
	reads     bool // it reads input somewhere
	unordered bool // it has read input since the last sequence point
}

var conditionWords = wordSet("if while for switch")

func (o *outline) hasUnorderedReads(f source.Function, readers map[string]bool) bool {
	groups := []group{{}}
	for i := f.Open + 1; i < f.Close; i++ {
		top := &groups[len(groups)-1]
		switch word := o.word(i); word {
		case "(", "[":
			before, isCall := o.word(i-1), word == "(" && o.isCall(i-1)
			groups = append(groups, group{
				arguments: isCall || word == "(" && (before == ")" || before == "]"),
				condition: conditionWords[before],
				reads:     isCall && readers[before],
			})
		case ")", "]":
			if len(groups) == 1 {
				continue
			}
			closed := *top
			groups = groups[:len(groups)-1]
			if top = &groups[len(groups)-1]; closed.reads && !closed.condition {
				if top.unordered {
					return true
				}
				top.reads, top.unordered = true, true
			}
		case ",":
			top.unordered = top.arguments && top.reads
		case ";", "{", "}", "&&", "||", "?", ":":
			top.unordered = false
		}
	}
	return false
}
