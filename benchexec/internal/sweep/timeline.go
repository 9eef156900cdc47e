package sweep

import (
	"math"

	"seltzer/benchexec/internal/job"
)

// timelineMoments keeps the results of a whole competition near 12 MB.
const timelineMoments = 20

// timeline scales the run's own count of covered goals, so that it ends at the replay's score.
func timeline(stats job.Stats, score float64) []Moment {
	points := Thin(stats.Coverage, timelineMoments)
	if len(points) == 0 || points[len(points)-1].GoalsCovered == 0 {
		return []Moment{{stats.WallSeconds, score}}
	}
	moments := make([]Moment, len(points))
	for i, point := range points {
		moments[i] = Moment{short(point.Seconds), short(score * float64(point.GoalsCovered) / float64(points[len(points)-1].GoalsCovered))}
	}
	moments[len(moments)-1].Score = score
	return moments
}

func short(x float64) float64 { return math.Floor(x*1000) / 1000 }

// Thin returns at most limit of the points, evenly spaced, with the first and the last.
func Thin[Point any](points []Point, limit int) []Point {
	if len(points) <= limit {
		return points
	}
	kept := make([]Point, limit)
	for i := range kept {
		kept[i] = points[i*(len(points)-1)/(limit-1)]
	}
	return kept
}
