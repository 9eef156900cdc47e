package report

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"seltzer/benchexec/internal/sweep"
)

// series is what the plots show of one sweep.
type series struct {
	Name       string           `json:"name"`
	Folder     string           `json:"folder"`
	Categories []sweep.Category `json:"categories"`
	Quantiles  []point          `json:"quantiles"`
	Growth     []point          `json:"growth"`
}

var sweepPage = page{"assets/sweep.html", []string{
	"chartjs/chart.umd.min.js", "assets/table.js", "assets/plots.js", "assets/pairs.js", "assets/sweep.js",
}}

// Write writes the page.
func (e *Experiment) Write(w io.Writer) error {
	notice, err := concatenate("chartjs/LICENSE")
	if err != nil {
		return err
	}
	var names, machines []string
	var plotted []series
	for _, s := range e.sides {
		names, plotted = append(names, s.Name), append(plotted, e.series(s))
		for _, m := range s.Results.Machines {
			machines = append(machines, fmt.Sprintf("%s: %s, %d cores of %s, %.0f GB, %s, clang %s, solver %s",
				s.Name, m.Host, m.Cores, m.CPU, float64(m.MemoryBytes)/1e9, m.System, m.Clang, cmp.Or(m.Solver, sweep.NoSolver)))
		}
	}
	settings, title := e.sides[0].Results.Settings, names[0]
	content := map[string]any{"SeekError": settings.SeekError, "Notes": e.notes, "Pairs": e.pairs, "Machines": machines, "Notice": notice}
	if e.compares() {
		title += " against " + strings.Join(names[1:], ", ")
	}
	if e.compares() || e.hasSeeds() {
		content["Scores"] = e.scoreTable()
	}
	if e.hasSeeds() {
		content["Legend"] = spreadLegend
	}
	runs := e.listRuns()
	return sweepPage.write(w, frame{
		Title: title, Facts: facts(settings), Tiles: e.tiles(), Content: content,
		Data: map[string]any{
			"seekError": settings.SeekError, "goals": goalsTitle(settings), "pairs": e.pairs, "series": plotted,
			"texts": runs.texts, "runs": runs.cells,
		},
	})
}

func (e *Experiment) series(s *side) series {
	categories := slices.Clone(e.groups)
	for i := range categories {
		c := &categories[i]
		c.Normalized = spreadOf(s.samples[c.Name]).Median
		c.Score = c.Normalized * float64(c.Tasks)
	}
	return series{s.Name, s.Folder, categories, e.quantiles(s), e.growth(s)}
}

func facts(settings sweep.Settings) []string {
	facts := []string{"property: " + settings.Property, "tool: " + settings.Tool}
	if settings.Tool == "" {
		facts[1] = fmt.Sprintf("version %s, build %s", settings.Seltzer, settings.Build)
	}
	if settings.TimeLimitSeconds > 0 {
		facts = append(facts, fmt.Sprintf("%g s and %.3g GB a task", settings.TimeLimitSeconds, float64(settings.MemoryLimitBytes)/1e9))
	}
	for _, name := range slices.Sorted(maps.Keys(settings.Flags)) {
		facts = append(facts, name+": "+strings.Join(settings.Flags[name], ", "))
	}
	return facts
}

func (e *Experiment) tiles() (tiles []tile) {
	for _, s := range e.sides {
		overall := spreadOf(s.samples[whole])
		note := english.Sprintf("%.1f of %d points", overall.Median*float64(len(e.tasks)), len(e.tasks))
		if overall.Runs > 1 {
			note = fmt.Sprintf("%s to %s over %d seeds", percent(overall.Least), percent(overall.Most), overall.Runs)
		}
		tiles = append(tiles, tile{s.Name, percent(overall.Median), note})
	}
	if e.compares() {
		return tiles
	}
	results := e.sides[0].Results
	done, failed, pending := results.Count()
	var hits, tests int
	var seconds float64
	for _, task := range results.Tasks {
		if task.ErrorReached {
			hits++
		}
		tests += task.Tests
		seconds += task.CPUSeconds
	}
	tiles[0].Label = "Normalised score"
	return append(tiles,
		tile{"Runs done", english.Sprint(done), english.Sprintf("%d failed, %d pending", failed, pending)},
		tile{"Tests", english.Sprint(tests), english.Sprintf("errors reached: %d", hits)},
		tile{"CPU time", duration(seconds), duration(seconds/float64(max(1, done+failed))) + " a run"},
	)
}

// goalsTitle names what the replays counted.
func goalsTitle(settings sweep.Settings) string {
	if settings.Property == "conditions" || settings.Property == "statements" {
		return Capital(settings.Property)
	}
	return "Branches"
}
