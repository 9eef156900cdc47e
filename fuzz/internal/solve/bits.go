package solve

import (
	"time"

	"seltzer/fuzz/internal/solve/circuit"
	"seltzer/fuzz/internal/solve/expr"
	"seltzer/fuzz/internal/solve/sat"
	"seltzer/fuzz/internal/solve/smt"
)

// The clock is read, and other searches may run, after so many of the SAT solver's ticks.
const ticksPerLook = 100_000

// solveBits restates conditions as gates, and gives those to our own SAT solver. It returns false for
// conditions on floats, and for those that make too many gates.
func (s *Search) solveBits(conditions []expr.ID, timeout time.Duration) (answer smt.Answer, tried bool, err error) {
	began, solved := s.clock(), false
	c := circuit.New()
	bits, ok := c.Blast(s.graph, conditions, int(s.options.Memory/bytesPerGate))
	if !ok {
		return answer, false, nil
	}
	defer s.measure(satPart, began, &solved)
	formula := circuit.NewFormula(c)
	for _, condition := range conditions {
		formula.Require(bits[condition][0])
	}
	verdict := formula.Solve(sat.Question{Budget: ticksPerLook})
	for ; verdict == sat.Undecided; verdict = formula.Solve(sat.Question{Budget: ticksPerLook}) {
		if err := s.yield(); err != nil || s.clock()-began > timeout {
			return smt.Answer{Verdict: smt.TimedOut}, true, err
		}
	}
	if solved = verdict == sat.Satisfiable; !solved {
		return smt.Answer{Verdict: smt.Unsatisfiable}, true, nil
	}
	answer = smt.Answer{Verdict: smt.Satisfiable, Model: map[int]uint64{}}
	for _, variable := range s.graph.Variables(s.graph.Cone(conditions...)) {
		var value uint64
		for place, w := range bits[variable] {
			if holds, _ := formula.Value(w); holds {
				value |= 1 << place
			}
		}
		answer.Model[s.graph.Index(variable)] = value
	}
	return answer, true, nil
}
