package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
)

// A pair tells how one sweep fares against another.
type pair struct {
	First  string `json:"first"`
	Second string `json:"second"`
	// Won and Lost have the largest change first. Unsure has the tasks whose medians differ by what may be noise.
	Won    []change `json:"won"`
	Lost   []change `json:"lost"`
	Unsure []change `json:"unsure"`
	// Solved has the tasks in which only one side has a run with the full score.
	Solved []change `json:"solved"`
	// Scatter has the medians of the tasks, as the second's, the first's, how many tasks lie there, and one of them.
	Scatter [][4]float64 `json:"scatter"`
	// Findings says it all in a few sentences.
	Findings []string `json:"-"`
	Settings []string `json:"-"`
}

// change is a task, by its index, with the median of each side.
type change struct {
	Task   int     `json:"task"`
	First  float64 `json:"first"`
	Second float64 `json:"second"`
	P      float64 `json:"p"`
	A12    float64 `json:"a12"`
	// ByFirst says, of a task that one side solved, which that was.
	ByFirst bool `json:"byFirst,omitempty"`
}

func rounded(x float64) float64 { return math.Round(x*1e4) / 1e4 }

func (e *Experiment) compare(first, second *side, verdicts judge) *pair {
	p := &pair{First: first.Name, Second: second.Name, Settings: first.Results.Settings.Differences(second.Results.Settings)}
	spots := map[[2]float64]int{}
	tested, tooFew, solvedByFirst := 0, 0, 0
	for i, task := range e.tasks {
		ours, theirs := e.scoresOf(first, task), e.scoresOf(second, task)
		a, b := spreadOf(ours), spreadOf(theirs)
		p.plot(spots, i, a.Median, b.Median)
		if min(a.Least, b.Least) == max(a.Most, b.Most) {
			continue
		}
		v := verdicts.test(ours, theirs)
		c := change{Task: i, First: rounded(a.Median), Second: rounded(b.Median), P: rounded(v.P), A12: rounded(v.A12)}
		switch {
		case v.isSignificant() && v.A12 > 0.5:
			p.Won = append(p.Won, c)
		case v.isSignificant():
			p.Lost = append(p.Lost, c)
		case a.Median != b.Median:
			if p.Unsure = append(p.Unsure, c); v.TooFew {
				tooFew++
			}
		}
		if !v.TooFew {
			tested++
		}
		if c.ByFirst = a.Most == 1; c.ByFirst != (b.Most == 1) {
			if p.Solved = append(p.Solved, c); c.ByFirst {
				solvedByFirst++
			}
		}
	}
	for _, changes := range [][]change{p.Won, p.Lost, p.Unsure} {
		slices.SortStableFunc(changes, func(a, b change) int { return cmp.Compare(math.Abs(b.First-b.Second), math.Abs(a.First-a.Second)) })
	}
	p.Findings = []string{
		describeOverall(first.samples[whole], second.samples[whole], verdicts),
		p.describeTasks(tested, tooFew),
		english.Sprintf("Solved only by %s: %d. Only by %s: %d.", p.First, solvedByFirst, p.Second, len(p.Solved)-solvedByFirst),
	}
	return p
}

// plot joins the tasks that would be drawn on one spot.
func (p *pair) plot(spots map[[2]float64]int, task int, first, second float64) {
	const steps = 100
	spot := [2]float64{math.Round(steps*second) * 100 / steps, math.Round(steps*first) * 100 / steps}
	if _, known := spots[spot]; !known {
		spots[spot], p.Scatter = len(p.Scatter), append(p.Scatter, [4]float64{spot[0], spot[1], 0, float64(task)})
	}
	p.Scatter[spots[spot]][2]++
}

func describeOverall(first, second []float64, verdicts judge) string {
	v := verdicts.test(first, second)
	tenths := int(math.Round(1000 * (spreadOf(first).Median - spreadOf(second).Median))) // An integer has no -0.
	difference := fmt.Sprintf("Overall %+.1f points", float64(tenths)/10)
	switch {
	case v.TooFew:
		return fmt.Sprintf("%s, with too few runs to tell that from noise (%d against %d seeds; it takes 4 of each).", difference, len(first), len(second))
	case v.isSignificant():
		return fmt.Sprintf("%s, which is significant (p = %.3f, A12 = %.2f).", difference, v.P, v.A12)
	}
	return fmt.Sprintf("%s, which is no significant difference (p = %.3f, A12 = %.2f).", difference, v.P, v.A12)
}

func (p *pair) describeTasks(tested, tooFew int) string {
	text := english.Sprintf("Tasks won: %d. Lost: %d.", len(p.Won), len(p.Lost))
	if byChance := int(level * float64(tested)); byChance > 0 && len(p.Won)+len(p.Lost) > 0 {
		text += english.Sprintf(" Chance alone would give up to about %d of those.", byChance)
	}
	if noise := len(p.Unsure) - tooFew; noise > 0 {
		text += english.Sprintf(" Different within the noise: %d.", noise)
	}
	if tooFew > 0 {
		text += english.Sprintf(" Different, with too few runs to tell: %d.", tooFew)
	}
	return text
}
