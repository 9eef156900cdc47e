// Package sat decides formulas of clauses by conflict-driven clause learning. It runs inside our own process,
// because its callers ask thousands of related questions a second, steer its choices, and pause it at will.
package sat

// Literal is a variable or its negation: twice the variable's number, plus one if it is negated.
type Literal uint32

// Not returns the opposite literal.
func (l Literal) Not() Literal { return l ^ 1 }

func (l Literal) variable() int32 { return int32(l >> 1) }

// Verdict is the result of Solve.
type Verdict uint8

// The verdicts.
const (
	Undecided Verdict = iota // the budget ran out
	Unsatisfiable
	Satisfiable
)

// A literal's value is one of these, or zero while it has none.
const (
	isTrue  = 1
	isFalse = -1
)

// variable is what the solver knows of one.
type variable struct {
	level  int32
	reason clause // that implied its value, or noClause for a decision
	mark   mark
	// saved is its last sign, and best its sign in the longest assignment without a conflict.
	saved, best Literal
}

// Solver holds a formula that only grows, and what it has learnt of it. The zero value is the empty formula.
type Solver struct {
	clauses
	order
	restarts

	values    []int8 // by literal
	variables []variable
	trail     []Literal
	levels    []int32 // where each decision stands in the trail
	head      int     // the trail before this is propagated
	assumed   []Literal
	refuted   bool
	paused    bool // the last question ran out of its budget

	learnt      []Literal
	marked      []int32
	levelStamps []int64

	conflicts int64
	// Ticks counts the solver's work, in steps of some ten nanoseconds.
	Ticks int64
}

// NewVariable returns the positive literal of a new variable.
func (s *Solver) NewVariable() Literal {
	positive := Literal(len(s.values))
	s.values = append(s.values, 0, 0)
	s.watches = append(s.watches, nil, nil)
	s.variables = append(s.variables, variable{saved: 1, best: 1})
	s.enrol(positive.variable())
	return positive
}

// Suggest has the solver try a literal before its opposite.
func (s *Solver) Suggest(l Literal) {
	s.variables[l.variable()].saved, s.variables[l.variable()].best = l&1, l&1
}

// Holds reports whether a literal is true in the solution. That lasts until the solver is next changed or asked.
func (s *Solver) Holds(l Literal) bool { return s.values[l] == isTrue }

// Bytes estimates the solver's memory.
func (s *Solver) Bytes() int64 {
	const perVariable, perClauseWord = 120, 12
	return int64(len(s.variables))*perVariable + int64(len(s.arena))*perClauseWord
}

// Add requires that one of the literals holds. They must be of different variables.
func (s *Solver) Add(literals ...Literal) {
	s.backtrack(0)
	open := s.learnt[:0]
	for _, l := range literals {
		switch s.values[l] {
		case isTrue:
			return
		case 0:
			open = append(open, l)
		}
	}
	switch s.learnt = open; len(open) {
	case 0:
		s.refuted = true
	case 1:
		s.assign(open[0], noClause)
	default:
		s.attach(open, 0)
	}
}

// Question is one call of Solve.
type Question struct {
	// Assumed literals must hold. Work on those that the last question also began with is not repeated.
	Assumed []Literal
	// Preferred literals are made true, in their order, as far as the solver sees no conflict in that.
	Preferred []Literal
	Budget    int64 // in Ticks
}

// Solve looks for a solution. After Undecided, the same question goes on where this one stopped.
func (s *Solver) Solve(q Question) Verdict {
	shared := 0
	for shared < min(len(q.Assumed), len(s.assumed)) && q.Assumed[shared] == s.assumed[shared] {
		shared++
	}
	if resumes := s.paused && shared == len(q.Assumed) && shared == len(s.assumed) && len(q.Preferred) == 0; !resumes {
		s.backtrack(shared)
	}
	s.paused = false
	s.assumed = append(s.assumed[:0], q.Assumed...)
	preferred := q.Preferred
	for end := s.Ticks + q.Budget; !s.refuted; {
		if s.paused = s.Ticks > end; s.paused {
			return Undecided
		}
		if conflict := s.propagate(); conflict != noClause {
			s.resolve(conflict)
			preferred = q.Preferred
			continue
		}
		s.maintain()
		for len(preferred) > 0 && s.values[preferred[0]] != 0 {
			preferred = preferred[1:]
		}
		if verdict := s.decide(preferred); verdict != Undecided {
			return verdict
		}
	}
	return Unsatisfiable
}

// decide gives each assumption a level of its own, even one that holds already, and then makes a free choice.
func (s *Solver) decide(preferred []Literal) Verdict {
	var next Literal
	switch {
	case len(s.levels) < len(s.assumed):
		if next = s.assumed[len(s.levels)]; s.values[next] == isFalse {
			return Unsatisfiable
		}
	case len(preferred) > 0:
		next = preferred[0]
	case len(s.trail) == len(s.variables):
		return Satisfiable
	default:
		next = s.choose()
	}
	s.levels = append(s.levels, int32(len(s.trail)))
	if s.values[next] == 0 {
		s.assign(next, noClause)
	}
	return Undecided
}

func (s *Solver) assign(l Literal, reason clause) {
	s.values[l], s.values[l.Not()] = isTrue, isFalse
	v := &s.variables[l.variable()]
	v.level, v.reason, v.saved = int32(len(s.levels)), reason, l&1
	s.trail = append(s.trail, l)
}

func (s *Solver) backtrack(level int) {
	if level >= len(s.levels) {
		return
	}
	keep := int(s.levels[level])
	for _, l := range s.trail[keep:] {
		s.values[l], s.values[l.Not()] = 0, 0
		s.release(l.variable())
	}
	s.trail, s.levels, s.head = s.trail[:keep], s.levels[:level], keep
}
