package report

import (
	"math"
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

// quantiles ranks the tasks from the best on, each by its median. For errors that is the CPU time of a hit, and
// otherwise the coverage, in percent.
func (e *Experiment) quantiles(s *side) []point {
	seeksError := s.Results.Settings.SeekError
	var values []float64
	for _, task := range e.tasks {
		scores := e.scoresOf(s, task)
		for i, run := range s.runs[task] {
			switch {
			case !seeksError:
				scores[i] *= 100
			case scores[i] == 1:
				scores[i] = max(run.CPUSeconds, earliest)
			default:
				scores[i] = math.Inf(1)
			}
		}
		if median := spreadOf(scores).Median; len(scores) > 0 && !math.IsInf(median, 1) {
			values = append(values, median)
		}
	}
	if slices.Sort(values); !seeksError {
		slices.Reverse(values)
	}
	points := make([]point, len(values))
	for i, value := range values {
		points[i] = point{float64(i + 1), value}
	}
	return sweep.Thin(points, plotPoints)
}

// growth is the mean normalised overall score, in percent, had every run stopped at each time.
func (e *Experiment) growth(s *side) []point {
	weights := map[string]float64{}
	for _, group := range e.groups {
		weights[group.Name] = 100 / float64(group.Tasks*len(e.groups))
	}
	limit := max(s.Results.Settings.TimeLimitSeconds, 2*earliest)
	gains, scale := make([]point, plotPoints-1), (plotPoints-2)/math.Log(limit/earliest)
	for _, task := range e.tasks {
		weight := weights[e.categories[task]] / float64(len(s.runs[task]))
		for _, run := range s.runs[task] {
			before := 0.0
			for _, moment := range run.Timeline {
				seconds := min(max(moment.Seconds, earliest), limit)
				gain := &gains[int(scale*math.Log(seconds/earliest))]
				gain.X, gain.Y, before = max(gain.X, seconds), gain.Y+(moment.Score-before)*weight, moment.Score
			}
		}
	}
	if gains = slices.DeleteFunc(gains, func(p point) bool { return p.X == 0 }); len(gains) > 0 {
		gains = append(gains, point{X: limit})
	}
	for i := 1; i < len(gains); i++ {
		gains[i].Y += gains[i-1].Y
	}
	return gains
}
