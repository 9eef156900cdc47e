package solve

import (
	"maps"
	"math/bits"
	"slices"
	"time"

	"seltzer/fuzz/input"
	"seltzer/fuzz/internal/solve/circuit"
	"seltzer/fuzz/internal/solve/expr"
	"seltzer/fuzz/internal/solve/smt"
)

// A query on many wide values is first asked with small ones. Where they are data that the program
// only moves and compares, a few bits tell them apart as well, at a fraction of the cost.
const (
	wideBits  = 32
	smallBits = 3
	// Where it bounds them by numbers of up to so many bits, it is also asked with just enough for those.
	mostBoundBits = 12
	manyBits      = 4096 // Z3 needs only milliseconds for fewer
)

// effort is what a solver may spend on a query.
type effort struct {
	timeout time.Duration
	// retries counts the earlier tries that gave no answer. Each takes another way than the one before.
	retries int
}

// satisfy changes an input so that all the conditions hold. It solves only the groups of
// conditions that share variables with one that fails, and leaves the other values as they are.
func (s *Search) satisfy(conditions []expr.ID, start input.Input, e effort) (input.Input, smt.Verdict, error) {
	solution := start.Clone()
	if !s.hasTimeFor(conditions) {
		return solution, smt.TimedOut, nil
	}
	var hard []expr.ID
	for _, group := range s.failingGroups(s.graph.Conjuncts(conditions), start) {
		answer, known := s.solveCheaply(group, start)
		if !known {
			var err error
			if answer, known, err = s.solveNumerically(group, start, e); err != nil {
				return solution, smt.Failed, err
			}
		}
		switch {
		case !known:
			hard = append(hard, group...)
		case answer.Verdict != smt.Satisfiable:
			return solution, answer.Verdict, nil
		default:
			apply(answer.Model, solution)
		}
	}
	if len(hard) == 0 {
		return solution, smt.Satisfiable, nil
	}
	slices.Sort(hard)
	answer, err := s.solveFully(hard, start, e)
	apply(answer.Model, solution)
	return solution, answer.Verdict, err
}

// hasTimeFor says that the cheap means, which nothing interrupts, will be done with a query before the run ends.
func (s *Search) hasTimeFor(conditions []expr.ID) bool {
	const timePerNode = 5 * time.Microsecond
	most := int(s.host.Remaining() / timePerNode)
	return s.graph.Len() < most || len(s.graph.Cone(conditions...)) < most
}

func apply(model map[int]uint64, in input.Input) {
	for index, value := range model {
		in.Values[index] = in.Kinds[index].Normalize(value)
	}
}

// failingGroups splits conditions into independent groups, and returns those that the input breaks.
func (s *Search) failingGroups(conditions []expr.ID, in input.Input) [][]expr.ID {
	labels := s.graph.Groups(conditions)
	places := map[expr.ID]int{}
	for i, value := range s.graph.Evaluate(conditions, in.Values) {
		if _, listed := places[labels[i]]; value.Low == 0 && !listed {
			places[labels[i]] = len(places)
		}
	}
	groups := make([][]expr.ID, len(places))
	for i, condition := range conditions {
		if place, failing := places[labels[i]]; failing {
			groups[place] = append(groups[place], condition)
		}
	}
	return groups
}

func keyOf(conditions []expr.ID) uint64 {
	var key uint64
	for _, condition := range conditions {
		key = mix(key, uint64(condition))
	}
	return key
}

// solveCheaply tries the cache, a local search, the ranges of the variables, and listing their values.
func (s *Search) solveCheaply(conditions []expr.ID, start input.Input) (answer smt.Answer, known bool) {
	key := keyOf(conditions)
	if answer, known = s.answers[key]; known {
		return answer, true
	}
	defer s.measure(cheapPart, s.clock(), &known)
	if model, found := s.graph.Search(conditions, start.Values, s.random); found {
		return smt.Answer{Verdict: smt.Satisfiable, Model: model}, true
	}
	narrowed, replacements := s.graph.Narrow(conditions)
	answer.Verdict = smt.Unsatisfiable
	if !slices.Contains(narrowed, expr.False) {
		if answer.Model, known = s.graph.Enumerate(narrowed, s.random); !known {
			return smt.Answer{}, false
		}
	}
	if answer.Model != nil {
		answer.Verdict = smt.Satisfiable
		s.widen(answer, replacements)
	}
	return s.remember(key, answer), true
}

func (s *Search) solveFully(conditions []expr.ID, start input.Input, e effort) (answer smt.Answer, err error) {
	key := keyOf(conditions)
	if answer, known := s.answers[key]; known {
		return answer, nil
	}
	conditions, replacements := s.graph.Narrow(conditions)
	cone := s.graph.Cone(conditions...)
	wide := s.isWide(cone)
	if arrangement := s.graph.Arrange(conditions, s.random); arrangement != nil {
		answer, err = s.arrange(arrangement, e.timeout)
		e.timeout /= 4
	} else if pinned, ok := s.graph.PinIndices(conditions, s.random); ok {
		answer, err = s.ask(pinned, start.Values, e.timeout/4, false)
	} else if wide && e.retries == 0 {
		answer, err = s.askSmall(conditions, start, smallBits, e.timeout/4)
	}
	isTooHard := false
	if width := s.boundBits(cone); err == nil && answer.Verdict != smt.Satisfiable && wide && width > smallBits {
		answer, err = s.askSmall(conditions, start, width, e.timeout)
		isTooHard = answer.Verdict == smt.TimedOut
	}
	if err == nil && answer.Verdict != smt.Satisfiable && !isTooHard {
		answer, err = s.ask(conditions, start.Values, e.timeout, e.retries%2 == 1 && wide)
	}
	s.widen(answer, replacements)
	if answer.Verdict == smt.Satisfiable || answer.Verdict == smt.Unsatisfiable {
		s.remember(key, answer)
	}
	return answer, err
}

func (s *Search) arrange(arrangement *expr.Arrangement, timeout time.Duration) (smt.Answer, error) {
	began, solved := s.clock(), false
	defer s.measure(swapsPart, began, &solved)
	for s.clock()-began < timeout {
		if model := arrangement.Advance(); model != nil {
			solved = true
			return smt.Answer{Verdict: smt.Satisfiable, Model: model}, nil
		}
		if err := s.yield(); err != nil {
			return smt.Answer{Verdict: smt.TimedOut}, err
		}
	}
	return smt.Answer{Verdict: smt.TimedOut}, nil
}

func (s *Search) ask(conditions []expr.ID, start []uint64, timeout time.Duration, byWords bool) (smt.Answer, error) {
	switch {
	case len(conditions) == 0:
		return smt.Answer{Verdict: smt.Satisfiable, Model: map[int]uint64{}}, nil
	case conditions[0] == expr.False:
		return smt.Answer{Verdict: smt.Unsatisfiable}, nil
	}
	if !byWords && circuit.CanBlast(s.graph, conditions) {
		return s.solveBits(conditions, start, timeout)
	}
	return s.askZ3(smt.Query{Conditions: conditions, Timeout: timeout, ByWords: byWords})
}

func (s *Search) askZ3(query smt.Query) (smt.Answer, error) {
	solved := false
	defer s.measure(z3Part, s.clock(), &solved)
	answer, err := s.z3.Solve(s.options.Context, s.graph, query)
	solved = answer.Verdict == smt.Satisfiable
	return answer, err
}

// isWide reports whether a query is large, and most of its bits are in wide values.
func (s *Search) isWide(cone []expr.ID) bool {
	all, wide := 0, 0
	for _, id := range cone {
		if n := s.graph.Node(id); len(n.Operands()) > 0 {
			all += n.Width()
			if n.Width() >= wideBits {
				wide += n.Width()
			}
		}
	}
	return wide > manyBits && 2*wide > all
}

// boundBits is the width of the largest small number that a query takes as the bound of a wide value.
func (s *Search) boundBits(cone []expr.ID) (width int) {
	for _, id := range cone {
		if n := s.graph.Node(id); n.Op == expr.SignedLess || n.Op == expr.UnsignedLess {
			for _, operand := range n.Operands() {
				if bound := s.graph.Node(operand); bound.Op == expr.Const && bound.Width() >= wideBits && bound.Value.Low < 1<<mostBoundBits {
					width = max(width, bits.Len64(bound.Value.Low+1))
				}
			}
		}
	}
	return width
}

func (s *Search) askSmall(conditions []expr.ID, start input.Input, width int, timeout time.Duration) (smt.Answer, error) {
	small := s.smallValues(s.graph.Cone(conditions...), start.Kinds, width)
	if len(small) == 0 {
		return smt.Answer{}, nil
	}
	answer, err := s.ask(s.graph.Conjuncts(s.graph.Substitute(conditions, small)), start.Values, timeout, false)
	s.widen(answer, small)
	return answer, err
}

// smallValues confines the wide integers of a query to a few bits.
func (s *Search) smallValues(cone []expr.ID, kinds []input.Kind, few int) map[expr.ID]expr.ID {
	small := map[expr.ID]expr.ID{}
	for _, variable := range s.graph.Variables(cone) {
		index, width := s.graph.Index(variable), s.graph.Width(variable)
		switch kind := kinds[index]; {
		case width < wideBits || kind.Float():
		case kind == input.HighInt128 || kind == input.HighUint128:
			small[variable] = s.graph.Const(width, expr.Word{})
		default:
			small[variable] = s.graph.Convert(expr.ZeroExtend, s.graph.Variable(few, index), width)
		}
	}
	return small
}

// widen turns the values of narrowed variables into those of the variables that they replace.
func (s *Search) widen(answer smt.Answer, replacements map[expr.ID]expr.ID) {
	if answer.Verdict != smt.Satisfiable {
		return
	}
	model, variables := answer.Model, slices.Collect(maps.Keys(replacements))
	var narrow []uint64
	roots := make([]expr.ID, len(variables))
	for i, variable := range variables {
		index := s.graph.Index(variable)
		narrow = append(narrow, make([]uint64, max(0, index+1-len(narrow)))...)
		narrow[index], roots[i] = model[index], replacements[variable]
	}
	for i, value := range s.graph.Evaluate(roots, narrow) {
		model[s.graph.Index(variables[i])] = value.Low
	}
}

func (s *Search) remember(key uint64, answer smt.Answer) smt.Answer {
	s.answers[key] = answer
	s.bytes += entryBytes * int64(2+len(answer.Model))
	return answer
}
