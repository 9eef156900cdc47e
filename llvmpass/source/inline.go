package source

import (
	"fmt"
	"slices"
)

// DefineInlines gives an external definition to each function that the units define only inline, and reports whether
// there was one. A compiler may use either kind of definition, and takes the inline one only if it optimises.
// Those that their unit does not use are left alone, since they would add goals.
func DefineInlines(units []*Unit) (changed bool) {
	defined := map[string]bool{}
	lacking := make([][]string, len(units))
	for i, unit := range units {
		for _, f := range declaredFunctions(unit.code) {
			switch {
			case !f.hasBody || f.private:
			case f.external:
				defined[f.name] = true
			case f.used:
				lacking[i] = append(lacking[i], f.name)
			}
		}
	}
	for i, unit := range units {
		for _, name := range lacking[i] {
			if !defined[name] {
				// It is weak because the units may be only a part of what is linked.
				unit.extend(fmt.Sprintf("\n\n#undef %s\n#pragma weak %[1]s\nextern __typeof__(%[1]s) %[1]s;\n", name))
				defined[name], changed = true, true
			}
		}
	}
	return changed
}

func (u *Unit) extend(text string) {
	expanded := u.expanded()
	if u.written = scan(u.written.text + text); expanded {
		u.code = scan(u.code.text + text)
	} else {
		u.code = u.written
	}
}

// linkage is what all of a unit's declarations of one function say.
type linkage struct {
	name    string
	hasBody bool
	// private says that it is static, or that an attribute takes it out of C's rules for inline.
	private bool
	// external says that some declaration is extern or not inline.
	external bool
	used     bool
}

var (
	inlineWords  = []string{"inline", "__inline", "__inline__"}
	privateWords = []string{"static", "always_inline", "__always_inline__", "gnu_inline", "__gnu_inline__"}
	// operatorWords are followed by a parenthesis that holds no parameters.
	operatorWords = []string{"__attribute__", "__attribute", "typeof", "__typeof", "__typeof__", "_Atomic", "_Alignas", "__declspec"}
)

func declaredFunctions(s *scanned) (functions []*linkage) {
	byName := map[string]*linkage{}
	var head []string // of the declaration that is being read, outside braces
	depth := 0
	for _, at := range s.tokens {
		word := s.textAt(at)
		if f := byName[word]; f != nil && (depth > 0 || slices.Contains(head, "=")) {
			f.used = true
		}
		if depth == 0 && (word == ";" || word == "{") {
			if name := functionName(head); name != "" {
				if byName[name] == nil {
					byName[name] = &linkage{name: name}
					functions = append(functions, byName[name])
				}
				byName[name].declare(head, word == "{")
			}
			head = head[:0]
		}
		switch {
		case word == "{":
			depth++
		case word == "}":
			depth--
		case depth == 0 && word != ";":
			head = append(head, word)
		}
	}
	return functions
}

func (f *linkage) declare(head []string, hasBody bool) {
	has := func(words ...string) bool {
		return slices.ContainsFunc(head, func(word string) bool { return slices.Contains(words, word) })
	}
	f.hasBody = f.hasBody || hasBody
	f.private = f.private || has(privateWords...)
	f.external = f.external || has("extern") || !has(inlineWords...)
}

// functionName returns the name that stands before the first list of parameters, or "".
func functionName(head []string) string {
	for i := 0; i+2 < len(head) && head[i] != "="; i++ {
		switch {
		case head[i+1] != "(" || !isLetter(head[i][0]) || head[i+2] == "*":
		case slices.Contains(operatorWords, head[i]):
			for open := 1; open > 0 && i+2 < len(head); i++ {
				switch head[i+2] {
				case "(":
					open++
				case ")":
					open--
				}
			}
		case i+4 < len(head) && head[i+3] == ")" && head[i+4] == "(":
			return head[i+2] // as in int (f)(int)
		default:
			return head[i]
		}
	}
	return ""
}
