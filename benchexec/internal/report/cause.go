package report

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"seltzer/fuzz"
)

// The head of a page has so many obstacles.
const listedObstacles = 10

// cause is what a page opens on: why the run scored as it did.
type cause struct {
	Ending, Luck string
	Warnings     []string
	Searches     []searchRow
	Obstacles    []obstacleRow
}

type searchRow struct {
	Name, Time, Share, Executions, Goals string
	seconds                              float64
}

type obstacleRow struct {
	Number                          uint32
	Place, Text, Kind, Near, Behind string
	Marked                          bool
}

var endings = map[string]string{
	"all_goals_covered": "Every goal that the control-flow graph leads to is covered.",
	"error_reached":     "A test reaches the error.",
	"search_exhausted":  "No search had anything left to try.",
	"execution_limit":   "The limit on executions was reached.",
	"time_limit":        "The time limit was reached.",
	"memory_limit":      "The memory limit was reached.",
	"interrupted":       "A signal ended the run.",
	"failed":            "The search failed.",
}

func (r Run) cause(branches []*branch) cause {
	c := cause{Ending: endings[r.StopReason], Luck: r.luck(), Warnings: r.Warnings}
	if r.SearchStart > 0 {
		c.Ending += fmt.Sprintf(" The search began after %s, and last covered more at %s.", duration(r.SearchStart), duration(r.LastGain))
	}
	total := 0.0
	for _, figures := range r.Searches {
		total += figures.Seconds
	}
	for _, name := range slices.Sorted(maps.Keys(r.Searches)) {
		if f := r.Searches[name]; f.Seconds > 0 {
			c.Searches = append(c.Searches, searchRow{
				name, english.Sprintf("%.2f s", f.Seconds), percent(f.Seconds / total), english.Sprint(f.Executions), english.Sprint(f.Successes), f.Seconds,
			})
		}
	}
	slices.SortStableFunc(c.Searches, func(a, b searchRow) int { return cmp.Compare(b.seconds, a.seconds) })
	for _, obstacle := range r.Obstacles[:min(len(r.Obstacles), listedObstacles)] {
		at := slices.IndexFunc(branches, func(b *branch) bool { return b.Number == obstacle.Goal })
		if at < 0 {
			continue
		}
		b := branches[at]
		row := obstacleRow{b.Number, fmt.Sprint(fileName(b.File), ":", b.Line), r.Quotes[b.Number], b.Kind, nearness(obstacle.Miss), english.Sprint(obstacle.Held), b.Marked}
		if obstacle.ToHit >= 0 {
			row.Behind = english.Sprint(obstacle.ToHit)
		}
		c.Obstacles = append(c.Obstacles, row)
	}
	return c
}

func fileName(path string) string { return path[strings.LastIndexByte(path, '/')+1:] }

func (r Run) luck() string {
	steady, lucky, tests := map[uint32]bool{}, map[uint32]bool{}, 0
	for _, test := range r.Tests {
		covered := steady
		if test.Lucky {
			covered, tests = lucky, tests+1
		}
		for _, goal := range test.Goals {
			covered[goal] = true
		}
	}
	if tests == 0 {
		return "No test rests on luck."
	}
	maps.DeleteFunc(lucky, func(goal uint32, _ bool) bool { return steady[goal] })
	return english.Sprintf("Tests that rest on luck, such as on uninitialised memory: %d. Goals that only those cover: %d.", tests, len(lucky))
}

// Nearest says how near the search came to the error, and is empty if that is not known.
func (r Run) Nearest() string {
	if len(r.Obstacles) == 0 || r.Obstacles[0].ToHit < 0 {
		return ""
	}
	return blocksAway(r.Obstacles[0]) + "; " + r.describe(r.Obstacles[0])
}

func blocksAway(o fuzz.Obstacle) string {
	if o.ToHit == 0 {
		return "1 block away"
	}
	return english.Sprintf("%d blocks away", o.ToHit+1)
}

func (r Run) describe(o fuzz.Obstacle) string {
	at := slices.IndexFunc(r.Goals, func(g Goal) bool { return g.Number == o.Goal })
	if at < 0 {
		return nearness(o.Miss)
	}
	return fmt.Sprintf("line %d: %s", r.Goals[at].Line, nearness(o.Miss))
}
