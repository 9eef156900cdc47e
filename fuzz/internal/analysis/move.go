package analysis

import "math"

// move is a direction in the space of the variables.
type move struct {
	deltas []float64
	real   bool      // it changes only floats, so any fraction of it is a move too
	slopes []float64 // the change of f at each node that a run with this move reached
	slope  float64   // the one of them that the basis is being reduced by
	stale  bool      // the slopes must be measured again
}

// reduce combines the moves so that only one changes f at a depth, and returns it, or nil if none
// does. For integers this is Euclid's algorithm, so no point with whole coordinates is lost.
func reduce(moves []*move, depth int) *move {
	for _, m := range moves {
		if m.slope = m.slopes[depth]; !finite(m.slope) {
			m.slope = 0
		}
	}
	var pivot *move
	// Each round at least halves the least slope, so whole numbers need no more rounds than bits.
	for range 64 {
		for _, m := range moves {
			if m.slope != 0 && (pivot == nil || m.finerThan(pivot)) {
				pivot = m
			}
		}
		done := true
		for _, m := range moves {
			if m != pivot && m.slope != 0 {
				m.subtract(pivot)
				done = done && m.slope == 0
			}
		}
		if done {
			break
		}
	}
	return pivot
}

// round returns the nearest multiple of the move that can be made.
func (m *move) round(times float64) float64 {
	if m.real {
		return times
	}
	return math.Round(times)
}

func (m *move) finerThan(other *move) bool {
	if m.real != other.real {
		return m.real
	}
	return math.Abs(m.slope) < math.Abs(other.slope)
}

// subtract takes from m the multiple of pivot that leaves it the least slope.
func (m *move) subtract(pivot *move) {
	times := pivot.round(m.slope / pivot.slope)
	if m.slope -= times * pivot.slope; pivot.real {
		m.slope = 0
	}
	for i, delta := range pivot.deltas {
		m.deltas[i] -= times * delta
	}
	m.stale = true
}
