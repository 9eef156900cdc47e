package solve

import (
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

func (s *Search) countFloatOperations(conditions []expr.ID) int {
	count := 0
	for _, id := range s.graph.Cone(conditions...) {
		if op := s.graph.Node(id).Op; op >= expr.FloatAdd && op <= expr.FloatDiv || op == expr.FloatCall {
			count++
		}
	}
	return count
}

// solveNumerically answers for conditions on floats, unless it leaves them to Z3.
func (s *Search) solveNumerically(conditions []expr.ID, start input.Input, e effort) (answer smt.Answer, known bool, err error) {
	floats := s.countFloatOperations(conditions)
	if floats == 0 {
		return answer, false, nil
	}
	model, solved, err := s.descend(conditions, start, e, floats)
	if solved {
		return smt.Answer{Verdict: smt.Satisfiable, Model: model}, true, nil
	}
	return smt.Answer{Verdict: smt.TimedOut}, floats > mostBlastedFloats<<e.retries, err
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
