package calls

import (
	"slices"
	"strconv"

	"seltzer/llvmpass/source"
)

// This file learns what a function demands of its caller.

// preconditions returns the text of each assertion that looks at the arguments before the function has done anything.
func (b *body) preconditions() (texts []string) {
	var parameters, locals []string
	for position := 0; b.parameterAt(position) >= 0; position++ {
		parameters = append(parameters, b.words[b.parameterAt(position)])
	}
	for i := b.Open + 1; i < b.Close; i++ {
		switch word := b.words[i]; {
		case b.inAssertion[i] && word == "__assert_fail":
			text, _ := strconv.Unquote(b.at(i + 2))
			mentions := func(names []string) bool {
				return slices.ContainsFunc(source.Tokens(text), func(t source.Token) bool { return slices.Contains(names, t.Text) })
			}
			if mentions(parameters) && !mentions(locals) {
				texts = append(texts, text)
			}
		case b.inAssertion[i]:
		case b.isCall(i) || slices.Contains([]string{"if", "for", "while", "do", "switch", "goto"}, word):
			return texts
		case word == "=" && b.at(i-2) != "." && b.at(i-2) != "->":
			locals = append(locals, b.at(i-1))
		}
	}
	return texts
}

// declaredCount returns that of a parameter such as v[3], or else the name of the parameter that gives it.
func (b *body) declaredCount(position int) (count int64, name string) {
	at := b.parameterAt(position)
	if at < 0 || b.at(at+1) != "[" {
		return 0, ""
	}
	start, end := at+2, b.partner[at+1]
	for slices.Contains([]string{"static", "const", "restrict", "__restrict"}, b.at(start)) {
		start++
	}
	if count, is := b.constant(start, end); is {
		return count, ""
	}
	return 0, b.at(start)
}

// compares reports whether the body orders two names, or takes their distance.
func (b *body) compares(first, second string) bool {
	for i := b.Open; i < b.Close; i++ {
		isPair := b.at(i-1) == first && b.at(i+1) == second || b.at(i-1) == second && b.at(i+1) == first
		if isPair && slices.Contains([]string{"<", "<=", ">", ">=", "-"}, b.words[i]) && b.at(i-2) != "*" && b.at(i+2) != "->" && b.at(i+2) != "[" {
			return true
		}
	}
	return false
}

// success returns what the body returns where nothing has gone wrong: its first result that rests on no condition.
func (b *body) success() (int64, bool) {
	for i := b.Open; i < b.Close; i++ {
		if b.words[i] == "return" && b.parent[i] == b.Open && (b.at(i-1) == ";" || b.at(i-1) == "}" || i-1 == b.Open) {
			return b.constant(i+1, i+max(slices.Index(b.words[i:b.Close], ";"), 1))
		}
	}
	return 0, false
}

// passed is what all the calls of a static function give it for one parameter.
type passed struct {
	// constants is nil unless each call has one.
	constants []int64
	// isGuarded says that no call passes on a value that it has not looked at.
	isGuarded bool
}

func (l *library) passedTo(f *function, position int) (p passed) {
	if f.isPublic || l.everything().addressed[f.Name] {
		return p
	}
	calls, guarded := 0, 0
	for _, caller := range l.home.bodies {
		for i := caller.Open; i < caller.Close; i++ {
			if caller.words[i] != f.Name || caller.at(i+1) != "(" {
				continue
			}
			starts := caller.arguments(i + 1)
			if position+1 >= len(starts) {
				return passed{}
			}
			calls++
			if value, is := caller.constant(starts[position], starts[position+1]-1); is {
				p.constants = append(p.constants, value)
			} else if caller.guards(starts[position], starts[position+1]-1) {
				guarded++
			}
		}
	}
	if len(p.constants) < calls {
		return passed{isGuarded: guarded+len(p.constants) == calls}
	}
	return p
}

// guards reports whether an argument is cut to a range, is the address of a variable, or stands in an earlier condition.
func (b *body) guards(start, end int) bool {
	argument := b.words[start:end]
	if slices.Contains(argument, "%") || slices.Contains(argument, "&") || slices.Contains(argument, "?") || slices.Contains(argument, "sizeof") {
		return true
	}
	for i := b.Open; i < start; i++ {
		isCondition := b.words[i] == "(" && slices.Contains([]string{"if", "while", "for", "switch"}, b.at(i-1)) && b.partner[i] < start
		if isCondition && slices.ContainsFunc(b.words[i:b.partner[i]], func(word string) bool { return source.IsName(word) && slices.Contains(argument, word) }) {
			return true
		}
	}
	return false
}
