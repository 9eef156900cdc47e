package mutate

import "seltzer/fuzz/target"

// CanSearchStates says whether SearchStates has work.
func (f *Fuzzer) CanSearchStates() bool { return f.options.HasLoops && f.states.HasWork() }

// SearchStates goes on with the search of the program's state graph.
func (f *Fuzzer) SearchStates() error { return f.states.Step() }

// runTour runs a way through that graph as a mutant, so that all searches build on what it reaches.
func (f *Fuzzer) runTour(slots []target.Slot, steps int64) error {
	f.touring = true
	defer func() { f.touring = false }()
	_, err := f.explore(&target.Exploration{
		Manner: target.Repeat, Parent: slots, MaxRuns: 1, Budget: 1, Limits: f.limits(f.allowedSteps(steps, 0, 0)), Values: len(slots),
	}, nil)
	return err
}
