package report

import (
	"cmp"
	"slices"

	"seltzer/benchexec/internal/sweep"
)

// plotPoints is about a plot's width in pixels: further points would not show.
const plotPoints = 500

// earliest keeps a time of zero on a logarithmic axis.
const earliest = 0.01

type point struct {
	X float64 `json:"x"`
	Y float64 `json:"y"`
}

// quantiles ranks the tasks from the best on. For errors that is the CPU time of each hit, and
// otherwise the coverage of each task, in percent.
func quantiles(results *sweep.Results) []point {
	var values []float64
	for _, task := range results.Tasks {
		switch {
		case results.Settings.SeekError && task.ErrorReached:
			values = append(values, max(task.CPUSeconds, earliest))
		case !results.Settings.SeekError && task.Status != sweep.Pending:
			values = append(values, 100*task.Score)
		}
	}
	slices.Sort(values)
	if !results.Settings.SeekError {
		slices.Reverse(values)
	}
	points := make([]point, len(values))
	for i, value := range values {
		points[i] = point{float64(i + 1), value}
	}
	return sweep.Thin(points, plotPoints)
}

// growth is the normalised overall score, in percent, had every run stopped at each time.
func growth(results *sweep.Results) []point {
	weights := map[string]float64{}
	for _, category := range results.Categories {
		weights[category.Name] = 100 / float64(category.Tasks*len(results.Categories))
	}
	var gains []point
	for _, task := range results.Tasks {
		before := 0.0
		for _, moment := range task.Timeline {
			gains = append(gains, point{max(moment.Seconds, earliest), (moment.Score - before) * weights[task.Category]})
			before = moment.Score
		}
	}
	gains = append(gains, point{X: results.Settings.TimeLimitSeconds})
	slices.SortFunc(gains, func(a, b point) int { return cmp.Compare(a.X, b.X) })
	for i := 1; i < len(gains); i++ {
		gains[i].Y += gains[i-1].Y
	}
	return sweep.Thin(gains, plotPoints)
}
