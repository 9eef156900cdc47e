package report

import (
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"seltzer/benchexec/internal/sweep"
)

// Sweep is the page for a sweep.
type Sweep struct {
	Name    string
	Results *sweep.Results
	// Older, if set, is a sweep for the same goal to compare with.
	Older *Sweep
}

type taskRow struct {
	Name     string       `json:"name"`
	Category string       `json:"category"`
	Status   sweep.Status `json:"status"`
	Message  string       `json:"message,omitempty"`
	Coverage float64      `json:"coverage"`
	Covered  int          `json:"covered"`
	Total    int          `json:"total"`
	Error    bool         `json:"error"`
	Tests    int          `json:"tests"`
	Seconds  float64      `json:"seconds"`
	Bytes    int64        `json:"bytes"`
}

// series is what the plots show of one sweep.
type series struct {
	Name       string           `json:"name"`
	Categories []sweep.Category `json:"categories"`
	Quantiles  []point          `json:"quantiles"`
	Growth     []point          `json:"growth"`
}

var sweepPage = page{"assets/sweep.html", []string{"chartjs/chart.umd.min.js", "assets/table.js", "assets/sweep.js"}}

// Write writes the page.
func (s Sweep) Write(w io.Writer) error {
	notice, err := concatenate("chartjs/LICENSE")
	if err != nil {
		return err
	}
	settings := s.Results.Settings
	title, plotted, changes := s.Name, []series{s.series()}, (*comparison)(nil)
	if s.Older != nil {
		title += " against " + s.Older.Name
		plotted = append(plotted, s.Older.series())
		changes = compare(s.Results, s.Older.Results)
	}
	return sweepPage.write(w, frame{
		Title:   title,
		Facts:   facts(settings),
		Tiles:   s.tiles(),
		Content: map[string]any{"SeekError": settings.SeekError, "Changes": changes, "Notice": notice},
		Data: map[string]any{
			"seekError": settings.SeekError, "goals": goalsTitle(settings), "changes": changes, "series": plotted, "tasks": s.taskRows(),
		},
	})
}

func (s Sweep) series() series {
	return series{s.Name, s.Results.Categories, quantiles(s.Results), growth(s.Results)}
}

func facts(settings sweep.Settings) []string {
	facts := []string{
		"property: " + settings.Property,
		fmt.Sprintf("%g s and %.3g GB a task", settings.TimeLimitSeconds, float64(settings.MemoryLimitBytes)/1e9),
		fmt.Sprintf("version %s, build %s", settings.Seltzer, settings.Build),
	}
	for _, name := range slices.Sorted(maps.Keys(settings.Flags)) {
		facts = append(facts, name+": "+strings.Join(settings.Flags[name], ", "))
	}
	return facts
}

func (s Sweep) tiles() []tile {
	done, failed, pending := s.Results.Count()
	var hits, tests int
	var seconds float64
	for _, task := range s.Results.Tasks {
		if task.ErrorReached {
			hits++
		}
		tests += task.Tests
		seconds += task.CPUSeconds
	}
	overall := s.Results.Overall
	score := tile{"Normalised score", percent(overall.Normalized), english.Sprintf("%.1f of %d points", overall.Score, overall.Tasks)}
	if s.Older != nil {
		score.Note = "was " + percent(s.Older.Results.Overall.Normalized)
	}
	return []tile{
		score,
		{"Tasks done", english.Sprint(done), english.Sprintf("%d failed, %d pending", failed, pending)},
		{"Tests", english.Sprint(tests), english.Sprintf("errors reached: %d", hits)},
		{"CPU time", duration(seconds), duration(seconds/float64(max(1, done+failed))) + " a task"},
	}
}

func (s Sweep) taskRows() []taskRow {
	rows := make([]taskRow, len(s.Results.Tasks))
	for i, task := range s.Results.Tasks {
		rows[i] = taskRow{
			Name: task.Name, Category: task.Category, Status: task.Status, Message: task.Message,
			Coverage: task.Coverage(), Covered: task.GoalsCovered, Total: task.GoalsTotal,
			Error: task.ErrorReached, Tests: task.Tests, Seconds: task.CPUSeconds, Bytes: task.MemoryBytes,
		}
	}
	return rows
}

// goalsTitle names what the replays counted.
func goalsTitle(settings sweep.Settings) string {
	if settings.Property == "conditions" || settings.Property == "statements" {
		return Capital(settings.Property)
	}
	return "Branches"
}
