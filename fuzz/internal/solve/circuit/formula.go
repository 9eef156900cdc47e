package circuit

import (
	"slices"

	"seltzer/fuzz/internal/solve/sat"
)

// A wider "and" would give long clauses that the solver can learn little from.
const widestAnd = 16

// Formula gives a SAT solver the clauses of those gates that it is asked about. The circuit may still grow.
type Formula struct {
	sat.Solver
	circuit  *Circuit
	literals []sat.Literal // by node; zero for one that the solver has not been told of
}

// NewFormula returns a formula that requires nothing yet.
func NewFormula(c *Circuit) *Formula {
	f := &Formula{circuit: c}
	f.Add(f.NewVariable().Not()) // It stands for node 0.
	return f
}

// Literal returns the literal that holds where a wire does.
func (f *Formula) Literal(w Wire) sat.Literal {
	f.literals = append(f.literals, make([]sat.Literal, len(f.circuit.Gates)-len(f.literals))...)
	return f.literal(w)
}

func (f *Formula) literal(w Wire) sat.Literal {
	if node := w.Node(); node != 0 && f.literals[node] == 0 {
		f.literals[node] = f.define(f.circuit.Gates[node])
	}
	return f.literals[w.Node()] ^ sat.Literal(w&1)
}

// Require makes a wire hold in every solution.
func (f *Formula) Require(w Wire) { f.Add(f.Literal(w)) }

// Value returns a wire's value in the solution, unless the solver has not been told of it.
func (f *Formula) Value(w Wire) (holds, known bool) {
	if node := int(w.Node()); node != 0 && (node >= len(f.literals) || f.literals[node] == 0) {
		return false, false
	}
	return f.Holds(f.Literal(w)), true
}

func (f *Formula) define(g Gate) sat.Literal {
	if g.IsInput() {
		return f.NewVariable()
	}
	if g.isAnd() {
		return f.defineAnd(g)
	}
	condition, a, b := f.literal(g.If), f.literal(g.Then), f.literal(g.Else)
	result := f.NewVariable()
	for sign := range sat.Literal(2) {
		f.Add(condition.Not(), a^sign, result.Not()^sign)
		f.Add(condition, b^sign, result.Not()^sign)
		if a != b.Not() {
			f.Add(a^sign, b^sign, result.Not()^sign) // It follows from the others, but propagates sooner.
		}
	}
	return result
}

// defineAnd takes in the operands of each "and" that has no other user, which then needs no variable.
func (f *Formula) defineAnd(g Gate) sat.Literal {
	operands := append(make([]Wire, 0, widestAnd), g.If, g.Then)
	for i := 0; i < len(operands) && len(operands) < widestAnd; {
		w := operands[i]
		if inner := f.circuit.Gates[w.Node()]; inner.isAnd() && !w.Negated() && f.circuit.users[w.Node()] == 1 && f.literals[w.Node()] == 0 {
			operands[i], operands = inner.If, append(operands, inner.Then)
		} else {
			i++
		}
	}
	slices.Sort(operands)
	operands = slices.Compact(operands)
	denials := make([]sat.Literal, 0, widestAnd+1)
	contradictory := false
	for i, operand := range operands {
		denials = append(denials, f.literal(operand).Not())
		contradictory = contradictory || i > 0 && operand == operands[i-1].Not()
	}
	result := f.NewVariable()
	for _, denial := range denials {
		f.Add(result.Not(), denial.Not())
	}
	if !contradictory {
		f.Add(append(denials, result)...)
	}
	return result
}

// StartFrom has the solver begin with the values that the wires have where just some inputs hold.
func (f *Formula) StartFrom(holding []Wire) {
	values := make(Image, len(f.circuit.Gates))
	for _, w := range holding {
		values[w.Node()] = True
	}
	for node, literal := range f.literals {
		if g := f.circuit.Gates[node]; !g.IsInput() {
			values[node] = [...]Wire{values.Of(g.Else), values.Of(g.Then)}[values.Of(g.If)]
		}
		if literal != 0 {
			f.Suggest(literal ^ sat.Literal(values[node].Not()))
		}
	}
}
