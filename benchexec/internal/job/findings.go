package job

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"

	"seltzer/benchexec/internal/finding"
	"seltzer/benchexec/internal/replay"
	"seltzer/fuzz/goal"
	"seltzer/witnesses"
)

// A run's findings lie in these, beside its suite.
const (
	FindingsFolder = "findings"
	SARIFFile      = "findings.sarif"
)

// Shrinking one test takes at most so many runs, and this part of the time limit.
const (
	shrinkingRuns    = 32
	shrinkingDivisor = 50
)

var ourFindingName = regexp.MustCompile(`^seltzer-\d+\.(xml|bin)$`)

// record adds the findings that are new, each with its test on disk, and reports whether there were any.
func (j *job) record(test goal.Test, run *finding.Run) (added bool, err error) {
	stats := &j.outcome.Stats
	if len(run.Findings) > 0 {
		j.failing = append(j.failing, test.Input)
	}
	for _, found := range run.Findings {
		if slices.ContainsFunc(stats.Findings, found.Same) {
			continue
		}
		test, found := j.shrink(test, found, run.Compiler)
		stem := filepath.Join(FindingsFolder, fmt.Sprint("seltzer-", len(stats.Findings)+1))
		var text bytes.Buffer
		if err := errors.Join(os.MkdirAll(filepath.Join(j.Output, FindingsFolder), 0o777), witnesses.WriteTest(&text, test)); err != nil {
			return added, err
		}
		found.Test = stem + ".xml"
		err = j.writeFile(found.Test, text.Bytes())
		if data, whole := j.driver.Raw().Bytes(test.Input.Values); whole && err == nil {
			found.RawTest = stem + ".bin"
			err = j.writeFile(found.RawTest, data)
		}
		if err != nil {
			return added, err
		}
		stats.Findings, added = append(stats.Findings, found), true
	}
	if !added {
		return false, nil
	}
	return true, j.saveStats()
}

// shrink shortens a raw test. The finding comes back as the shorter test shows it, since its operands may differ.
func (j *job) shrink(test goal.Test, found finding.Finding, compiler replay.Compiler) (goal.Test, finding.Finding) {
	raw := j.driver.Raw()
	data, whole := raw.Bytes(test.Input.Values)
	if !whole || found.File == "" {
		return test, found
	}
	ctx, cancel := context.WithTimeout(j.budget.search, j.TimeLimit/shrinkingDivisor)
	defer cancel()
	finding.Shrink(data, shrinkingRuns, func(shorter []byte) bool {
		in := raw.Input(shorter)
		run, err := j.examiner.Run(ctx, compiler, witnesses.Values(in), nil)
		if err != nil || !slices.ContainsFunc(run.Findings, found.Same) {
			return false
		}
		test.Input, found = in, run.Findings[slices.IndexFunc(run.Findings, found.Same)]
		return true
	})
	return test, found
}

// removeStaleFindings removes what the run found whose suite is being replaced.
func removeStaleFindings(output string) error {
	var failure error
	if isOurs(output, SARIFFile) {
		failure = os.Remove(filepath.Join(output, SARIFFile))
	}
	folder := filepath.Join(output, FindingsFolder)
	entries, _ := os.ReadDir(folder)
	entries = slices.DeleteFunc(entries, func(entry os.DirEntry) bool { return !ourFindingName.MatchString(entry.Name()) })
	for _, entry := range entries {
		failure = errors.Join(failure, os.Remove(filepath.Join(folder, entry.Name())))
	}
	if len(entries) > 0 {
		_ = os.Remove(folder) // It stays if the user has files in it.
	}
	return failure
}

func (j *job) saveSARIF() error {
	if !j.writesSARIF() {
		return nil
	}
	data, err := finding.SARIF(j.outcome.Stats.Findings, Version)
	if err != nil {
		return err
	}
	return j.writeFile(SARIFFile, append(data, '\n'))
}

func (s Settings) writesSARIF() bool { return s.Property.Objective == goal.Bugs }

// whyUnfinished prefers the budget's reason to what that made of some work.
func (j *job) whyUnfinished(failure error) string {
	if j.budget.extras.Err() != nil {
		failure = context.Cause(j.budget.extras)
	}
	return failure.Error()
}
