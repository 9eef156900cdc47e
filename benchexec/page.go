package benchexec

import (
	"io"
	"maps"
	"path/filepath"
	"slices"
	"time"

	"github.com/kballard/go-shellquote"
	"github.com/urfave/cli/v2"

	"seltzer/benchexec/internal/job"
	"seltzer/benchexec/internal/report"
	"seltzer/witnesses"
)

// runPage returns the function that writes the page for one run.
func runPage(c *cli.Context, settings job.Settings) func(io.Writer, *job.Outcome) error {
	return func(w io.Writer, outcome *job.Outcome) error {
		page := describeRun(c, settings, outcome)
		page.ReadSources(true)
		return page.Write(w)
	}
}

func runAccount(c *cli.Context, settings job.Settings) func(io.Writer, *job.Outcome) error {
	return func(w io.Writer, outcome *job.Outcome) error {
		return describeRun(c, settings, outcome).WriteAccount(w)
	}
}

func describeRun(c *cli.Context, settings job.Settings, outcome *job.Outcome) report.Run {
	stats := outcome.Stats
	suite := filepath.Join(settings.Output, witnesses.ZipName)
	page := report.Run{
		Name:        filepath.Base(stats.Task),
		Facts:       []string{settings.Property.Aim(), stats.DataModel, "Seltzer " + stats.Version},
		Kind:        settings.Property.Objective.Wanted.Coverage(),
		SeeksError:  settings.Property.SeeksError(),
		StopReason:  string(stats.StopReason),
		Executions:  stats.Executions,
		CPUTime:     time.Duration(stats.CPUSeconds * float64(time.Second)),
		SearchStart: stats.SearchStart,
		Searches:    stats.Searches,
		Warnings:    stats.Warnings,
		Misses:      outcome.Misses,
		Obstacles:   outcome.Obstacles,
		Files:       slices.Clone(settings.Source.Files),
		Replay: slices.Concat([]string{"seltzer", "validate"}, givenFlags(c, append(programFlags(), ownCodeFlags()...)),
			absolute(c.Args().Slice()...), absolute(suite)),
	}
	if len(stats.Coverage) > 0 {
		page.LastGain = stats.Coverage[len(stats.Coverage)-1].Seconds
	}
	for _, found := range stats.Findings {
		command := append(replayWords(c), filepath.Join(settings.Output, found.Test))
		page.Findings = append(page.Findings, report.Finding{Finding: found, Command: shellquote.Join(command...)})
	}
	for _, number := range slices.Sorted(maps.Keys(outcome.Goals)) {
		goal := outcome.Goals[number]
		page.Goals = append(page.Goals, report.Goal{
			Number: number, File: goal.File, Line: goal.Line, Column: goal.Column, Kind: string(goal.Kind),
		})
		if isHeader(goal.File) && !slices.Contains(page.Files, goal.File) {
			page.Files = append(page.Files, goal.File)
		}
	}
	for rank, test := range outcome.Tests {
		page.Tests = append(page.Tests, report.NewTest(witnesses.RankedName(rank), test))
	}
	return page
}

// isHeader keeps a #line directive from putting any file that it likes on the page.
func isHeader(path string) bool { return filepath.Ext(path) == ".h" }

func absolute(paths ...string) []string {
	paths = slices.Clone(paths)
	for i, path := range paths {
		if full, err := filepath.Abs(path); err == nil {
			paths[i] = full
		}
	}
	return paths
}
