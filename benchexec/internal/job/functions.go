package job

import (
	"maps"
	"slices"

	"seltzer/benchexec/internal/calls"
	"seltzer/llvmpass/source"
	"seltzer/witnesses"
)

// FunctionStats sums up one of the functions under test. Its goals are all that it can reach.
type FunctionStats struct {
	Name         string `json:"name"`
	Tests        int    `json:"tests"`
	GoalsCovered int    `json:"goals_covered"`
	GoalsTotal   int    `json:"goals_total"`
}

// calls is nil unless the job is on functions.
func (j *job) calls() *calls.Plan {
	if j.driver == nil {
		return nil
	}
	return j.driver.Calls
}

// countOnlyReachable leaves out the goals of the code that only makes arguments, and of all that nothing calls.
func (j *job) countOnlyReachable() {
	plan := j.calls()
	if plan == nil || len(j.outcome.Goals) == 0 {
		return
	}
	for _, failure := range plan.Unmade {
		j.observer.Note("leaving out a function: " + failure.Error())
	}
	functions := plan.Functions()
	maps.DeleteFunc(j.outcome.Goals, func(_ uint32, place source.Goal) bool {
		return place.Function != "" && !slices.ContainsFunc(functions, func(name string) bool { return plan.Reaches(name, place.Function) })
	})
	j.outcome.Stats.GoalsTotal, j.suite.counted = len(j.outcome.Goals), j.outcome.Goals
}

func (j *job) sumUpFunctions() (rows []FunctionStats) {
	plan := j.calls()
	if plan == nil {
		return nil
	}
	tests := map[string]int{}
	for _, test := range j.outcome.Tests {
		if call, isCall := plan.Spell(witnesses.Values(test.Input), false); isCall {
			tests[call.Function]++
		}
	}
	for _, name := range plan.Functions() {
		row := FunctionStats{Name: name, Tests: tests[name]}
		for number, place := range j.outcome.Goals {
			if plan.Reaches(name, place.Function) {
				if row.GoalsTotal++; j.suite.covered[number] {
					row.GoalsCovered++
				}
			}
		}
		rows = append(rows, row)
	}
	return rows
}
