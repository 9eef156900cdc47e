package benchexec

import (
	"archive/zip"
	"io"
	"maps"
	"path/filepath"
	"slices"
	"time"

	"github.com/kballard/go-shellquote"
	"github.com/urfave/cli/v2"

	"seltzer/benchexec/internal/job"
	"seltzer/benchexec/internal/report"
	"seltzer/fuzz/system/textfile"
	"seltzer/llvmpass/source"
	"seltzer/witnesses"
)

// runPage returns the function that writes the page for one run.
func runPage(c *cli.Context, settings job.Settings) func(io.Writer, *job.Outcome) error {
	suite := filepath.Join(settings.Output, witnesses.ZipName)
	replay := slices.Concat([]string{"seltzer", "validate"}, givenFlags(c, append(programFlags(), ownCodeFlags()...)), absolute(c.Args().Slice()...), absolute(suite))
	return func(w io.Writer, outcome *job.Outcome) error {
		stats := outcome.Stats
		page := report.Run{
			Name:       filepath.Base(stats.Task),
			Facts:      []string{settings.Property.Aim(), stats.DataModel, "Seltzer " + stats.Version},
			Kind:       settings.Property.Objective.Wanted.Coverage(),
			StopReason: string(stats.StopReason),
			Executions: stats.Executions,
			CPUTime:    time.Duration(stats.CPUSeconds * float64(time.Second)),
			Misses:     outcome.Misses,
			Replay:     replay,
		}
		for _, found := range stats.Findings {
			command := append(replayWords(c), filepath.Join(settings.Output, found.Test))
			page.Findings = append(page.Findings, report.Finding{Finding: found, Command: shellquote.Join(command...)})
		}
		files := slices.Clone(settings.Source.Files)
		for _, number := range slices.Sorted(maps.Keys(outcome.Goals)) {
			goal := outcome.Goals[number]
			page.Goals = append(page.Goals, report.Goal{
				Number: number, File: goal.File, Line: goal.Line, Column: goal.Column, Kind: string(goal.Kind),
			})
			if !slices.Contains(files, goal.File) && isHeader(goal.File) {
				files = append(files, goal.File)
			}
		}
		for _, file := range files {
			// The branches of a file that can no longer be read are still listed.
			if text, err := textfile.Read(file, source.MaxSize); err == nil {
				page.Sources = append(page.Sources, report.Source{Path: file, Text: text})
			}
		}
		archive, err := zip.OpenReader(suite)
		if err != nil {
			return err
		}
		defer archive.Close()
		for rank, test := range outcome.Tests {
			name := filepath.Base(archive.File[1+rank].Name) // The zip has the metadata, and then the tests in order.
			page.Tests = append(page.Tests, report.Test{
				Name: name, Inputs: witnesses.Texts(test.Input), Goals: test.Goals, ReachesError: test.ReachesError,
			})
		}
		return page.Write(w)
	}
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
