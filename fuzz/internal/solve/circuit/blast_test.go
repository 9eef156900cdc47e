package circuit

import (
	"math"
	"math/rand/v2"
	"testing"

	"seltzer/fuzz/internal/solve/expr"
	"seltzer/fuzz/internal/solve/sat"
)

const variablesPerTerm = 3

func randomNumber(random *rand.Rand) uint64 {
	return random.Uint64() >> random.IntN(65) * [...]uint64{1, math.MaxUint64}[random.IntN(2)]
}

// randomTerm uses each operation on integers, at some width.
func randomTerm(g *expr.Graph, random *rand.Rand, width, depth int) expr.ID {
	operand := func() expr.ID { return randomTerm(g, random, width, depth-1) }
	switch choice := random.IntN(8); {
	case depth == 0 && choice < 2:
		return g.Const(width, expr.Small(randomNumber(random)))
	case depth == 0:
		return g.Convert(expr.SignExtend, g.Variable(64, random.IntN(variablesPerTerm)), width)
	case choice == 0:
		return g.Select(g.Binary(expr.Equal+expr.Op(random.IntN(3)), operand(), operand()), operand(), operand())
	case choice == 1:
		return g.Extract(g.Binary(expr.Concat, operand(), operand()), random.IntN(width), width)
	case choice == 2:
		return g.Convert(expr.ZeroExtend+expr.Op(random.IntN(2)), randomTerm(g, random, 1+random.IntN(width), depth-1), width)
	case choice == 3:
		return g.Convert(expr.ZeroExtend, g.Lookup([]uint64{7, 200, 0, 31, 7}, 8, operand()), width)
	default:
		return g.Binary(expr.Add+expr.Op(random.IntN(int(expr.Xor-expr.Add)+1)), operand(), operand())
	}
}

func TestGatesAndClausesComputeWhatExpressionsDo(t *testing.T) {
	for seed := range uint64(600) {
		random := rand.New(rand.NewPCG(seed, 0))
		g, c := expr.NewGraph(), New()
		root := randomTerm(g, random, [...]int{1, 3, 8, 8, 13, 32, 64}[random.IntN(7)], 1+random.IntN(2))
		bits, ok := c.Blast(g, []expr.ID{root}, func(int) bool { return true })
		if !ok {
			t.Fatalf("seed %d: not blasted", seed)
		}
		values := []uint64{randomNumber(random), randomNumber(random), randomNumber(random)}
		formula, question := NewFormula(c), sat.Question{Budget: math.MaxInt32}
		for _, variable := range g.Variables(g.Cone(root)) {
			for place, w := range bits[variable] {
				question.Assumed = append(question.Assumed, formula.Literal(w^Wire(^values[g.Index(variable)]>>place&1)))
			}
		}
		wanted, differs := g.Evaluate([]expr.ID{root}, values)[0], False
		for place, w := range bits[root] {
			differs = c.Or(differs, w^Wire(wanted.Low>>place&1))
		}
		wrong := formula.Literal(differs)
		if formula.Solve(question) != sat.Satisfiable || formula.Holds(wrong) {
			t.Fatalf("seed %d: the gates do not give %#x for %#x", seed, wanted.Low, values)
		}
		if question.Assumed = append(question.Assumed, wrong); formula.Solve(question) != sat.Unsatisfiable {
			t.Fatalf("seed %d: the clauses allow another value than %#x", seed, wanted.Low)
		}
	}
}

func TestSimplifiedGatesKeepTheirMeaning(t *testing.T) {
	for seed := range uint64(300) {
		random, c := rand.New(rand.NewPCG(seed, 1)), New()
		wires := []Wire{True, c.Input(), c.Input(), c.Input(), c.Input()}
		tables := []uint64{math.MaxUint64, 0xaaaa, 0xcccc, 0xf0f0, 0xff00}
		pick := func() (Wire, uint64) {
			i, sign := random.IntN(len(wires)), random.IntN(2)
			return wires[i] ^ Wire(sign), tables[i] ^ -uint64(sign)
		}
		for range 40 {
			a, x := pick()
			b, y := pick()
			d, z := pick()
			wires, tables = append(wires, c.And(a, b), c.Xor(a, d), c.Choose(a, b, d)), append(tables, x&y, x^z, x&y|^x&z)
		}
		lanes := c.NewLanes()
		for i := 1; i <= 4; i++ {
			lanes.Set(wires[i], tables[i])
		}
		c.Evaluate(lanes, 5)
		for i, w := range wires {
			if lanes[w] != tables[i] {
				t.Fatalf("seed %d: wire %d is %#x, not %#x", seed, i, lanes[w], tables[i])
			}
		}
	}
}

func TestRefusesFloatsAndTooManyGates(t *testing.T) {
	g := expr.NewGraph()
	a, b := g.Variable(64, 0), g.Variable(64, 1)
	for _, op := range []expr.Op{expr.FloatAdd, expr.Mul} {
		if _, ok := New().Blast(g, []expr.ID{g.Binary(op, a, b)}, func(gates int) bool { return gates <= 1000 }); ok {
			t.Errorf("operation %d was blasted", op)
		}
	}
}
