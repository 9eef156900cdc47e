package expr

import (
	"math"
	"slices"
)

// This file mends inequalities together, by the method of Levenberg and Marquardt. One by one they would zigzag for
// thousands of moves where they nearly oppose each other, as the bounds on a network's outputs do.

const (
	// Each remembered inequality costs a pass over the expression at every move.
	mostRemembered = 32
	// A sweep over the linear model costs only a product for each variable and inequality.
	mostSweeps, settledChange = 300, 1e-4
	// The damping is in proportion to the squared slopes. A start that needs more than the most is in a local minimum.
	leastDamping, mostDamping, dampingFactor = 1e-6, 100, 5
	// So is one whose moves have gained less than this part so many times.
	slightGain, mostSlightGains = 0.02, 8
)

// inequality asks that sign times left be less than right.
type inequality struct {
	left, right ID
	sign        float64
}

// halfSpace is an inequality as it would be if it were linear: the variables' changes times their slopes must undo the excess.
type halfSpace struct {
	inequality
	clamps          []clamp
	slopes          []float64 // by variable
	excess, squares float64
}

// course is what one start has learnt.
type course struct {
	remembered []inequality
	// cautious takes only moves that do more good than harm. Bold ones also get over steps and out of small hollows.
	cautious    bool
	damping     float64
	slightGains int
}

// inequalities gives a magnitude one on either side, or a move would jump over the narrow band that it allows.
func (d *descent) inequalities(left, right ID) []inequality {
	if isMagnitude(&d.nodes[left]) {
		return []inequality{{left, right, -1}, {left, right, 1}}
	}
	return []inequality{{left, right, 1}}
}

// rememberBroken notes the conditions that are one inequality, and fail. One of several alternatives need not be kept later.
func (d *descent) rememberBroken() {
	for _, condition := range d.conditions {
		left, right, ascending, ok := d.orderOf(condition)
		if !ok || d.values[condition].Low != 0 {
			continue
		}
		if !ascending {
			left, right = right, left
		}
		d.remembered = lastOf(d.remembered, d.inequalities(left, right))
	}
}

func lastOf(earlier, later []inequality) []inequality {
	all := append(slices.DeleteFunc(slices.Clone(earlier), func(q inequality) bool { return slices.Contains(later, q) }), later...)
	return all[max(len(all)-mostRemembered, 0):]
}

func (d *descent) excess(q inequality) float64 { return q.sign*d.number(q.left) - d.number(q.right) }

// violation sums the squared distances to the bounds, as the slopes at the start of the move measure them.
func (d *descent) violation(spaces []halfSpace) (sum float64) {
	for _, h := range spaces {
		excess := max(d.excess(h.inequality)+d.depth(h.clamps), 0)
		sum += excess * excess / h.squares
	}
	return sum
}

// linearise aims past the bound, by a part of the way there and by more than rounding takes back.
func (d *descent) linearise(q inequality, overshoot float64) halfSpace {
	h := halfSpace{inequality: q, clamps: d.differentiate(q)}
	scale := max(math.Abs(d.number(q.left)), math.Abs(d.number(q.right)), math.SmallestNonzeroFloat32)
	way := max(d.number(q.left)-d.number(q.right), 0)
	h.excess = d.excess(q) + d.depth(h.clamps) + overshoot*way + math.Ldexp(scale, -16-d.random.IntN(32))
	for _, variable := range d.variables {
		h.slopes, h.squares = append(h.slopes, d.slopes[variable]), h.squares+d.slopes[variable]*d.slopes[variable]
	}
	return h
}

// lower moves the variables so that left falls below right, and the inequalities that have failed before hold.
// It returns false if this start leads nowhere.
func (d *descent) lower(left, right ID) bool {
	d.rememberBroken()
	all, overshoot := lastOf(d.remembered, d.inequalities(left, right)), math.Ldexp(d.random.Float64(), -d.random.IntN(8))
	var spaces []halfSpace
	for _, q := range all {
		if h := d.linearise(q, overshoot); h.squares > 0 && math.Abs(h.excess)+h.squares < math.Inf(1) {
			spaces = append(spaces, h)
		}
	}
	from, before := make([]float64, len(d.variables)), d.violation(spaces)
	for i, variable := range d.variables {
		from[i] = d.number(variable)
	}
	for ; d.damping < mostDamping; d.damping *= dampingFactor {
		to := d.nearest(spaces, from)
		if slices.Equal(to, from) {
			return false
		}
		for i, x := range to {
			d.set(i, x)
		}
		d.evaluateCone(d.operations, nil)
		if after := d.violation(spaces); !d.cautious || after <= before {
			if after >= (1-slightGain)*before {
				d.slightGains++
			}
			d.damping = max(d.damping/dampingFactor, leastDamping)
			return d.slightGains < mostSlightGains
		}
	}
	return false
}

// nearest returns the point of the boxes that best meets the half-spaces, where distance counts by the damping.
// It adjusts the force of one half-space at a time (Hildreth, 1957).
func (d *descent) nearest(spaces []halfSpace, from []float64) []float64 {
	pulled, to, forces := slices.Clone(from), slices.Clone(from), make([]float64, len(spaces))
	for sweep, settled := 0, false; !settled && sweep < mostSweeps; sweep++ {
		settled = true
		for k, h := range spaces {
			excess := h.excess
			for i, slope := range h.slopes {
				excess += slope * (to[i] - from[i])
			}
			change := max((excess/h.squares-d.damping*forces[k])/(1+d.damping), -forces[k])
			if change == 0 {
				continue
			}
			forces[k] += change
			settled = settled && math.Abs(change) < settledChange*forces[k]
			for i, slope := range h.slopes {
				pulled[i] -= change * slope
				to[i] = d.boxes[i].limit(pulled[i])
			}
		}
	}
	return to
}
