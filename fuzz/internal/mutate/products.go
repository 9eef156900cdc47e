package mutate

import (
	"math"

	"seltzer/fuzz/input"
	"seltzer/fuzz/target"
)

const (
	// Trial division up to here takes about as long as a few hundred runs.
	largestSmallFactor = 1 << 16
	mostFactorings     = 8
)

// A factor is an input that an operand holds to some power.
type factor struct{ index, power int }

// replaceProduct handles an operand that is a constant times powers of the two latest values. No distance leads
// to the few pairs that give the wanted number, and a loop that adds the product up hides it from the solver.
func (s *substitution) replaceProduct(operand, wanted uint64, end int) {
	if end < 2 || int64(operand) <= 1 || int64(wanted) <= 1 {
		return
	}
	factors := [2]factor{{index: end - 2}, {index: end - 1}}
	for i := range factors {
		slot := s.slots[factors[i].index]
		for !input.Kind(slot.Kind).Float() && slot.Value > 1 && operand%slot.Value == 0 {
			operand /= slot.Value
			factors[i].power++
		}
	}
	if factors[0].power > 0 && factors[1].power > 0 && wanted%operand == 0 {
		s.addFactorings(wanted/operand, factors[0], factors[1])
		s.addFactorings(wanted/operand, factors[1], factors[0])
	}
}

// addFactorings adds pairs of values that give a product, the most even first.
func (s *substitution) addFactorings(product uint64, lesser, greater factor) {
	found := 0
	for x := min(root(product, lesser.power+greater.power), largestSmallFactor); x > 1 && found < mostFactorings; x-- {
		rest, divides := divideByPower(product, x, lesser.power)
		if !divides {
			continue
		}
		y := root(rest, greater.power)
		if rest, divides = divideByPower(rest, y, greater.power); !divides || rest != 1 {
			continue
		}
		pair := [2]target.Patch{s.patch(lesser.index, x), s.patch(greater.index, y)}
		if lesser.index > greater.index {
			pair[0], pair[1] = pair[1], pair[0]
		}
		pair[0].Continues = 1
		s.patches = append(s.patches, pair[:]...)
		found++
	}
}

// root is rounded to the nearest whole number.
func root(number uint64, degree int) uint64 {
	if degree == 1 {
		return number
	}
	return uint64(math.Round(math.Pow(float64(number), 1/float64(degree))))
}

func divideByPower(number, base uint64, power int) (rest uint64, divides bool) {
	for range power {
		if number%base != 0 {
			return 0, false
		}
		number /= base
	}
	return number, true
}
