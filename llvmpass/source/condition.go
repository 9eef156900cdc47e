package source

// Conditions are counted as `gcov -b` counts them at -O0: both outcomes of each operand of `&&` and
// `||` and of each other condition, and each arm of a switch. A constant decides nothing.

// markOperands marks the operands of each `&&` and `||` in a clause, or else the clause if it chooses.
func (m *marker) markOperands(i, end int, chooses bool) {
	for operator := m.logicalOperator(i, end); operator < end; operator = m.logicalOperator(i, end) {
		m.markCondition(i, operator)
		i, chooses = operator+1, true
	}
	if chooses {
		m.markCondition(i, end)
	}
}

// markCondition marks both outcomes of an expression. Clang compiles this form of mark to jumps alone,
// also where it needs the value, as in a loop's header. For a `?:` it would add a comparison there.
func (m *marker) markCondition(i, end int) {
	if m.scope == AllBranches && m.isLogical(i, end) || m.isConstant(i, end) {
		return
	}
	m.insert(i, "((")
	m.insert(end, ")&&("+m.goal(i, True)+",1)||("+m.goal(i, False)+",0))")
}

// markArm marks the labels in a row from i on as one goal, which falling into them does not cover.
func (m *marker) markArm(i int) int {
	end, kind := i, Case
	for ; isArmLabel(m.text(end)); end = m.labelEnd(end) {
		if m.text(end) == "default" {
			kind, m.hasDefault = Default, true
		}
	}
	m.insert(i, "if(0){")
	m.insert(end, m.goal(i, kind)+";}")
	return end
}

// controlling returns the condition in the header of the keyword at i, whose parentheses close at end.
func (m *marker) controlling(i, end int) (first, last int) {
	if m.text(i) != "for" {
		return i + 2, end
	}
	first = min(m.find(i+2, end, ";")+1, end)
	return first, m.find(first, end, ";")
}

// find returns the first token with the given text that is in no further brackets, or else end.
func (m *marker) find(i, end int, text string) int {
	for i < end && m.text(i) != text {
		i = m.skip(i)
	}
	return min(i, end)
}

// logicalOperator returns the first `&&` or `||` that is in no further brackets, or else end.
func (m *marker) logicalOperator(i, end int) int {
	for previous := i; previous < end; previous = m.skip(previous) {
		next := m.skip(previous)
		if text := m.text(next); next < end && (text == "||" || text == "&&" && m.endsOperand(previous, previous == i)) {
			return next
		}
	}
	return end
}

// endsOperand is false of an operator and of a cast, after which `&&` takes the address of a label.
func (m *marker) endsOperand(i int, isFirst bool) bool {
	switch text := m.text(i); text {
	case "(":
		isType := m.text(m.skip(i)-2) == "*" || isTypeWord(m.text(i+1))
		return !isType || !isFirst && isLetter(m.text(i - 1)[0])
	case "[", "{", "++", "--":
		return true
	default:
		return isLetter(text[0]) || isDigit(text[0]) || len(text) > 1 && (text[0] == '\'' || text[0] == '"' || text[0] == '.')
	}
}

// isLogical says that an expression, within any `!` and parentheses, is an `&&` or an `||`.
func (m *marker) isLogical(i, end int) bool {
	for i < end && (m.text(i) == "!" || m.text(i) == "(" && m.skip(i) == end) {
		if m.text(i) == "(" {
			end--
		}
		i++
	}
	for piece := i; piece < end; piece = m.skip(piece) {
		if text := m.text(piece); text == "?" || isSeparator(text) {
			return false
		}
	}
	return m.logicalOperator(i, end) < end
}

// isConstant says that an expression names nothing but types and sizes. It cannot tell an enumerator
// from a variable, so such a condition has one goal, and the compiler drops the other.
func (m *marker) isConstant(i, end int) bool {
	for ; i < end; i++ {
		switch text := m.text(i); {
		case text == "sizeof" || text == "__builtin_constant_p" || text == "__builtin_types_compatible_p":
			i = m.skip(i+1) - 1
		case isLetter(text[0]) && !isTypeWord(text):
			return false
		}
	}
	return true
}
