package solve

import (
	"maps"

	"seltzer/fuzz/input"
	"seltzer/fuzz/internal/solve/expr"
	"seltzer/fuzz/internal/solve/smt"
)

const (
	// Z3 turns each operation on floats into thousands of clauses, and does not come back from more than these.
	mostBlastedFloats = 48
	// Where Z3 may still decide a query, the descent gets only so many moves first, and twice as many each retry.
	movesBeforeZ3 = 1500
	// The clock is read, and other searches may run, after so many moves.
	movesPerLook = 16
)

// surveyFloats counts the operations on floats, and says whether one of them rounds to a whole number or takes a remainder.
func (s *Search) surveyFloats(conditions []expr.ID) (count int, jumps bool) {
	for _, id := range s.graph.Cone(conditions...) {
		n := s.graph.Node(id)
		if n.Op >= expr.FloatAdd && n.Op <= expr.FloatDiv || n.Op == expr.FloatCall {
			count++
		}
		jumps = jumps || n.Op == expr.FloatToSigned || n.Op == expr.FloatToUnsigned || n.Op == expr.FloatCall && expr.FunctionOf(n).Jumps
	}
	return count, jumps
}

// solveNumerically answers for conditions on floats, unless it leaves them to Z3.
func (s *Search) solveNumerically(conditions []expr.ID, start input.Input, e effort) (answer smt.Answer, known bool, err error) {
	floats, jumps := s.surveyFloats(conditions)
	if floats == 0 {
		return answer, false, nil
	}
	model, solved, err := s.descend(conditions, start, e, floats)
	if !solved && err == nil && jumps {
		model, solved, err = s.descendFromReals(conditions, start, e, floats)
	}
	if solved {
		return smt.Answer{Verdict: smt.Satisfiable, Model: model}, true, nil
	}
	return smt.Answer{Verdict: smt.TimedOut}, floats > mostBlastedFloats<<e.retries, err
}

// descendFromReals is for functions whose slope says nothing of the next jump. Z3 solves them as if floats were real
// numbers, and the descent mends what rounding then breaks. That the reals have no solution proves nothing.
func (s *Search) descendFromReals(conditions []expr.ID, start input.Input, e effort, floats int) (map[int]uint64, bool, error) {
	e.timeout /= 2
	near, err := s.askZ3(smt.Query{Conditions: conditions, Timeout: e.timeout, OnReals: true})
	if near.Verdict != smt.Satisfiable {
		return nil, false, err
	}
	start = start.Clone()
	apply(near.Model, start)
	model, solved, err := s.descend(conditions, start, e, floats)
	maps.Copy(near.Model, model)
	return near.Model, solved, err
}

func (s *Search) descend(conditions []expr.ID, start input.Input, e effort, floats int) (model map[int]uint64, solved bool, err error) {
	began := s.clock()
	defer s.measure(descentPart, began, &solved)
	deadline := began + e.timeout/2
	s.descending = true
	defer func() { s.descending = false }()
	model, solved = s.graph.Descend(conditions, start.Values, s.random, func(moves int) bool {
		if floats <= mostBlastedFloats && moves > movesBeforeZ3<<e.retries {
			return false
		}
		if moves%movesPerLook != 0 {
			return true
		}
		err = s.yield()
		return err == nil && s.clock() < deadline
	})
	if !solved {
		return nil, false, err
	}
	return model, true, nil
}
