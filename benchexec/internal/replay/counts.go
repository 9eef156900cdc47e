package replay

import (
	"context"

	"seltzer/fuzz/goal"
	"seltzer/llvmpass/source"
	"seltzer/witnesses"
)

// StatementCounts tells for each statement of the program how many of the tests run it on clang's plain build.
func (p *Program) StatementCounts(ctx context.Context, tests []goal.Test) (map[source.Goal]int, error) {
	config := p.config
	config.Source.Wanted = goal.Statements.Wanted
	plain, err := NewProgram(config).runner(ctx, Clang, countGoals)
	if err != nil {
		return nil, err
	}
	defer plain.close()
	counts := map[source.Goal]int{}
	for _, number := range plain.kept {
		counts[plain.goals[number]] = 0
	}
	for _, test := range tests {
		ran, err := plain.run(ctx, request{values: witnesses.Values(test.Input)})
		if err != nil {
			return nil, err
		}
		for _, number := range ran.goals {
			counts[plain.goals[number]]++
		}
	}
	return counts, nil
}

// GoalsOf returns the places of the goals that each test covers on clang's plain build.
func (p *Program) GoalsOf(ctx context.Context, tests [][]witnesses.Value) ([][]source.Goal, error) {
	plain, err := p.runner(ctx, Clang, countGoals)
	if err != nil {
		return nil, err
	}
	defer plain.close()
	all := make([][]source.Goal, len(tests))
	for i, values := range tests {
		ran, err := plain.run(ctx, request{values: values})
		if err != nil {
			return nil, err
		}
		for _, number := range ran.goals {
			all[i] = append(all[i], plain.goals[number])
		}
	}
	return all, nil
}
