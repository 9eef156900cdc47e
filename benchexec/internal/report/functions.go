package report

import (
	"fmt"
	"strings"
)

// functionRow sums up one function, or with no name a whole file.
type functionRow struct {
	File     string `json:"file"`
	Name     string `json:"name"`
	Covered  int    `json:"covered"`
	Total    int    `json:"total"`
	Findings int    `json:"findings"`
	// First is the number of its first branch, if the page lists that.
	First uint32 `json:"first"`
}

func (r Run) functionRows(branches []*branch) (rows []*functionRow) {
	if r.Seconds == 0 {
		return nil
	}
	byName := map[[2]string]*functionRow{}
	rowsOf := func(file, function string) (both []*functionRow) {
		for _, key := range [][2]string{{file, ""}, {file, function}} {
			if byName[key] == nil {
				byName[key] = &functionRow{File: file, Name: key[1]}
				rows = append(rows, byName[key])
			}
			if both = append(both, byName[key]); function == "" {
				break
			}
		}
		return both
	}
	for i, b := range branches {
		for _, row := range rowsOf(b.File, r.Goals[i].Function) {
			if row.Total++; b.Covered {
				row.Covered++
			}
			if row.First == 0 && b.Marked {
				row.First = b.Number
			}
		}
	}
	for _, found := range r.Findings {
		if found.File != "" {
			for _, row := range rowsOf(found.File, found.Function) {
				row.Findings++
			}
		}
	}
	return rows
}

// curve is the coverage over time, as the points of a line in a box of 1000 by 100.
type curve struct{ Points, Covered, Time string }

func (r Run) curve() *curve {
	if r.Seconds == 0 || len(r.Curve) == 0 || r.Curve[len(r.Curve)-1].GoalsCovered == 0 {
		return nil
	}
	var points strings.Builder
	most, height := r.Curve[len(r.Curve)-1].GoalsCovered, 100.0
	for _, point := range r.Curve {
		x, y := 1000*point.Seconds/r.Seconds, 100-100*float64(point.GoalsCovered)/float64(most)
		fmt.Fprintf(&points, "%.1f,%.1f %.1f,%.1f ", x, height, x, y)
		height = y
	}
	return &curve{"0,100 " + points.String() + "1000,0", english.Sprint(most), duration(r.Seconds)}
}
