package replay

import "seltzer/llvmpass/source"

// opener returns the index of the bracket that opens the one at i, or else of the first token.
func (o *outline) opener(i int) int {
	for depth := 0; i > 0; i-- {
		switch o.word(i) {
		case ")", "]", "}":
			depth++
		case "(", "[", "{":
			if depth--; depth == 0 {
				return i
			}
		}
	}
	return 0
}

// wholeStart returns the first token of the innermost statement or full expression around token at.
func (o *outline) wholeStart(at int) int {
	start := at
	for ; start > 0 && !o.startsClause(start); start-- {
		if word := o.word(start - 1); word == ")" || word == "]" || word == "}" {
			start = o.opener(start-1) + 1
		}
	}
	for next := start; next <= at; next = o.afterPrefix(start) {
		if start = next; o.afterPrefix(start) == start {
			break
		}
	}
	if o.startsDeclaration(start) {
		return o.initializer(start, at)
	}
	return start
}

// startsClause says that token i follows the end of a statement, or starts a block or a condition.
func (o *outline) startsClause(i int) bool {
	switch o.word(i - 1) {
	case ";", "{":
		return true
	case "}":
		head := o.opener(i-1) - 1
		isLiteral := o.word(head) == "=" || o.word(head) == ")" && !source.IsName(o.word(o.opener(head)-1))
		return !isLiteral
	}
	return o.word(i-1) == "(" && conditionWords[o.word(i-2)]
}

// afterPrefix skips a label, or the head of a statement that governs another.
func (o *outline) afterPrefix(i int) int {
	switch word := o.word(i); {
	case word == "else" || word == "do":
		return i + 1
	case conditionWords[word]:
		return o.closer(i+1) + 1
	case word == "case":
		for open := 1; open > 0 && i < len(o.tokens); i++ {
			open += map[string]int{"?": 1, ":": -1}[o.word(i)]
		}
	case source.IsName(word) && o.word(i+1) == ":":
		return i + 2
	}
	return i
}

// startsDeclaration goes by shape, since it knows no types: a name, any stars, and another name.
func (o *outline) startsDeclaration(i int) bool {
	if word := o.word(i); !source.IsName(word) || word == "return" || word == "sizeof" {
		return false
	}
	for i++; o.word(i) == "*"; {
		i++
	}
	return source.IsName(o.word(i))
}

// initializer returns the start of the one around token at, in the declaration from start.
func (o *outline) initializer(start, at int) int {
	found, inside := start, false
	for i := start; i < at; i++ {
		switch o.word(i) {
		case "(", "[", "{":
			i = o.closer(i)
		case ",":
			inside = false
		case "=":
			if !inside {
				found, inside = i+1, true
			}
		}
	}
	return found
}
