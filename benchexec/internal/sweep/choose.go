package sweep

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"maps"
	"slices"
)

// Sample keeps at most so many tasks of each category. A task's lot depends on the seed and its name alone, so a larger
// sample holds the smaller one, in any checkout.
func (p *Plan) Sample(count int, seed uint64) {
	lots := map[string][sha256.Size]byte{}
	for _, t := range p.Tasks {
		lots[t.Name] = sha256.Sum256(fmt.Append(nil, seed, " ", t.Name))
	}
	slices.SortFunc(p.Tasks, func(a, b Task) int {
		first, second := lots[a.Name], lots[b.Name]
		return bytes.Compare(first[:], second[:])
	})
	taken := map[string]int{}
	p.Tasks = slices.DeleteFunc(p.Tasks, func(t Task) bool {
		taken[t.Category]++
		return taken[t.Category] > count
	})
}

// Losses returns a row of each task that has a failed run, if failed is set, or whose mean score is below the share.
// With neither condition, it takes all that have ended.
func (r *Results) Losses(failed bool, below float64) []Task {
	var losses []Task
	byName := r.RunsByTask()
	for _, name := range slices.Sorted(maps.Keys(byName)) {
		runs, sum := byName[name], 0.0
		for _, run := range runs {
			sum += run.Score
		}
		hasFailed := slices.ContainsFunc(runs, func(t *Task) bool { return t.Status != Done })
		if failed && hasFailed || sum/float64(len(runs)) < below || !failed && below == 0 {
			losses = append(losses, *runs[0])
		}
	}
	return losses
}

// KeepOnly drops the tasks that are not among the rows of another sweep, and gives the others the names and categories that they had.
func (p *Plan) KeepOnly(rows []Task) {
	byPath, byName := map[string]Task{}, map[string]Task{}
	for _, row := range rows {
		byPath[row.Path], byName[row.Name] = row, row
	}
	var kept []Task
	for _, t := range p.Tasks {
		row, found := byPath[asStored(t.Path)]
		if !found {
			row, found = byName[asStored(t.Name)]
		}
		if found {
			t.Name, t.Category = row.Name, row.Category
			kept = append(kept, t)
		}
	}
	p.Tasks = kept
}

// Repeat plans each task once for each seed.
func (p *Plan) Repeat(seeds []uint64) {
	var runs []Task
	for _, t := range p.Tasks {
		for _, t.Seed = range seeds {
			runs = append(runs, t)
		}
	}
	p.Tasks = runs
}
