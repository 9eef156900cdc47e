package source

import "fmt"

// functions marks the body of each function.
func (m *marker) functions() {
	// previous is the first token of the last piece of the declaration, attributes aside. It is
	// empty at the start of one, which is also where the body of a K&R definition stands.
	previous, initialized := "", false
	for i := 0; i < len(m.tokens); {
		switch text := m.text(i); {
		case isAttribute(text):
			i = m.skip(i + 1)
		case text == "{" && !initialized && (previous == "" || previous == "(" || previous == "["):
			previous, i = "", m.statement(i)
		case text == ";":
			previous, initialized, i = "", false, i+1
		default:
			previous, initialized, i = text, initialized || text == "=", m.skip(i)
		}
	}
}

func isAttribute(text string) bool { return text == "__attribute__" || text == "__attribute" }

// enter counts one more level of nesting, and is false once the walk has failed.
func (m *marker) enter(i int) bool {
	if m.depth++; m.depth > MaxNesting {
		m.fail(i, fmt.Sprintf("the code is nested more than %d deep", MaxNesting))
	}
	return m.err == nil
}

func (m *marker) leave() { m.depth-- }

// statement marks the statement at i and returns its end.
func (m *marker) statement(i int) int {
	defer m.leave()
	if !m.enter(i) {
		return len(m.tokens)
	}
	first := m.labels(i)
	switch m.text(first) {
	case "{":
		end := m.skip(first)
		for i = first + 1; i < end-1; {
			i = m.statement(i)
		}
		return max(i, end)
	case "}":
		if first == i {
			return m.fail(i, "expected a statement")
		}
		return first
	case "if":
		return m.ifChain(first)
	case "while", "for", "do":
		return m.loop(first)
	case "switch":
		return m.body(m.header(first), "")
	}
	return m.simpleStatement(first)
}

// labels marks the labels from i on, and returns the statement that they stand before.
func (m *marker) labels(i int) int {
	for {
		switch text := m.text(i); {
		case text == "case" || text == "default":
			end := m.labelEnd(i)
			m.insert(end, m.goal(i, Kind(text))+";")
			i = end
		case m.text(i+1) == ":" && isLetter(text[0]):
			i += 2
		case isAttribute(text):
			i = m.skip(i + 1)
		default:
			return i
		}
	}
}

func (m *marker) labelEnd(i int) int {
	for colons := 1; colons > 0; i = m.skip(i) {
		switch m.text(i) {
		case "?":
			colons++
		case ":":
			colons--
		case "", ";", "}":
			return m.fail(i, "expected ':'")
		}
	}
	return i
}

// ifChain marks an if and each `else if` after it, whose else is no goal.
func (m *marker) ifChain(i int) int {
	for {
		end := m.body(m.header(i), m.goal(i, Then))
		switch {
		case m.text(end) != "else":
			m.insert(end, "else{"+m.goal(i, Else)+";}")
			return end
		case m.text(end+1) != "if":
			return m.body(end+1, m.goal(end, Else))
		}
		i = end + 1
	}
}

func (m *marker) loop(i int) int {
	m.insert(i, "{")
	var end int
	if m.text(i) != "do" {
		end = m.body(m.header(i), m.goal(i, LoopBody))
	} else {
		i = m.body(i+1, "")
		if end = m.header(i); m.text(end) != ";" {
			return m.fail(end, "expected ';'")
		}
		end++
	}
	m.insert(end, m.goal(i, AfterLoop)+";}")
	return end
}

// header marks the parentheses after the keyword at i, and returns their end.
func (m *marker) header(i int) int {
	if m.text(i+1) != "(" {
		return m.fail(i+1, "expected '('")
	}
	end := m.skip(i + 1)
	m.expression(i+2, end-1)
	return end
}

// body makes a block of the statement at i, with the given mark first in it.
func (m *marker) body(i int, mark string) int {
	m.insert(i, "{"+mark+";")
	end := m.statement(i)
	m.insert(end, "}")
	return end
}

// simpleStatement marks a declaration, a jump or an expression.
func (m *marker) simpleStatement(i int) int {
	constant := false
	end := i
	for ; m.text(end) != ";"; end = m.skip(end) {
		switch m.text(end) {
		case "static", "extern", "typedef", "_Static_assert":
			constant = true
		case "", "}":
			return m.fail(end, "expected ';'")
		}
	}
	if !constant {
		m.expression(i, end)
	}
	return end + 1
}

// expression marks each `?:` and each statement expression from i up to end.
func (m *marker) expression(i, end int) {
	defer m.leave()
	if !m.enter(i) {
		return
	}
	for condition := i; i < end; i = m.skip(i) {
		switch m.text(i) {
		case "(", "[", "{":
			m.brackets(i)
		case "?":
			// GNU's `a ?: b` yields its condition, which a mark would replace.
			if m.scope == AllBranches && m.text(i+1) != ":" {
				m.insert(condition, "((")
				m.insert(i, ")?("+m.goal(i, TrueArm)+",1):("+m.goal(i, FalseArm)+",0))")
			}
			condition = i + 1
		case ",", ":", ";", "return", "=", "+=", "-=", "*=", "/=", "%=", "&=", "|=", "^=", "<<=", ">>=":
			condition = i + 1
		}
	}
}

// brackets marks what stands in the brackets that open at i, but for what must stay constant.
func (m *marker) brackets(i int) {
	first, end := i+1, m.skip(i)-1
	switch {
	case m.holdsConstants(i):
		return
	case m.text(i) == "(" && m.text(first) == "{":
		m.statement(first)
		return
	case m.text(i-1) == "__builtin_choose_expr":
		for first < end && m.text(first) != "," {
			first = m.skip(first)
		}
	}
	m.expression(first, end)
}

func (m *marker) holdsConstants(i int) bool {
	before := m.text(i - 1)
	switch m.text(i) {
	case "(":
		return isAttribute(before) || before == "_Alignas"
	case "{":
		return startsType(before) || startsType(m.text(max(i-2, 0)))
	}
	if before == "{" || before == "," {
		return true // a designator
	}
	// The size of an array that has an initializer; few arrays have more dimensions than this.
	const dimensions = 8
	for n := 0; n < dimensions && m.text(i) == "["; n++ {
		i = m.skip(i)
	}
	return m.text(i) == "=" && m.text(i+1) == "{"
}

func startsType(text string) bool { return text == "struct" || text == "union" || text == "enum" }
