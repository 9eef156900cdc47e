package solve

import (
	"time"

	"seltzer/fuzz/internal/solve/circuit"
	"seltzer/fuzz/internal/solve/expr"
	"seltzer/fuzz/internal/solve/sat"
	"seltzer/fuzz/internal/solve/smt"
)

const (
	// The clock is read, and other searches may run, after so many of the SAT solver's ticks.
	ticksPerLook = 100_000
	// A query whose gates would take most of its time only to make is not worth beginning.
	timePerGate = 2 * time.Microsecond
)

// solveBits restates conditions on integers as gates, and gives those to our own SAT solver. It starts
// from some values, since those mostly meet all conditions but one.
func (s *Search) solveBits(conditions []expr.ID, start []uint64, timeout time.Duration) (answer smt.Answer, err error) {
	began, solved := s.clock(), false
	defer s.measure(satPart, began, &solved)
	// Making the formula does not yield, so it must be over well before the run is.
	toMake := min(timeout, s.host.Remaining()/3)
	inTime := func() bool { return s.clock()-began < toMake && s.options.Context.Err() == nil }
	mostGates := int(min(s.options.Memory/bytesPerGate, int64(toMake/timePerGate)))
	c := circuit.New()
	bits, ok := c.Blast(s.graph, conditions, func(gates int) bool { return gates <= mostGates && inTime() })
	if !ok {
		return smt.Answer{Verdict: smt.TimedOut}, nil
	}
	formula := circuit.NewFormula(c)
	for _, condition := range conditions {
		if formula.Require(bits[condition][0]); !inTime() {
			return smt.Answer{Verdict: smt.TimedOut}, nil
		}
	}
	variables := s.graph.Variables(s.graph.Cone(conditions...))
	var holding []circuit.Wire
	for _, variable := range variables {
		for place, w := range bits[variable] {
			if start[s.graph.Index(variable)]>>place&1 != 0 {
				holding = append(holding, w)
			}
		}
	}
	formula.StartFrom(holding)
	verdict := formula.Solve(sat.Question{Budget: ticksPerLook})
	for ; verdict == sat.Undecided; verdict = formula.Solve(sat.Question{Budget: ticksPerLook}) {
		if err := s.yield(); err != nil || s.clock()-began > timeout {
			return smt.Answer{Verdict: smt.TimedOut}, err
		}
	}
	if solved = verdict == sat.Satisfiable; !solved {
		return smt.Answer{Verdict: smt.Unsatisfiable}, nil
	}
	answer = smt.Answer{Verdict: smt.Satisfiable, Model: map[int]uint64{}}
	for _, variable := range variables {
		var value uint64
		for place, w := range bits[variable] {
			if holds, _ := formula.Value(w); holds {
				value |= 1 << place
			}
		}
		answer.Model[s.graph.Index(variable)] = value
	}
	return answer, nil
}
