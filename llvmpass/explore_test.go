package llvmpass

import (
	"slices"
	"testing"

	"seltzer/fuzz/input"
	"seltzer/fuzz/target"
	"seltzer/fuzz/trace"
)

// explore returns copies of the finds, and how many runs were resumed from a snapshot.
func (s *subject) explore(e target.Exploration) (finds []target.Find, resumed int) {
	s.Helper()
	e.Limits, e.Values, e.Budget = s.limits, 100, 1<<40
	runs := must(s.process.Explore(s.Context(), &e, func(find *target.Find) {
		finds = append(finds, target.Find{Slots: slices.Clone(find.Slots), NewGoals: slices.Clone(find.NewGoals)})
	}))(s)
	return finds, runs.Partial
}

func TestRunsResumedHalfWayCoverWhatTheirInputsDoFromTheStart(t *testing.T) {
	onEveryBuild(t, "machine", func(s *subject) {
		parents, _ := s.explore(target.Exploration{Manner: target.Repeat, Parent: make([]target.Slot, 12), MaxRuns: 1})
		if len(parents) != 1 {
			s.Fatalf("repeating an input gives %d finds", len(parents))
		}
		const enough = 30
		checked, resumed := 0, 0
		for seed := uint64(0); seed < 1000 && (checked < enough || resumed < enough); seed++ {
			finds, partial := s.explore(target.Exploration{Parent: parents[0].Slots, Keep: 6, Seed: seed, MaxRuns: enough})
			checked, resumed = checked+len(finds), resumed+partial
			for _, find := range finds {
				var in input.Input
				for _, slot := range find.Slots {
					in.Values = append(in.Values, slot.Value)
				}
				result := s.runAll([]input.Input{in})[0]
				if !slices.Equal(result.NewGoals, find.NewGoals) || result.Input.Len() != in.Len() {
					s.Fatalf("%v covered %v when it was found, and now %v", in.Values, find.NewGoals, result.NewGoals)
				}
			}
		}
		if checked < enough || resumed < enough {
			s.Errorf("only %d finds and %d resumed runs", checked, resumed)
		}
	})
}

func TestACountOf256IsNotTakenForNone(t *testing.T) {
	onEveryBuild(t, "counts", func(s *subject) {
		e := target.Exploration{
			Manner: target.Repeat, Parent: []target.Slot{{Value: 256}}, MaxRuns: 1, Limits: s.limits, Values: 1, Budget: 1 << 40,
		}
		// The loop's end is no news in the second run, so only its body can be.
		for _, c := range []struct{ rounds, want uint64 }{{0, 1}, {256, 255}} {
			var count uint8
			e.Parent[0].Value = c.rounds
			must(s.process.Explore(s.Context(), &e, func(find *target.Find) { count = find.RaisedCount }))(s)
			if uint64(count) != c.want {
				s.Errorf("%d rounds raise a count to %d, want %d", c.rounds, count, c.want)
			}
		}
	})
}

// editText edits the text of testdata/set-up.c, and returns how many runs a fixed budget pays for once
// the runtime has seen some texts.
func (s *subject) editText(depends uint64) (runs int) {
	s.Helper()
	s.limits.Steps = 10_000_000
	parents, _ := s.explore(target.Exploration{Manner: target.Repeat, Parent: append([]target.Slot{{Value: depends}}, make([]target.Slot, 8)...), MaxRuns: 1})
	parent := parents[0].Slots
	budget := 10 * s.run(int64(depends)).Steps
	for seed := range uint64(8) {
		parent[1].Value = seed
		e := target.Exploration{
			Parent: parent, Text: &target.Text{Start: 1, Length: 8}, Keep: 1, Seed: seed,
			Limits: s.limits, Values: len(parent), MaxRuns: 1000, Budget: budget,
			Covered: slices.Repeat([]trace.Coverage{trace.Clean}, len(s.Program.Goals)),
		}
		done := must(s.process.Explore(s.Context(), &e, func(find *target.Find) {
			if find.Termination != trace.Normal {
				s.Errorf("the table is damaged for %v", find.Slots)
			}
		}))(s)
		runs = done.Full + done.Partial
	}
	return runs
}

func TestSetUpIsDoneOnceUnlessItDependsOnTheText(t *testing.T) {
	onEveryBuild(t, "set-up", func(s *subject) {
		if runs := s.editText(0); runs < 200 {
			s.Errorf("the steps of ten whole runs paid for only %d", runs)
		}
		s.process.Restart()
		if runs := s.editText(1); runs > 20 {
			s.Errorf("the steps of ten whole runs paid for %d, although each needs its own table", runs)
		}
	})
}
