package solve

import (
	"slices"
	"time"

	"seltzer/fuzz/input"
)

// A traced run costs as much as thousands of plain ones, so those that other searches ask for may
// take only a part of the time since this search was made.
const dependencyShare = 25

// Dependencies lists, in rising order, the values on which a site's condition depends anywhere in
// the run of an input, up to that input's end. The input must have its kinds.
//
// An answer costs at most one traced run. There is none before the search's first turn, when such
// runs have used up their time, or for a site that decides no branch by the input.
func (s *Search) Dependencies(in input.Input, site uint32) (valueIndices []int, ok bool) {
	if s.descending {
		return nil, false
	}
	if s.asked == nil || !slices.Equal(s.asked.input.Values, in.Values) {
		if s.tracer == nil || s.answering > time.Since(s.started)/dependencyShare {
			return nil, false
		}
		limits := s.limits(0)
		limits.InputBytes = 0
		for _, kind := range in.Kinds {
			limits.InputBytes += kind.Size()
		}
		start := time.Now()
		p, _, err := s.trace(in, 0, limits)
		if s.answering += time.Since(start); err != nil {
			return nil, false
		}
		s.asked = p
	}
	for _, variable := range s.graph.Variables(s.graph.Cone(s.asked.conditionsAt(site)...)) {
		valueIndices = append(valueIndices, s.graph.Index(variable))
	}
	slices.Sort(valueIndices)
	return valueIndices, len(valueIndices) > 0
}
