package job

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"time"

	"seltzer/benchexec/internal/finding"
	"seltzer/benchexec/internal/replay"
	"seltzer/fuzz/goal"
	"seltzer/fuzz/input"
	"seltzer/fuzz/system/disk"
	"seltzer/witnesses"
)

// SARIFFile lists the findings, beside the suite.
const SARIFFile = "findings.sarif"

const (
	// All shrinking together takes this part of the time limit, and one test at most that part of what is left of it.
	shrinkingDivisor    = 10
	oneShrinkingDivisor = 4
	longestShrinking    = 3 * time.Second
	// With more proofs waiting than this, the time is better spent on those.
	shortBacklog = 16
)

// record adds the findings that are new, each with its test on disk, and reports whether any of them is sure.
func (j *job) record(test goal.Test, run *finding.Run) (added bool, err error) {
	for _, refusal := range run.Refused {
		j.observer.Note("a crash is no finding, since it follows a refused call: " + refusal.String())
	}
	for _, found := range run.Findings {
		if j.isRecorded(found) {
			continue
		}
		if theirs, is := j.recordOfOthers(found); is {
			j.list(theirs.Finding)
			continue
		}
		test, found := j.shrink(test, found, run.Compiler)
		if err := j.store(test, found); err != nil {
			return added, err
		}
		added = added || found.IsSure()
	}
	return added, nil
}

// isRecorded needs no lock, since only proofs add findings.
func (j *job) isRecorded(found finding.Finding) bool {
	return slices.ContainsFunc(j.outcome.Stats.Findings, found.Same) || !found.IsSure() && slices.ContainsFunc(j.outcome.Stats.Doubts, found.Same)
}

// recordOfOthers looks among what campaigns that share the output folder have found meanwhile.
func (j *job) recordOfOthers(found finding.Finding) (finding.Record, bool) {
	if j.IsCampaign() {
		for _, record := range finding.ReadRecords(j.Output) {
			if !record.Fixed && record.Subject.Same(j.subject) && record.Same(found) {
				return record, true
			}
		}
	}
	return finding.Record{}, false
}

func (j *job) store(test goal.Test, found finding.Finding) error {
	if err := os.MkdirAll(filepath.Join(j.Output, finding.FolderName), 0o777); err != nil {
		return err
	}
	stem, err := j.claimStem()
	if data, whole := j.rawForm(test.Input); whole && err == nil {
		found.Test, found.RawTest = stem+".bin", stem+".bin"
		err = j.writeFile(found.RawTest, data)
	}
	if !j.IsCampaign() && err == nil {
		var text bytes.Buffer
		found.Test = stem + ".xml"
		err = cmp.Or(witnesses.WriteTest(&text, test), j.writeFile(found.Test, text.Bytes()))
	}
	if err != nil {
		return err
	}
	return j.report(finding.Record{Finding: found, Property: string(j.Property.Kind), Subject: j.subject})
}

// claimStem names the files of a new finding. A campaign has no lock, and takes a number by making its file.
func (j *job) claimStem() (string, error) {
	for j.proving.lastNumber = max(j.proving.lastNumber, finding.LastNumber(j.Output)); ; {
		j.proving.lastNumber++
		stem := finding.Stem(j.proving.lastNumber)
		if !j.IsCampaign() {
			return stem, nil
		}
		file, err := os.OpenFile(filepath.Join(j.Output, stem+".bin"), os.O_CREATE|os.O_EXCL|os.O_WRONLY, 0o666)
		if err == nil {
			return stem, file.Close()
		} else if !errors.Is(err, fs.ErrExist) {
			return "", err
		}
	}
}

// report puts a record on disk, and only then lets anyone know of its finding.
func (j *job) report(record finding.Record) error {
	if j.driver != nil && filepath.Base(record.File) == filepath.Base(j.driver.Path) && !j.IsCampaign() {
		record.File = j.driver.Path
	}
	if err := j.writeRecord(record); err != nil {
		return err
	}
	j.list(record.Finding)
	return nil
}

func (j *job) list(found finding.Finding) {
	j.mutex.Lock()
	defer j.mutex.Unlock()
	switch stats := &j.outcome.Stats; {
	case j.isRecorded(found):
	case found.IsSure():
		found.Known, j.lastFind = found.IsAmong(j.Known), j.budget.elapsed()
		stats.Findings, stats.Doubts = append(stats.Findings, found), slices.DeleteFunc(stats.Doubts, found.Same)
	default:
		stats.Doubts = append(stats.Doubts, found)
	}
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
// Each try at a hang would take as long as the hang must last.
func (j *job) shrink(test goal.Test, found finding.Finding, compiler replay.Compiler) (goal.Test, finding.Finding) {
	data, whole := j.rawForm(test.Input)
	share := min(j.TimeLimit, time.Minute+j.budget.elapsed()) / shrinkingDivisor
	allowed := min((share-j.proving.shrinking)/oneShrinkingDivisor, longestShrinking)
	if !whole || found.File == "" || found.Kind == finding.Hang || j.proving.waiting > shortBacklog || allowed <= 0 {
		return test, found
	}
	defer func(start time.Time) { j.proving.shrinking += time.Since(start) }(time.Now())
	ctx, cancel := context.WithTimeout(j.budget.search, allowed)
	defer cancel()
	isIt := func(other finding.Finding) bool {
		return other.Kind == found.Kind && (other.File == "" || other.Via == found.Via && other.IsSure() == found.IsSure() && found.Same(other))
	}
	shows := func(other finding.Finding) bool { return other.File != "" && isIt(other) }
	shortest := finding.Shrink(ctx, data, func(shorter []byte) bool {
		run, err := j.examiner.Glance(ctx, compiler, witnesses.Values(input.OfBytes(shorter)), isIt)
		return err == nil && slices.ContainsFunc(run.Findings, shows)
	})
	if len(shortest) == len(data) {
		return test, found
	}
	run, err := j.examiner.Confirm(j.budget.extras, compiler, witnesses.Values(input.OfBytes(shortest)), isIt)
	if err == nil && slices.ContainsFunc(run.Findings, shows) {
		test.Input, found = input.OfBytes(shortest), run.Findings[slices.IndexFunc(run.Findings, shows)]
	}
	return test, found
}

// saveSARIF writes a log without results only where bugs were sought, or where it replaces one that had some.
func (j *job) saveSARIF() error {
	findings := j.outcome.Stats.Findings
	isFree := isOurs(j.Output, SARIFFile) || !disk.Exists(filepath.Join(j.Output, SARIFFile))
	if !j.Property.Objective.SeeksBugs() && !j.earlier.hadSARIF && (len(findings) == 0 || !isFree) {
		return nil
	}
	data, err := finding.SARIF(findings, Version, j.mainFile())
	if err != nil {
		return err
	}
	return j.writeFile(SARIFFile, append(data, '\n'))
}

func (j *job) mainFile() string {
	if j.IsCampaign() && len(j.outcome.Goals) > 0 {
		return j.outcome.Goals[slices.Min(slices.Collect(maps.Keys(j.outcome.Goals)))].File
	}
	return j.Task.Files[0]
}

// whyUnfinished prefers the budget's reason to what that made of some work.
func (j *job) whyUnfinished(failure error) string {
	if j.budget.extras.Err() != nil {
		failure = context.Cause(j.budget.extras)
	}
	return failure.Error()
}
