package job

import (
	"bytes"
	"context"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"time"

	"seltzer/benchexec/internal/finding"
	"seltzer/benchexec/internal/replay"
	"seltzer/fuzz/goal"
	"seltzer/fuzz/input"
	"seltzer/witnesses"
)

// SARIFFile lists the findings, beside the suite.
const SARIFFile = "findings.sarif"

const (
	// Shrinking one test takes at most so many runs, and this part of the time limit. All together take five times that.
	shrinkingRuns    = 32
	shrinkingDivisor = 50
	mostShrinkings   = 5
	// With more proofs waiting than this, the time is better spent on those.
	shortBacklog = 16
)

// record adds the findings that are new, each with its test on disk, and reports whether there were any.
func (j *job) record(test goal.Test, run *finding.Run) (added bool, err error) {
	for _, refusal := range run.Refused {
		j.observer.Note("a crash is no finding, since it follows a refused call: " + refusal.String())
	}
	for _, found := range run.Findings {
		// Only proofs add findings, so this needs no lock.
		if slices.ContainsFunc(j.outcome.Stats.Findings, found.Same) {
			continue
		}
		test, found := j.shrink(test, found, run.Compiler)
		if err := j.store(test, found); err != nil {
			return added, err
		}
		added = true
	}
	return added, nil
}

func (j *job) store(test goal.Test, found finding.Finding) error {
	if j.proving.lastNumber == 0 {
		j.proving.lastNumber = finding.LastNumber(j.Output)
	}
	j.proving.lastNumber++
	stem := finding.Stem(j.proving.lastNumber)
	var text bytes.Buffer
	if err := errors.Join(os.MkdirAll(filepath.Join(j.Output, finding.FolderName), 0o777), witnesses.WriteTest(&text, test)); err != nil {
		return err
	}
	found.Test = stem + ".xml"
	err := j.writeFile(found.Test, text.Bytes())
	if data, whole := j.rawForm(test.Input); whole && err == nil {
		found.RawTest = stem + ".bin"
		err = j.writeFile(found.RawTest, data)
	}
	if err != nil {
		return err
	}
	return j.report(finding.Record{Finding: found, Property: string(j.Property.Kind), Subject: j.subject})
}

// report puts a record on disk, and only then lets anyone know of its finding.
func (j *job) report(record finding.Record) error {
	if j.driver != nil && filepath.Base(record.File) == filepath.Base(j.driver.Path) {
		record.File = j.driver.Path
	}
	if err := j.writeRecord(record); err != nil {
		return err
	}
	j.mutex.Lock()
	defer j.mutex.Unlock()
	if stats := &j.outcome.Stats; !slices.ContainsFunc(stats.Findings, record.Same) {
		stats.Findings = append(stats.Findings, record.Finding)
	}
	return nil
}

func (j *job) writeRecord(record finding.Record) error {
	text, err := record.Text(j.Output)
	if err != nil {
		return err
	}
	return j.writeFile(record.Name(), text)
}

func (j *job) rawForm(in input.Input) (data []byte, whole bool) {
	in, whole = in.Gathered(int(j.raw))
	return in.Bytes, whole && j.raw > 0
}

// shrink shortens a raw test. The finding comes back as the shorter test shows it, since its operands may differ.
func (j *job) shrink(test goal.Test, found finding.Finding, compiler replay.Compiler) (goal.Test, finding.Finding) {
	data, whole := j.rawForm(test.Input)
	allowed := j.TimeLimit / shrinkingDivisor
	if !whole || found.File == "" || j.proving.waiting > shortBacklog || j.proving.shrinking > mostShrinkings*allowed {
		return test, found
	}
	defer func(start time.Time) { j.proving.shrinking += time.Since(start) }(time.Now())
	ctx, cancel := context.WithTimeout(j.budget.search, allowed)
	defer cancel()
	finding.Shrink(data, shrinkingRuns, func(shorter []byte) bool {
		in := input.OfBytes(shorter)
		run, err := j.examiner.Run(ctx, compiler, witnesses.Values(in), nil)
		if err != nil || !slices.ContainsFunc(run.Findings, found.Same) {
			return false
		}
		test.Input, found = in, run.Findings[slices.IndexFunc(run.Findings, found.Same)]
		return true
	})
	return test, found
}

func (j *job) saveSARIF() error {
	if !j.writesSARIF() && !j.earlier.hadSARIF {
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
