package sweep

import (
	"maps"
	"slices"
)

// Scores holds the scores of a sweep, as Test-Comp computes them.
type Scores struct {
	Overall    Category   `json:"overall"`
	Categories []Category `json:"categories"`
}

// Category is the score of a group of tasks.
type Category struct {
	Name  string `json:"name"`
	Tasks int    `json:"tasks"`
	// Score is in points, of which a task is worth one. Normalized is Score divided by Tasks.
	Score      float64 `json:"score"`
	Normalized float64 `json:"normalized"`
}

// Score scores each category by the sum over its tasks, each of which has the mean over its seeds. The overall score is the sum of the
// categories' normalized scores times their mean number of tasks, so each category weighs the same.
func Score(tasks []Task) Scores {
	runs := map[string]int{}
	for i := range tasks {
		runs[tasks[i].Name]++
	}
	byName, counted := map[string]Category{}, map[string]bool{}
	for i := range tasks {
		task := &tasks[i]
		category := byName[task.Category]
		if !counted[task.Name] {
			counted[task.Name] = true
			category.Tasks++
		}
		category.Score += task.Score / float64(runs[task.Name])
		byName[task.Category] = category
	}
	scores := Scores{Overall: Category{Name: "Overall", Tasks: len(runs)}}
	for _, name := range slices.Sorted(maps.Keys(byName)) {
		category := byName[name]
		category.Name = name
		category.Normalized = category.Score / float64(category.Tasks)
		scores.Categories = append(scores.Categories, category)
		scores.Overall.Normalized += category.Normalized / float64(len(byName))
	}
	scores.Overall.Score = scores.Overall.Normalized * float64(len(runs))
	return scores
}
