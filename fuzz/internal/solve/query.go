package solve

import (
	"maps"
	"slices"
	"time"

	"seltzer/fuzz/input"
	"seltzer/fuzz/internal/solve/expr"
	"seltzer/fuzz/internal/solve/smt"
)

// satisfy changes an input so that all the conditions hold. It solves only the groups of
// conditions that share variables with one that fails, and leaves the other values as they are.
func (s *Search) satisfy(conditions []expr.ID, start input.Input, timeout time.Duration) (input.Input, smt.Verdict, error) {
	solution := start.Clone()
	var hard []expr.ID
	for _, group := range s.failingGroups(s.graph.Conjuncts(conditions), start) {
		answer, known := s.solveCheaply(group, start)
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
	answer, err := s.solveWithZ3(hard, timeout)
	apply(answer.Model, solution)
	return solution, answer.Verdict, err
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

// solveCheaply tries the cache, a local search, and the ranges of the variables.
func (s *Search) solveCheaply(conditions []expr.ID, start input.Input) (answer smt.Answer, known bool) {
	key := keyOf(conditions)
	if answer, known = s.answers[key]; known {
		return answer, true
	}
	defer s.measure(cheapPart, s.clock(), &known)
	if model, found := s.graph.Search(conditions, start.Values, s.random); found {
		return smt.Answer{Verdict: smt.Satisfiable, Model: model}, true
	}
	if narrowed, _ := s.graph.Narrow(conditions); slices.Contains(narrowed, expr.False) {
		return s.remember(key, smt.Answer{Verdict: smt.Unsatisfiable}), true
	}
	return answer, false
}

func (s *Search) solveWithZ3(conditions []expr.ID, timeout time.Duration) (smt.Answer, error) {
	key := keyOf(conditions)
	if answer, known := s.answers[key]; known {
		return answer, nil
	}
	answer, solved := smt.Answer{Verdict: smt.Satisfiable, Model: map[int]uint64{}}, false
	defer s.measure(z3Part, s.clock(), &solved)
	narrowed, replacements := s.graph.Narrow(conditions)
	if len(narrowed) > 0 {
		var err error
		if answer, err = s.z3.Solve(s.options.Context, s.graph, narrowed, timeout); err != nil {
			return answer, err
		}
	}
	if solved = answer.Verdict == smt.Satisfiable; solved {
		s.widen(answer.Model, replacements)
	}
	if solved || answer.Verdict == smt.Unsatisfiable {
		s.remember(key, answer)
	}
	return answer, nil
}

// widen turns the values of narrowed variables into those of the variables that they replace.
func (s *Search) widen(model map[int]uint64, replacements map[expr.ID]expr.ID) {
	variables := slices.Collect(maps.Keys(replacements))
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
