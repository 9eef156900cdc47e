package analysis

import (
	"math"
	"slices"

	"seltzer/fuzz/input"
	"seltzer/fuzz/trace"
)

const (
	// repairVariables bounds a repair, whose runs grow with the square of its variables.
	repairVariables = 24
	// repairMoves bounds the steps towards the target. A linear condition needs one or two, and
	// Newton's method halves the bits of a square's error in each.
	repairMoves = 48
)

// repair flips a node while it keeps the conditions before it. It takes every branching function
// on the path to be linear, and maintains a basis of moves that keep the path. When a move breaks a
// condition, the basis is reduced to the moves that leave that condition's value as it is.
type repair struct {
	batch   *batch
	target  Target // a copy, which follows the steps
	indices []int  // of the values that may change
	basis   []*move
	flipped bool
}

// step is a multiple of a move.
type step struct {
	*move
	times float64
	until int // the depth of the condition at whose boundary it stops, or else that of the target
}

// Repair tries to flip the target by linearised steps that keep the earlier conditions on its path.
// It needs no sensitive bits: behind an equality, no change of a single value reaches the node.
func (a *Analyzer) Repair(target *Target) (bool, error) {
	r := repair{batch: &a.batch, target: Target{Input: target.Input.Clone(), Trace: slices.Clone(target.Trace)}}
	r.chooseBasis(target.Variables)
	for moves := 0; moves < repairMoves && len(r.basis) > 0; {
		broken, err := r.measureSlopes()
		if err == nil && !r.flipped && broken == target.depth() {
			moves++
			broken, err = r.advance()
		}
		if err != nil || r.flipped || broken == stuck {
			return r.flipped, err
		}
		if broken < target.depth() && !r.hold(broken) {
			break
		}
	}
	return false, nil
}

// chooseBasis starts with a move for each sensitive value, and for the values read last.
func (r *repair) chooseBasis(variables []Variable) {
	for _, v := range variables[max(0, len(variables)-repairVariables):] {
		r.indices = append(r.indices, int(v.Index))
	}
	in := r.target.Input
	for i := r.target.reads(r.target.depth()) - 1; i >= 0 && len(r.indices) < repairVariables; i-- {
		if in.Kinds[i] != input.Bool && !slices.Contains(r.indices, i) {
			r.indices = append(r.indices, i)
		}
	}
	for i, index := range r.indices {
		kind := in.Kinds[index]
		m := &move{deltas: make([]float64, len(r.indices)), real: kind.Float(), stale: true}
		m.deltas[i] = 1
		if m.real {
			// Half the mantissa balances the errors of rounding and of curvature.
			_, exponent := math.Frexp(max(1, math.Abs(kind.Number(in.Values[index]))))
			m.deltas[i] = math.Ldexp(1, exponent-3*kind.Size())
		}
		r.basis = append(r.basis, m)
	}
}

// try runs the steps, and visits the part of each trace that is mapped to the path.
func (r *repair) try(steps []step, visit func(s step, values []uint64, records []trace.Record)) error {
	in := r.target.Input
	edit := func(i int, values []uint64) {
		for j, index := range r.indices {
			values[index] = addWrapping(in.Kinds[index], values[index], steps[i].times*steps[i].deltas[j])
		}
	}
	return r.batch.run(in.Values, len(steps), edit, func(i int, result *trace.Result) bool {
		records := result.Trace[:r.target.mapped(result.Trace)]
		r.flipped = len(records) == len(r.target.Trace) &&
			records[len(records)-1].Direction() != r.target.record().Direction()
		visit(steps[i], result.Input.Values, records)
		return !r.flipped
	})
}

// measureSlopes runs each stale move, and backwards too if it leaves the path. It returns the depth
// of the first node that some move cannot pass either way, or else that of the target.
func (r *repair) measureSlopes() (int, error) {
	for _, times := range [...]float64{1, -1} {
		var steps []step
		for _, m := range r.basis {
			if m.stale {
				steps = append(steps, step{move: m, times: times})
			}
		}
		err := r.try(steps, func(s step, _ []uint64, records []trace.Record) {
			if s.times > 0 || len(records) > len(s.slopes) {
				s.slopes = resize(s.slopes, len(records))
				for depth := range records {
					s.slopes[depth] = s.times * valueOf(&records[depth]).minus(valueOf(&r.target.Trace[depth]))
				}
			}
			s.stale = s.times > 0 && len(records) < len(r.target.Trace)
		})
		if err != nil || r.flipped {
			return stuck, err
		}
	}
	reached := len(r.target.Trace)
	r.basis = slices.DeleteFunc(r.basis, func(m *move) bool { return len(m.slopes) == 0 })
	for _, m := range r.basis {
		reached = min(reached, len(m.slopes))
	}
	return reached - 1, nil
}

// hold reduces the basis to moves that do not change f at a depth, and reports whether it shrank.
func (r *repair) hold(depth int) bool {
	before := len(r.basis)
	pivot := reduce(r.basis, depth)
	r.basis = slices.DeleteFunc(r.basis, func(m *move) bool {
		// A move that ends the path here without changing f crashes, or is far from linear.
		return m == pivot || !m.stale && len(m.slopes) == depth+1
	})
	return len(r.basis) < before
}

// stuck is the depth that stands for no way on.
const stuck = -1

// advance steps towards the zero of the target's f, if that gets nearer. It returns the depth of a
// condition that is in the way, that of the target if none is, or stuck.
func (r *repair) advance() (int, error) {
	depth, broken, until := r.target.depth(), stuck, stuck
	best := r.target
	err := r.try(r.stepsToZero(), func(s step, values []uint64, records []trace.Record) {
		if len(records) <= depth {
			broken = max(broken, len(records)-1)
		} else if distanceOf(&records[depth]).less(distanceOf(best.record())) {
			best.Input.Values = slices.Clone(r.target.Input.Values)
			copy(best.Input.Values, values)
			best.Trace, until = slices.Clone(records), s.until
		}
	})
	if until == stuck {
		return broken, err
	}
	r.target = best
	for _, m := range r.basis {
		m.stale = true
	}
	return until, err
}

// newtonScales are the shares of a linear step to try. The short ones are for curves that steepen.
var newtonScales = [...]float64{2, 1.0 / 4, 1.0 / 64, 1.0 / 4096}

// stepsToZero lists the steps worth trying: along each move, and along the finest combination of
// them, to the zero of f and beside it; and along each move as far as the path allows.
func (r *repair) stepsToZero() []step {
	depth := r.target.depth()
	var steps []step
	aim := func(m *move, slope float64) float64 {
		times := m.round(-r.target.record().Value() / slope)
		steps = append(steps, step{m, times, depth}, step{m, times + 1, depth}, step{m, times - 1, depth})
		for _, scale := range newtonScales {
			steps = append(steps, step{m, m.round(scale * times), depth})
		}
		return times
	}
	var copies []*move
	for _, m := range r.basis {
		if slope := m.slopes[depth]; slope != 0 && finite(slope) {
			if s := r.clip(m, aim(m, slope)); s.until < depth {
				steps = append(steps, s, step{m, s.times - math.Copysign(1, s.times), s.until})
			}
			copies = append(copies, &move{deltas: slices.Clone(m.deltas), real: m.real, slopes: m.slopes})
		}
	}
	if len(copies) > 1 {
		finest := reduce(copies, depth)
		aim(finest, finest.slope)
	}
	return steps
}

// clip shortens a multiple of a move to where the first earlier f would be zero.
func (r *repair) clip(m *move, times float64) step {
	share, until := 1.0, r.target.depth()
	for depth, slope := range m.slopes[:until] {
		if s := -r.target.Trace[depth].Value() / (slope * times); s > 0 && s < share {
			share, until = s, depth
		}
	}
	return step{m, m.round(share * times), until}
}
