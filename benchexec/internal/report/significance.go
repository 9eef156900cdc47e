package report

import (
	"fmt"
	"slices"

	"github.com/aclements/go-moremath/mathx"
	"github.com/aclements/go-moremath/stats"
)

// level is the chance of a false alarm that a test may have.
const level = 0.05

// spread sums up the scores of several seeds.
type spread struct {
	Median, Least, Most float64
	Runs                int
}

func spreadOf(scores []float64) spread {
	if len(scores) == 0 {
		return spread{}
	}
	sorted := slices.Sorted(slices.Values(scores))
	last := len(sorted) - 1
	return spread{(sorted[last/2] + sorted[(last+1)/2]) / 2, sorted[0], sorted[last], len(sorted)}
}

func (s spread) String() string {
	if s.Runs < 2 {
		return percent(s.Median)
	}
	return fmt.Sprintf("%s (%.1f–%.1f)", percent(s.Median), 100*s.Least, 100*s.Most)
}

// verdict is the outcome of a two-sided Mann-Whitney U test.
type verdict struct {
	P float64
	// A12 is Vargha and Delaney's measure: the chance that a run of the first beats one of the second, with ties as halves.
	A12 float64
	// TooFew says that no scores of so few runs could be significant.
	TooFew bool
}

func (v verdict) isSignificant() bool { return v.P <= level }

// judge remembers its verdicts by the ranks of the scores, since exact tests are slow and a sweep repeats a few rankings often.
type judge map[string]verdict

func (j judge) test(first, second []float64) verdict {
	values := slices.Compact(slices.Sorted(slices.Values(slices.Concat(first, second))))
	counts := make([]rune, 2*len(values))
	for side, scores := range [...][]float64{first, second} {
		for _, score := range scores {
			rank, _ := slices.BinarySearch(values, score)
			counts[2*rank+side]++
		}
	}
	v, known := j[string(counts)]
	if known {
		return v
	}
	v = verdict{P: 1, A12: 0.5, TooFew: 2/mathx.Choose(len(first)+len(second), len(first)) > level}
	// With ties the distribution of U is not symmetric, so each tail is asked for itself. Equal samples are an error.
	lower, err := stats.MannWhitneyUTest(first, second, stats.LocationLess)
	higher, _ := stats.MannWhitneyUTest(second, first, stats.LocationLess)
	if err == nil {
		v.P, v.A12 = min(1, 2*lower.P, 2*higher.P), lower.U/float64(len(first)*len(second))
	}
	j[string(counts)] = v
	return v
}
