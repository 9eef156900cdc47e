package analysis

import (
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"

	"seltzer/fuzz/input"
)

const (
	// runsPerBit gives the paper's budget, K = 100 |sbits|.
	runsPerBit = 100
	// One descent asks for only a handful of runs at a time, too few to hide the cost of waking the
	// target. So seeds are drawn in growing batches, until about this many descend side by side.
	sideBySide = 32
	maxSeeds   = 256
	// A float's step grows by this factor until f changes. Seven tries cross a double's mantissa.
	stepGrowth = 256
	stepTries  = 12
)

// stepScales is the paper's 10^e.
var stepScales = [...]float64{1, 0.1, 10, 0.01, 100, 0.001, 1000}

// typedDescent is the paper's algorithm "Typed gradient descent". Each descent that is under way waits
// either for its partials or for a step, and each round serves all that wait with two batches.
type typedDescent struct {
	*probe
	random   *rand.Rand
	radii    []float64
	descents []*descent // the first active of these are under way, and the others are kept for their memory
	active   int
	partials []partial
	stepping []*descent
}

// descent is the way down from one seed.
type descent struct {
	at       point
	distance value
	gradient []float64 // zero where the variable is locked
	awaited  int       // partials that are still to be measured
	ended    bool
}

// partial is a coordinate of a gradient that is still to be measured.
type partial struct {
	*descent
	variable, tries int
	step            float64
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
	t.active, t.partials, t.stepping = 0, t.partials[:0], t.stepping[:0]
	for seeds := 1; ; {
		// The first seeds go alone, since one is mostly enough. Later ones do not wait for the slowest.
		if t.active == 0 || seeds >= sideBySide/2 && t.active < sideBySide/2 {
			if err := t.seed(seeds); err != nil {
				return err
			}
			if t.active < sideBySide {
				seeds = min(2*seeds, maxSeeds)
			}
		}
		if err := t.gradients(); err != nil {
			return err
		}
		if err := t.step(); err != nil {
			return err
		}
		t.dropEnded()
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
		var bytes uint64 // one draw serves eight variables of a single byte, which take any value
		for i, kind := range t.kinds {
			if bytes >>= 8; i%8 == 0 {
				bytes = t.random.Uint64()
			}
			if kind.Size() == 1 {
				at[i] = t.confine(i, bytes)
			} else {
				at[i] = t.confine(i, seedValue(t.random, kind, t.radii[i]))
			}
		}
	}
	distances, err := t.measure()
	for i, distance := range distances {
		if distance == failure {
			continue
		}
		if t.active == len(t.descents) {
			t.descents = append(t.descents, &descent{})
		}
		t.arrive(t.descents[t.active], t.measured(i), distance)
		t.active++
	}
	return err
}

// arrive puts a descent at a point, and asks for the gradient there.
func (t *typedDescent) arrive(d *descent, at point, distance value) {
	*d = descent{at: append(d.at[:0], at...), distance: distance, gradient: resize(d.gradient, len(at))}
	before := len(t.partials)
	for i := range d.at {
		step := t.smallestStep(i, d.at[i])
		t.partials = append(t.partials, partial{descent: d, variable: i, step: step})
		// At zero no step follows, yet a strict comparison flips just beside it, on one side only.
		if distance.rounded == 0 {
			t.partials = append(t.partials, partial{descent: d, variable: i, step: -step})
		}
	}
	d.awaited = len(t.partials) - before
}

func (t *typedDescent) dropEnded() {
	for i := t.active - 1; i >= 0; i-- {
		if t.descents[i].ended {
			t.active--
			t.descents[i], t.descents[t.active] = t.descents[t.active], t.descents[i]
		}
	}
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

// seedValue samples the values of a kind within a radius of zero.
func seedValue(random *rand.Rand, kind input.Kind, radius float64) uint64 {
	switch {
	case kind.Float():
		return kind.FloatBits((2*random.Float64() - 1) * radius)
	case kind.Signed():
		return random.Uint64N(2*uint64(radius)+1) - uint64(radius)
	default:
		return random.Uint64N(uint64(radius) + 1)
	}
}

// gradients estimates the slopes of |f| that descents wait for. A variable whose step leaves the node's
// path is locked.
func (t *typedDescent) gradients() error {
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
		if p.tries++; rise == 0 && t.kinds[i].Float() && p.tries < stepTries {
			p.step *= stepGrowth
			flat = append(flat, p)
		} else if p.awaited--; p.awaited == 0 {
			t.stepping = append(t.stepping, p.descent)
		}
	}
	t.partials = flat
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

// step moves each descent that has its gradient to a point with a smaller |f|. One that finds none locks
// its steepest variables for the next round, and ends when it has none left.
func (t *typedDescent) step() error {
	t.stepping = slices.DeleteFunc(t.stepping, func(d *descent) bool {
		d.ended = !t.proposeSteps(d)
		return d.ended
	})
	distances, err := t.measure()
	if err != nil {
		return err
	}
	again := t.stepping[:0]
	for j, d := range t.stepping {
		first := j * len(stepScales)
		switch best := first + nearest(distances[first:][:len(stepScales)]); {
		case distances[best].less(d.distance):
			t.arrive(d, t.measured(best), distances[best])
		case lockSteepest(d.gradient):
			again = append(again, d)
		default:
			d.ended = true
		}
	}
	t.stepping = again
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
