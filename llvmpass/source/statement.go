package source

// markStatement marks the statement at first, whose labels and attributes start at i, if it does anything.
func (m *marker) markStatement(i, first int) {
	if !m.executes(first) {
		return
	}
	if !isAttribute(m.text(i)) {
		i = first
	}
	m.insert(i, m.goal(first, Statement)+";")
}

// executes is false of a block, an empty statement, and a declaration that sets nothing at run time.
func (m *marker) executes(i int) bool {
	switch m.text(i) {
	case "", "{", "}", ";", "_Static_assert":
		return false
	case "if", "while", "for", "do", "switch", "return", "goto", "asm", "__asm", "__asm__":
		return true
	case "__extension__":
		i++
	}
	if !m.startsDeclaration(i) {
		return true
	}
	for ; m.text(i) != "="; i = m.skip(i) {
		switch m.text(i) {
		case "", ";", "static":
			return false
		}
	}
	return true
}

// startsDeclaration takes `a * b;` for a declaration, since as a product it would do nothing.
func (m *marker) startsDeclaration(i int) bool {
	first, second := m.text(i), m.text(i+1)
	return second != "" && (isTypeWord(first) || isLetter(first[0]) && (second == "*" || isLetter(second[0])))
}

func isTypeWord(text string) bool {
	switch text {
	case "void", "_Bool", "char", "short", "int", "long", "float", "double", "signed", "unsigned", "const", "volatile":
		return true
	}
	return startsType(text)
}
