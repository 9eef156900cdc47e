package source

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"seltzer/fuzz/goal"
)

// GoalFunction is the function that marked text calls with the number of each goal that it meets.
// The text declares it as `void __seltzer_goal(unsigned)`, and whoever builds the text defines it.
const GoalFunction = "__seltzer_goal"

// MaxNesting is the limit on nested statements and brackets.
const MaxNesting = 10_000

// Kind says what sort of code a goal stands for.
type Kind string

// The kinds of branch. Each is placed at its keyword or its `?`; an unwritten else at its `if`.
const (
	Then      Kind = "then"
	Else      Kind = "else"
	LoopBody  Kind = "loop body"
	AfterLoop Kind = "after loop"
	Case      Kind = "case"
	Default   Kind = "default"
	TrueArm   Kind = "true arm"
	FalseArm  Kind = "false arm"
)

// The kinds of the other goals, each placed at its first token. Case and Default are conditions too:
// labels in a row are then one goal, and an unwritten default is placed at its `switch`.
const (
	True      Kind = "true"
	False     Kind = "false"
	Statement Kind = "statement"
)

// Goal is a branch, an outcome of a condition or a statement, at its position in one of the user's files. Line and Column count from 1.
type Goal struct {
	File         string
	Line, Column int
	Kind         Kind
	// Function is empty where it is not known.
	Function string
}

// Scope says which branches to mark.
type Scope int

// The scopes, widest first. A mark turns a `?:`, `&&` or `||` into code, which fails where C needs a constant, so
// a caller whose compiler refuses the marked text tries the next scope.
const (
	AllBranches Scope = iota
	StatementsOnly
)

// Marked is a program with a call of GoalFunction at each goal.
type Marked struct {
	// Texts has the text of each unit, with its lines where they were. Compile it as C source.
	Texts []string
	// Goals is indexed by goal number. Goals[0] is empty: that number stands for the error function,
	// which is not marked.
	Goals []Goal
}

// MarkCoverage marks the goals of one kind in the units of one program, and numbers them together.
// It fails, with a *ProgramError, only on text that is not C or is nested past MaxNesting.
func MarkCoverage(units []*Unit, coverage goal.Kind, scope Scope) (*Marked, error) {
	marked := &Marked{Goals: []Goal{{}}}
	for _, unit := range units {
		m := &marker{paired: pairBrackets(unit.code), unit: unit, coverage: coverage, scope: scope, goals: marked.Goals}
		if m.markFunctions(); m.err != nil {
			return nil, &ProgramError{m.err}
		}
		marked.Goals = m.goals
		marked.Texts = append(marked.Texts, m.apply())
	}
	return marked, nil
}

// insertion is text to put after a token. It goes there and not before the next token, so that a
// pragma stays with its statement.
type insertion struct {
	after int
	text  string
}

// marker walks the tokens of one unit. Its methods take and return indices into tokens.
type marker struct {
	paired
	unit       *Unit
	coverage   goal.Kind
	scope      Scope
	goals      []Goal
	insertions []insertion
	function   string // that is being walked
	depth      int
	hasDefault bool // of the innermost switch, so far
	err        error
}

// fail keeps the first error, and returns the end of the unit so that every loop ends.
func (m *marker) fail(i int, cause string) int {
	if m.err == nil {
		file, line, column := m.unit.Locate(min(i, len(m.tokens)-1))
		m.err = fmt.Errorf("%s:%d:%d: %s", file, line, column, cause)
	}
	return len(m.tokens)
}

// goal adds a goal placed at token i, and returns the call that marks it.
func (m *marker) goal(i int, kind Kind) string {
	if m.err != nil {
		return ""
	}
	file, line, column := m.unit.Locate(i)
	m.goals = append(m.goals, Goal{File: file, Line: line, Column: column, Kind: kind, Function: m.function})
	return GoalFunction + "(" + strconv.Itoa(len(m.goals)-1) + ")"
}

// branch is goal where branches are marked, and empty elsewhere.
func (m *marker) branch(i int, kind Kind) string {
	if m.coverage != goal.Branch {
		return ""
	}
	return m.goal(i, kind)
}

// insert puts text ahead of token i, behind what was put there earlier.
func (m *marker) insert(i int, text string) {
	m.insertions = append(m.insertions, insertion{i - 1, text})
}

func (m *marker) apply() string {
	unit := m.unit
	slices.SortStableFunc(m.insertions, func(a, b insertion) int { return a.after - b.after })
	var out strings.Builder
	out.Grow(len(unit.code.text) + len(m.insertions)*len(GoalFunction))
	out.WriteString("void " + GoalFunction + "(unsigned);\n" + unit.prelude(unit.expanded()))
	var done int32
	for _, insertion := range m.insertions {
		at := m.tokens[insertion.after].end
		out.WriteString(unit.code.text[done:at])
		out.WriteString(insertion.text)
		done = at
	}
	out.WriteString(unit.code.text[done:])
	return out.String()
}
