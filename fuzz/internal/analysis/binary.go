package analysis

import (
	"cmp"
	"math"
	"slices"
)

// binaryBudget ends a binary minimization. The paper sets no limit, and its runs grow with the cube
// of the sensitive bits; this one lets all seeds of a 32-bit value finish.
const binaryBudget = 1 << 16

// binaryDescent is the paper's algorithm "Binary gradient descent".
type binaryDescent struct {
	*probe
	bits     []sensitiveBit
	at       point
	distance value
}

type sensitiveBit struct {
	variable  int
	mask      uint64
	magnitude float64 // the greatest change of |f| that inverting it has made
}

// BinaryMinimization descends over the target's sensitive bits, from one seed for each number of
// set bits. It reports whether it flipped the target within effort times its budget.
func (a *Analyzer) BinaryMinimization(target *Target, effort float64) (bool, error) {
	b := binaryDescent{probe: &a.probe}
	b.aim(target, int(effort*binaryBudget))
	for variable, mask := range b.masks {
		for ; mask != 0; mask &= mask - 1 {
			b.bits = append(b.bits, sensitiveBit{variable: variable, mask: mask & -mask})
		}
	}
	b.at = slices.Clone(b.origin)
	var err error
	if a.FromBest {
		err = b.descend()
	}
	// In rising order, the budget would end before the seeds with many set bits.
	for _, ones := range a.random.Perm(len(b.bits) + 1) {
		if err != nil {
			break
		}
		for i := range b.at {
			b.at[i] = b.confine(i, 0)
		}
		a.random.Shuffle(len(b.bits), func(i, j int) { b.bits[i], b.bits[j] = b.bits[j], b.bits[i] })
		b.invert(b.at, b.bits[:ones])
		err = b.descend()
	}
	return a.concludeMinimization(err)
}

func (b *binaryDescent) invert(at point, bits []sensitiveBit) {
	for _, bit := range bits {
		at[bit.variable] = b.confine(bit.variable, at[bit.variable]^bit.mask)
	}
}

// descend goes from the current point to a local minimum.
func (b *binaryDescent) descend() error {
	b.propose(b.at)
	distances, err := b.measure()
	if err != nil {
		return err
	}
	b.distance = distances[0]
	for i := range b.bits {
		b.bits[i].magnitude = 0
	}
	for moved := len(b.bits) > 0; moved && err == nil; {
		if moved, err = b.invertOne(); !moved && err == nil {
			moved, err = b.invertLeastImportant()
		}
	}
	return err
}

// invertOne tries each bit alone, and learns its importance.
func (b *binaryDescent) invertOne() (bool, error) {
	for i := range b.bits {
		b.invert(b.propose(b.at), b.bits[i:i+1])
	}
	distances, err := b.measure()
	if err != nil {
		return false, err
	}
	for i, distance := range distances {
		if change := math.Abs(distance.minus(b.distance)); change > b.bits[i].magnitude {
			b.bits[i].magnitude = change
		}
	}
	return b.moveToNearest(distances), nil
}

// invertLeastImportant inverts the k least important bits together, for each k. Where the bits form
// an integer, one of these carries as adding or subtracting one does.
func (b *binaryDescent) invertLeastImportant() (bool, error) {
	slices.SortStableFunc(b.bits, func(x, y sensitiveBit) int { return cmp.Compare(x.magnitude, y.magnitude) })
	to := b.at
	for i := range b.bits {
		to = b.propose(to)
		b.invert(to, b.bits[i:i+1])
	}
	distances, err := b.measure()
	return err == nil && b.moveToNearest(distances), err
}

func (b *binaryDescent) moveToNearest(distances []value) bool {
	best := nearest(distances)
	if !distances[best].less(b.distance) {
		return false
	}
	copy(b.at, b.measured(best))
	b.distance = distances[best]
	return true
}
