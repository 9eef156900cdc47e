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
	"seltzer/benchexec/internal/task"
	"seltzer/fuzz/corpus"
	"seltzer/llvmpass/project"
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
		Tested:      stats.Functions,
		Misses:      outcome.Misses,
		Obstacles:   outcome.Obstacles,
		Files:       slices.Clone(settings.Source.Files),
		Replay: slices.Concat([]string{"seltzer", "validate"}, givenFlags(c, append(programFlags(), ownCodeFlags()...)),
			absolute(c.Args().Slice()...), absolute(suite)),
	}
	if settings.IsCampaign() {
		page.Files = nil
	}
	if page.Curve = stats.Coverage; settings.OwnCode {
		page.Seconds = stats.WallSeconds
	}
	if len(stats.Coverage) > 0 {
		page.LastGain = stats.Coverage[len(stats.Coverage)-1].Seconds
	}
	for _, found := range slices.Concat(stats.Findings, stats.Doubts) {
		command := append(replayWords(c), filepath.Join(settings.Output, found.Test))
		page.Findings = append(page.Findings, report.Finding{Finding: found, Command: shellquote.Join(command...)})
	}
	for _, number := range slices.Sorted(maps.Keys(outcome.Goals)) {
		goal := outcome.Goals[number]
		page.Goals = append(page.Goals, report.Goal{
			Number: number, File: goal.File, Line: goal.Line, Column: goal.Column, Kind: string(goal.Kind), Function: goal.Function,
		})
	}
	covered := map[string]int{}
	for rank, test := range outcome.Tests {
		name := witnesses.RankedName(rank)
		if settings.IsCampaign() {
			name = corpus.NameOf(test.Input)
		}
		page.Tests = append(page.Tests, report.NewTest(name, test))
		for _, number := range test.Goals {
			covered[outcome.Goals[number].File]++
		}
	}
	for _, goal := range page.Goals {
		if (isHeader(goal.File) && !settings.IsCampaign() || covered[goal.File] > 0 && isCode(goal.File) && settings.Source.IsProject()) && !slices.Contains(page.Files, goal.File) {
			page.Files = append(page.Files, goal.File)
		}
	}
	return page
}

// These two keep a #line directive from putting any file that it likes on the page.
func isHeader(path string) bool {
	return slices.Contains([]string{".h", ".hh", ".hpp", ".hxx"}, filepath.Ext(path))
}
func isCode(path string) bool {
	return isHeader(path) || task.IsProgram(path) || project.IsCXXFile(path)
}

func absolute(paths ...string) []string {
	paths = slices.Clone(paths)
	for i, path := range paths {
		if full, err := filepath.Abs(path); err == nil {
			paths[i] = full
		}
	}
	return paths
}
