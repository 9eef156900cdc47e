package source

import (
	"fmt"

	"seltzer/fuzz/goal"
)

// markFunctions marks the body of each function.
func (m *marker) markFunctions() {
	if at := m.unpaired; at >= 0 && openers[m.text(at)] != "" {
		m.fail(at, "this bracket closes nothing")
	} else if at >= 0 {
		m.fail(at, "this bracket is never closed")
	}
	for _, f := range m.functions() {
		if m.err == nil && !m.unit.isInDriver(f.Open) {
			m.function = f.Name
			m.statement(f.Open)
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
	if m.coverage == goal.Statement {
		m.markStatement(i, first)
	}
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
		return m.switchStatement(first)
	}
	return m.simpleStatement(first)
}

// labels marks the labels from i on, and returns the statement that they stand before.
func (m *marker) labels(i int) int {
	for {
		switch text := m.text(i); {
		case isArmLabel(text) && m.coverage == goal.Condition:
			i = m.markArm(i)
		case isArmLabel(text):
			end := m.labelEnd(i)
			m.insert(end, m.branch(i, Kind(text))+";")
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

func isArmLabel(text string) bool { return text == "case" || text == "default" }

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
		end := m.body(m.header(i), m.branch(i, Then))
		switch {
		case m.text(end) != "else":
			m.insert(end, "else{"+m.branch(i, Else)+";}")
			return end
		case m.text(end+1) != "if":
			return m.body(end+1, m.branch(end, Else))
		}
		if i = end + 1; m.coverage == goal.Statement && m.text(i+1) == "(" {
			// Braces around each further if would nest as deep as the chain is long.
			m.insert(i+2, m.goal(i, Statement)+",")
		}
	}
}

func (m *marker) loop(i int) int {
	m.insert(i, "{")
	var end int
	if m.text(i) != "do" {
		end = m.body(m.header(i), m.branch(i, LoopBody))
	} else {
		i = m.body(i+1, "")
		if end = m.header(i); m.text(end) != ";" {
			return m.fail(end, "expected ';'")
		}
		end++
	}
	m.insert(end, m.branch(i, AfterLoop)+";}")
	return end
}

func (m *marker) switchStatement(i int) int {
	outer := m.hasDefault
	m.hasDefault = false
	first := m.header(i)
	m.insert(first, "{")
	end := m.statement(first)
	if m.coverage == goal.Condition && !m.hasDefault {
		m.insert(end, "break;default:"+m.goal(i, Default)+";")
	}
	m.insert(end, "}")
	m.hasDefault = outer
	return end
}

// header marks the parentheses after the keyword at i, and returns their end.
func (m *marker) header(i int) int {
	if m.text(i+1) != "(" {
		return m.fail(i+1, "expected '('")
	}
	end := m.skip(i + 1)
	m.expression(i+2, end-1)
	if m.coverage == goal.Condition && m.text(i) != "switch" {
		m.markCondition(m.controlling(i, end-1))
	}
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

// expression marks what branches from i up to end, and each statement expression there.
func (m *marker) expression(i, end int) {
	defer m.leave()
	if !m.enter(i) {
		return
	}
	for piece := i; piece < end; piece = m.skip(piece) {
		switch text := m.text(piece); {
		case text == "(" || text == "[" || text == "{":
			m.brackets(piece)
		case text == "?" || isSeparator(text):
			// GNU's `a ?: b` yields its condition, which a mark would replace.
			m.clause(i, piece, text == "?" && m.text(piece+1) != ":")
			i = piece + 1
		}
	}
	m.clause(i, end, false)
}

// isSeparator is true of what binds more loosely than `||`, `?` aside.
func isSeparator(text string) bool {
	switch text {
	case ",", ":", ";", "return", "=", "+=", "-=", "*=", "/=", "%=", "&=", "|=", "^=", "<<=", ">>=":
		return true
	}
	return false
}

// clause marks a part of an expression that has no separator. If it chooses, a `?` follows it.
func (m *marker) clause(i, end int, chooses bool) {
	switch {
	case m.scope != AllBranches:
	case m.coverage == goal.Condition:
		m.markOperands(i, end, chooses)
	case m.coverage == goal.Branch && chooses:
		m.insert(i, "((")
		m.insert(end, ")?("+m.goal(end, TrueArm)+",1):("+m.goal(end, FalseArm)+",0))")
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
