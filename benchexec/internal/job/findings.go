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
	"seltzer/fuzz/goal"
	"seltzer/witnesses"
)

// A run's findings lie in these, beside its suite.
const (
	FindingsFolder = "findings"
	SARIFFile      = "findings.sarif"
)

var ourFindingName = regexp.MustCompile(`^seltzer-\d+\.(xml|bin)$`)

// record adds the findings that are new, each with its test on disk, and reports whether there were any.
func (j *job) record(test witnesses.Test, findings ...finding.Finding) (added bool, err error) {
	stats := &j.outcome.Stats
	for _, found := range findings {
		if slices.ContainsFunc(stats.Findings, found.Same) {
			continue
		}
		stem := filepath.Join(FindingsFolder, fmt.Sprint("seltzer-", len(stats.Findings)+1))
		var text bytes.Buffer
		if err := errors.Join(os.MkdirAll(filepath.Join(j.Output, FindingsFolder), 0o777), test.WriteXML(&text)); err != nil {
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
		stats.Findings, j.failing, added = append(stats.Findings, found), append(j.failing, test.Input), true
	}
	if !added {
		return false, nil
	}
	return true, j.saveStats()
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
