package goal

import "seltzer/fuzz/input"

// Test is an input that a fresh process has run, and what it covered there.
type Test struct {
	Input input.Input
	// Goals lists all the coverage goals that the test covers, in rising order.
	Goals        []uint32
	ReachesError bool
	// Fragile says that the test dies of a signal or does not end, so that its coverage may not be saved.
	Fragile bool
	// Rejected says that a harness has asked that it be kept out of the corpus.
	Rejected bool
	Luck     Luck
}
