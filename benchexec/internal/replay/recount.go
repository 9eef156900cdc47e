package replay

import (
	"context"

	"seltzer/fuzz/goal"
	"seltzer/witnesses"
)

// Recount replaces the goals of each test with those that it covers on clang's plain build. It
// leaves fragile tests as they are, and stops after the first test that runs out of time, since
// each of those may cost seconds. It also stops, with no error, when ctx ends.
func (p *Program) Recount(ctx context.Context, tests []goal.Test) error {
	if err := p.recount(ctx, tests); ctx.Err() == nil {
		return err
	}
	return nil
}

func (p *Program) recount(ctx context.Context, tests []goal.Test) error {
	plain, err := p.runner(ctx, Clang, countGoals)
	if err != nil {
		return err
	}
	defer plain.close()
	for i, test := range tests {
		if test.Fragile {
			continue
		}
		ran, err := plain.run(ctx, request{values: witnesses.Values(test.Input)})
		if err != nil {
			return err
		}
		if tests[i].Goals = ran.goals; ran.ending == timedOut {
			break
		}
	}
	return nil
}
