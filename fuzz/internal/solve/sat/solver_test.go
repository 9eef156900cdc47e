package sat

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func newSolver(variables int, clauses [][]Literal) *Solver {
	s := &Solver{}
	for range variables {
		s.NewVariable()
	}
	for _, c := range clauses {
		s.Add(c...)
	}
	return s
}

func randomClause(random *rand.Rand, variables, size int) []Literal {
	var c []Literal
	for _, v := range random.Perm(variables)[:size] {
		c = append(c, Literal(2*v+random.IntN(2)))
	}
	return c
}

func satisfies(clauses [][]Literal, holds func(Literal) bool) bool {
	return !slices.ContainsFunc(clauses, func(c []Literal) bool { return !slices.ContainsFunc(c, holds) })
}

func hasSolution(variables int, clauses [][]Literal) bool {
	for bits := range Literal(1) << variables {
		if satisfies(clauses, func(l Literal) bool { return bits>>(l/2)&1 != l&1 }) {
			return true
		}
	}
	return false
}

func TestAgreesWithEnumerationAsTheFormulaGrows(t *testing.T) {
	const variables = 10
	verdicts := map[Verdict]int{}
	for seed := range uint64(100) {
		random := rand.New(rand.NewPCG(seed, 0))
		s := newSolver(variables, nil)
		var clauses [][]Literal
		for range 40 {
			clauses = append(clauses, randomClause(random, variables, 2+random.IntN(3)))
			s.Add(clauses[len(clauses)-1]...)
			q := Question{Assumed: randomClause(random, variables, random.IntN(4)), Preferred: randomClause(random, variables, 2), Budget: math.MaxInt32}
			required := slices.Clone(clauses)
			for _, l := range q.Assumed {
				required = append(required, []Literal{l})
			}
			verdict := s.Solve(q)
			if verdicts[verdict]++; hasSolution(variables, required) != (verdict == Satisfiable) {
				t.Fatalf("seed %d: verdict %d on %v", seed, verdict, required)
			}
			if verdict == Satisfiable && !satisfies(required, s.Holds) {
				t.Fatalf("seed %d: the solution breaks one of %v", seed, required)
			}
		}
	}
	if verdicts[Satisfiable] < 500 || verdicts[Unsatisfiable] < 500 {
		t.Errorf("the formulas are one-sided: %v", verdicts)
	}
}

// solveInSteps pauses the solver often, as its callers do.
func solveInSteps(s *Solver) (verdict Verdict) {
	for verdict == Undecided {
		verdict = s.Solve(Question{Budget: 5000})
	}
	return verdict
}

func TestRefutesPigeonholesThroughBothModes(t *testing.T) {
	const holes = 8
	var clauses [][]Literal
	for pigeon := range Literal(holes + 1) {
		var somewhere []Literal
		for hole := range Literal(holes) {
			here := 2 * (pigeon*holes + hole)
			somewhere = append(somewhere, here)
			for other := range pigeon {
				clauses = append(clauses, []Literal{here.Not(), (2 * (other*holes + hole)).Not()})
			}
		}
		clauses = append(clauses, somewhere)
	}
	s := newSolver(holes*(holes+1), clauses)
	if verdict := solveInSteps(s); verdict != Unsatisfiable || s.modes < 2 || s.reductions < 2 {
		t.Errorf("verdict %d after %d modes and %d reductions", verdict, s.modes, s.reductions)
	}
}

func TestFindsPlantedSolutions(t *testing.T) {
	const variables = 200
	for seed := range uint64(8) {
		random := rand.New(rand.NewPCG(seed, 1))
		var clauses [][]Literal
		for len(clauses) < variables*43/10 {
			// Both the planted solution and its opposite hold, so the signs do not give it away.
			c := randomClause(random, variables, 3)
			if signs := c[0]&1 + c[1]&1 + c[2]&1; signs == 1 || signs == 2 {
				clauses = append(clauses, c)
			}
		}
		if s := newSolver(variables, clauses); solveInSteps(s) != Satisfiable || !satisfies(clauses, s.Holds) {
			t.Errorf("seed %d: no solution, or a wrong one", seed)
		}
	}
}

func TestFollowsPreferencesAndSuggestions(t *testing.T) {
	s := newSolver(4, [][]Literal{{1, 3}})
	s.Suggest(4)
	if s.Solve(Question{Preferred: []Literal{2, 0}, Budget: 1000}) != Satisfiable || !s.Holds(2) || !s.Holds(1) || !s.Holds(4) || !s.Holds(7) {
		t.Errorf("the values are %v", s.values)
	}
}

func TestAQuestionGoesOnWhereItsBudgetEnded(t *testing.T) {
	var s Solver
	const pairs = 5000
	for range pairs {
		s.Add(s.NewVariable(), s.NewVariable())
	}
	for range pairs {
		if s.Solve(Question{Budget: 100}) == Satisfiable {
			return
		}
	}
	t.Error("a formula that takes more than one budget to assign is never solved")
}
