package llvmpass

import (
	"slices"
	"testing"

	"seltzer/fuzz/input"
	"seltzer/fuzz/target"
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
