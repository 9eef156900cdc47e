package report

import (
	"cmp"
	"slices"

	"seltzer/benchexec/internal/sweep"
)

// A comparison tells what changed between two sweeps.
type comparison struct {
	// Won and Lost have the largest change first.
	Won  []change `json:"won"`
	Lost []change `json:"lost"`
	Same int      `json:"-"`
	// Unmatched counts the tasks that only one of the sweeps has run.
	Unmatched int      `json:"-"`
	Settings  []string `json:"-"`
}

type change struct {
	Name   string  `json:"name"`
	Before float64 `json:"before"`
	Now    float64 `json:"now"`
}

func compare(newer, older *sweep.Results) *comparison {
	c := &comparison{Won: []change{}, Lost: []change{}, Settings: newer.Settings.Differences(older.Settings)}
	unmatched := map[string]float64{}
	for _, task := range older.Tasks {
		if task.Status != sweep.Pending {
			unmatched[task.Name] = task.Score
		}
	}
	for _, task := range newer.Tasks {
		if task.Status == sweep.Pending {
			continue
		}
		before, matched := unmatched[task.Name]
		delete(unmatched, task.Name)
		switch {
		case !matched:
			c.Unmatched++
		case task.Score > before:
			c.Won = append(c.Won, change{task.Name, before, task.Score})
		case task.Score < before:
			c.Lost = append(c.Lost, change{task.Name, before, task.Score})
		default:
			c.Same++
		}
	}
	c.Unmatched += len(unmatched)
	slices.SortStableFunc(c.Won, func(a, b change) int { return cmp.Compare(b.Now-b.Before, a.Now-a.Before) })
	slices.SortStableFunc(c.Lost, func(a, b change) int { return cmp.Compare(a.Now-a.Before, b.Now-b.Before) })
	return c
}
