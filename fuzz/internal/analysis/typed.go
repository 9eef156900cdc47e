package analysis

import (
	"math"
	"math/bits"
	"math/rand/v2"

	"seltzer/fuzz/input"
)

const (
	// runsPerBit gives the paper's budget, K = 100 |sbits|.
	runsPerBit = 100
	// One descent asks for only a handful of runs at a time, too few to hide the cost of waking the
	// target. So seeds are drawn in growing batches, until about this many descend side by side.
	sideBySide = 8
	maxSeeds   = 128
	// A float's step grows by this factor until f changes. Seven tries cross a double's mantissa.
	stepGrowth = 256
	stepTries  = 12
)

// stepScales is the paper's 10^e.
var stepScales = [...]float64{1, 0.1, 10, 0.01, 100, 0.001, 1000}

// typedDescent is the paper's algorithm "Typed gradient descent".
type typedDescent struct {
	*probe
	random   *rand.Rand
	pool     [maxSeeds]descent
	radii    []float64
	active   []*descent
	stepping []*descent
	partials []partial
}

// descent is the way down from one seed.
type descent struct {
	at       point
	distance value
	gradient []float64 // zero where the variable is locked
}

// partial is a coordinate of a gradient that is still to be measured.
type partial struct {
	*descent
	variable int
	step     float64
}

// TypedMinimization descends along the gradient of |f| over the target's typed variables, from one
// random seed after another. It reports whether it flipped the target within effort times the
// paper's budget.
func (a *Analyzer) TypedMinimization(target *Target, effort float64) (bool, error) {
	t := &a.typed
	t.probe, t.random = &a.probe, a.random
	t.aim(target, int(effort*runsPerBit*8*float64(SensitiveBytes(target.Variables))))
	if a.FromBest {
		t.propose(t.origin)
	}
	return a.concludeMinimization(t.run())
}

func (t *typedDescent) run() error {
	// The first seeds go alone, since one is mostly enough.
	for seeds := 1; ; {
		if err := t.seed(seeds); err != nil {
			return err
		}
		if len(t.active) < sideBySide {
			seeds = min(2*seeds, maxSeeds)
		}
		for len(t.active) > 0 {
			if err := t.gradients(); err != nil {
				return err
			}
			if err := t.step(); err != nil {
				return err
			}
		}
	}
}

// seed draws count seeds, and starts a descent from each at which f is finite.
func (t *typedDescent) seed(count int) error {
	t.radii = t.radii[:0]
	for _, kind := range t.kinds {
		t.radii = append(t.radii, seedRadius(kind, float64(t.spent)/float64(t.budget)))
	}
	for len(t.points) < count*len(t.origin) {
		at := t.propose(t.origin)
		for i, kind := range t.kinds {
			at[i] = t.confine(i, seedValue(t.random, kind, t.radii[i]))
		}
	}
	distances, err := t.measure()
	t.active = t.active[:0]
	for i, distance := range distances {
		if distance != failure {
			d := &t.pool[i]
			d.at, d.distance = append(d.at[:0], t.measured(i)...), distance
			d.gradient = resize(d.gradient, len(d.at))
			t.active = append(t.active, d)
		}
	}
	return err
}

// seedRadius is the paper's p, the bound of a seed, which grows as progress goes from 0 to 1.
func seedRadius(kind input.Kind, progress float64) float64 {
	growth := 8*kind.Size() - 8
	switch {
	case kind == input.Float32:
		growth = 119 - 8
	case kind == input.Float64:
		growth = 1015 - 8
	case kind.Signed():
		growth--
	}
	return math.Exp2(7 + float64(growth)*progress)
}

// seedValue samples the values of a kind within a radius of zero, or all those of a single byte.
func seedValue(random *rand.Rand, kind input.Kind, radius float64) uint64 {
	switch {
	case kind.Size() == 1:
		return random.Uint64()
	case kind.Float():
		return kind.FloatBits((2*random.Float64() - 1) * radius)
	case kind.Signed():
		return random.Uint64N(2*uint64(radius)+1) - uint64(radius)
	default:
		return random.Uint64N(uint64(radius) + 1)
	}
}

// gradients estimates the slope of |f| along each variable, for every active descent. A variable
// whose step leaves the node's path is locked.
func (t *typedDescent) gradients() error {
	t.partials = t.partials[:0]
	for _, d := range t.active {
		for i := range d.at {
			step := t.smallestStep(i, d.at[i])
			t.partials = append(t.partials, partial{d, i, step})
			// At zero no step follows, yet a strict comparison flips just beside it, on one side only.
			if d.distance.rounded == 0 {
				t.partials = append(t.partials, partial{d, i, -step})
			}
		}
	}
	for try := 0; try < stepTries && len(t.partials) > 0; try++ {
		for _, p := range t.partials {
			t.propose(p.at)[p.variable] = t.moved(p.variable, p.at, p.step)
		}
		distances, err := t.measure()
		if err != nil {
			return err
		}
		flat := t.partials[:0]
		for j, p := range t.partials {
			i, rise := p.variable, distances[j].minus(p.distance)
			p.gradient[i] = rise / difference(t.kinds[i], t.measured(j)[i], p.at[i])
			if !finite(p.gradient[i]) {
				p.gradient[i] = 0
			}
			if rise == 0 && t.kinds[i].Float() {
				p.step *= stepGrowth
				flat = append(flat, p)
			}
		}
		t.partials = flat
	}
	return nil
}

// smallestStep is the least change of a variable that reaches its sensitive bits.
func (t *typedDescent) smallestStep(i int, from uint64) float64 {
	unit := float64(uint64(1) << bits.TrailingZeros64(t.masks[i]))
	if kind := t.kinds[i]; kind.Float() {
		// The spacing at zero is so fine that no number of tries would make up for it.
		if kind.Number(from) == 0 {
			from = kind.FloatBits(1)
		}
		return unit * spacing(kind, from)
	}
	return unit
}

func (t *typedDescent) moved(i int, at point, delta float64) uint64 {
	return t.confine(i, add(t.kinds[i], at[i], delta))
}

// step moves each active descent to a point with a smaller |f|, locking its steepest variables until
// it finds one. A descent that finds none is no longer active.
func (t *typedDescent) step() error {
	t.stepping = append(t.stepping[:0], t.active...)
	t.active = t.active[:0]
	for len(t.stepping) > 0 {
		trying := t.stepping[:0]
		for _, d := range t.stepping {
			if t.proposeSteps(d) {
				trying = append(trying, d)
			}
		}
		distances, err := t.measure()
		if err != nil {
			return err
		}
		t.stepping = trying[:0]
		for j, d := range trying {
			first := j * len(stepScales)
			if best := first + nearest(distances[first:][:len(stepScales)]); distances[best].less(d.distance) {
				copy(d.at, t.measured(best))
				d.distance = distances[best]
				t.active = append(t.active, d)
			} else if lockSteepest(d.gradient) {
				t.stepping = append(t.stepping, d)
			}
		}
	}
	return nil
}

// proposeSteps proposes the point where f would be zero if it were linear, and longer and shorter
// steps that way. It returns false if there is no such point.
func (t *typedDescent) proposeSteps(d *descent) bool {
	squares := 0.0
	for _, slope := range d.gradient {
		squares += slope * slope
	}
	lambda := d.distance.rounded / squares
	if lambda == 0 || !finite(lambda) {
		return false
	}
	for _, scale := range stepScales {
		to := t.propose(d.at)
		for i, slope := range d.gradient {
			if scale == 1 {
				// A program may compare an unsigned value as a signed one, which puts the zero past the
				// end of the type. The longer steps try that end itself.
				to[i] = t.confine(i, addWrapping(t.kinds[i], d.at[i], -lambda*slope))
			} else {
				to[i] = t.moved(i, d.at, -scale*lambda*slope)
			}
		}
	}
	return true
}

// lockSteepest locks the variables whose slope hides that of the others, and reports whether there
// were any.
func lockSteepest(gradient []float64) bool {
	least, greatest := math.Inf(1), 0.0
	for _, slope := range gradient {
		if flatness := 1 / (slope * slope); finite(flatness) {
			least, greatest = min(least, flatness), max(greatest, flatness)
		}
	}
	limit, locked := least+0.6*(greatest-least), false
	for i, slope := range gradient {
		if flatness := 1 / (slope * slope); slope != 0 && (flatness < limit || !finite(flatness)) {
			gradient[i], locked = 0, true
		}
	}
	return locked
}
