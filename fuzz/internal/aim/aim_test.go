package aim

import (
	"slices"
	"testing"

	"seltzer/fuzz/program"
)

// sample is this program, where helper only returns:
//
//	if (site 0) { helper(); goal 1 } else { helper(); for (;;) {} }
//
// Goal 2 lies in a function that is never called.
func sample() *program.Program {
	return &program.Program{
		Goals: []int32{program.None, 2, 6},
		Sites: []program.Site{{Block: 0, Next: [2]int32{3, 1}}},
		Blocks: []program.Block{
			0: {Next: []int32{1, 3}, Entry: true},
			1: {Next: []int32{2, 5}},
			2: {},
			3: {Next: []int32{4, 5}},
			4: {Next: []int32{4}},
			5: {Callers: []int32{1, 3}, Entry: true},
			6: {Entry: true},
		},
	}
}

func TestASharedHelperDoesNotJoinItsCallers(t *testing.T) {
	m := New(sample())
	m.Update(func(goal int) bool { return goal == 1 })
	if distance, ok := m.Distance(0, true); !ok || distance != 1 {
		t.Errorf("towards the goal: %d, %t", distance, ok)
	}
	if _, ok := m.Distance(0, false); ok || !m.WorthCutting(0, false) {
		t.Error("the endless loop is taken to lead to the goal")
	}
	if m.distances[5] == unreachable {
		t.Error("the helper returns to the goal")
	}
}

func TestCoveredGoalsAttractNothing(t *testing.T) {
	m := New(sample())
	m.Update(func(int) bool { return false })
	if _, ok := m.Distance(0, true); ok || m.WorthCutting(0, true) {
		t.Error("a short path to a covered goal is hopeful, or worth cutting")
	}
}

func TestJumpsLeaveEverythingPossible(t *testing.T) {
	p := sample()
	if got := Reachable(p); !slices.Equal(got, []bool{false, true, false}) {
		t.Errorf("reachable: %v", got)
	}
	p.Jumps = true
	if _, ok := New(p).Distance(0, false); !ok || !Reachable(p)[2] {
		t.Error("the graph is trusted although control can leave it")
	}
}
