package sweep

import (
	"bytes"
	"encoding/csv"
	"slices"
	"strconv"
	"strings"
)

var header = []string{
	"kind", "name", "category", "score", "normalized", "status", "coverage", "goals_covered",
	"goals_total", "error_reached", "tests", "cpu_seconds", "memory_bytes", "message",
	"seed", "stop_reason", "warnings", "wall_seconds", "testcov_score", "nearest", "host", "folder",
}

// widthOf is the number of columns in a table. Those of older sweeps end sooner.
func widthOf(table []byte) int {
	first, _, _ := bytes.Cut(table, []byte("\n"))
	return min(max(bytes.Count(first, []byte(","))+1, slices.Index(header, "seed")), len(header))
}

// csv has a row for each task and seed, then for each category, then for the whole sweep.
func (r *Results) csv(width int) []byte {
	rows := [][]string{header[:width]}
	for _, task := range r.Tasks {
		testCovScore := ""
		if task.TestCovScore != nil {
			testCovScore = numberCell(*task.TestCovScore)
		}
		rows = append(rows, []string{
			"task", textCell(task.Name), textCell(task.Category), numberCell(task.Score), "", string(task.Status),
			numberCell(task.Coverage()), strconv.Itoa(task.GoalsCovered), strconv.Itoa(task.GoalsTotal),
			strconv.FormatBool(task.ErrorReached), strconv.Itoa(task.Tests), numberCell(task.CPUSeconds),
			strconv.FormatInt(task.MemoryBytes, 10), textCell(task.Message),
			strconv.FormatUint(task.Seed, 10), textCell(task.StopReason), textCell(strings.Join(task.Warnings, "; ")),
			numberCell(task.WallSeconds), testCovScore, textCell(task.Nearest), textCell(task.Host), textCell(task.Folder),
		}[:width])
	}
	addScore := func(kind string, category Category) {
		row := make([]string, width)
		name := textCell(category.Name)
		copy(row, []string{kind, name, name, numberCell(category.Score), numberCell(category.Normalized)})
		rows = append(rows, row)
	}
	for _, category := range r.Categories {
		addScore("category", category)
	}
	addScore("overall", r.Overall)

	var text bytes.Buffer
	_ = csv.NewWriter(&text).WriteAll(rows) // a Buffer takes every write
	return text.Bytes()
}

// textCell puts an apostrophe before text that a spreadsheet would run as a formula.
func textCell(text string) string {
	if text = asStored(text); strings.IndexAny(strings.TrimSpace(text), "=+-@") == 0 {
		return "'" + text
	}
	return text
}

func numberCell(x float64) string { return strconv.FormatFloat(x, 'f', 4, 64) }
