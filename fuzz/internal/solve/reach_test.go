package solve_test

import (
	"testing"

	"seltzer/fuzz"
	"seltzer/llvmpass"
)

// Each program would take hundreds of runs, or never be solved, without the technique that it is there for.
func TestFewRunsReachTheError(t *testing.T) {
	for name, runs := range map[string]int64{"predicates": 10, "pointer": 10, "towers": 400, "remainders": 40, "network": 10, "rows": 10} {
		for _, model := range []llvmpass.DataModel{llvmpass.LP64, llvmpass.ILP32} {
			if !hit(seekError(t.Context(), t, build(t, name, model), func(c *fuzz.Config) { c.MaxExecutions = runs })) {
				t.Errorf("%s, %s: the error was missed", name, model)
			}
		}
	}
}
