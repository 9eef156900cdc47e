package job

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"time"

	"seltzer/benchexec/internal/driver"
	"seltzer/benchexec/internal/finding"
	"seltzer/benchexec/internal/task"
	"seltzer/fuzz/goal"
	"seltzer/fuzz/system/disk"
	"seltzer/witnesses"
)

// adoptRecords reads the findings of the output folder, and gives a record to those that only stats.json knows, which is about to go.
// So is a driver of version 1.
func (j *job) adoptRecords() ([]finding.Record, error) {
	records := finding.ReadRecords(j.Output)
	for _, record := range records {
		if old := record.OldDriver(j.Output); old != "" {
			if err := j.writeFile(record.DriverName(), []byte(old)); err != nil {
				return nil, err
			}
		}
		if !disk.Exists(filepath.Join(j.Output, record.Name())) {
			if err := j.writeRecord(record); err != nil {
				return nil, err
			}
		}
	}
	return records, nil
}

// recheck replays the earlier findings of this program, each under the property and the limits that found it.
func (j *job) recheck(records []finding.Record) error {
	examiners := map[setting]*finding.Examiner{}
	for _, record := range records {
		if !record.Subject.Same(j.subject) {
			j.outcome.OthersFindings++
			continue
		}
		if slices.Contains(j.Scope.Ignored, record.Kind) {
			continue
		}
		run, failure := j.replayRecord(&record, examiners)
		if failure == nil && len(run.Findings) == 0 && run.Untested != "" {
			failure = errors.New(run.Untested + " (delete its files if it no longer applies)")
		}
		var err error
		switch {
		case failure != nil && record.Fixed:
		case failure != nil:
			j.leaveUnconfirmed(filepath.Join(j.Output, record.Test)+" may still fail", failure)
		case len(run.Findings) > 0:
			err = j.renew(record, run.Findings)
		case !record.Fixed:
			if record.Fixed = true; record.IsSure() {
				j.outcome.Stats.Fixed = append(j.outcome.Stats.Fixed, record.Finding)
			}
			err = j.writeRecord(record)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// renew follows a finding to where the edits since have moved it.
func (j *job) renew(record finding.Record, shown []finding.Finding) error {
	at := slices.IndexFunc(shown, record.Same)
	if at < 0 {
		at = max(slices.IndexFunc(shown, func(f finding.Finding) bool { return f.Kind == record.Kind }), 0)
	}
	now := shown[at]
	now.Test, now.RawTest = record.Test, record.RawTest
	record.Finding, record.Fixed, record.Subject.Files, record.Subject.Build = now, false, j.subject.Files, j.subject.Build
	if j.Property.Objective.SeeksBugs() && now.IsSure() {
		j.confirmed.Store(true)
	}
	return j.report(record)
}

// setting is what a stored test needs of a build.
type setting struct {
	objective                goal.Objective
	stdin, arguments, maxLen int
	oldDriver                string
	hangTime                 time.Duration
	memory                   int64 // zero means the limit of the job
}

// replayRecord gives the record the limits under which it has failed again, if it has.
func (j *job) replayRecord(record *finding.Record, examiners map[setting]*finding.Examiner) (*finding.Run, error) {
	property, err := task.LoadProperty(record.Property)
	if err != nil {
		return nil, err
	}
	limits, err := j.RecallLimits(record.Subject.Limits)
	if err != nil {
		return nil, err
	}
	stored, present := record.Subject, j.subject
	needed := setting{
		j.driver.Adapt(property.Objective), max(stored.Stdin, present.Stdin), max(stored.Arguments, present.Arguments), max(stored.MaxLen, present.MaxLen),
		record.OldDriver(j.Output), cmp.Or(limits.HangTime, j.Scope.HangTime), limits.Memory,
	}
	examiners[setting{j.Property.Objective, present.Stdin, present.Arguments, present.MaxLen, "", j.Scope.HangTime, 0}] = j.examiner
	if examiners[needed] == nil {
		if examiners[needed], err = j.examinerFor(needed); err != nil {
			return nil, err
		}
	}
	var values []witnesses.Value
	if err := j.readTest(record.Test, &values); err != nil {
		return nil, err
	}
	run, err := examiners[needed].Reexamine(j.budget.extras, values, record.Kind, func(f finding.Finding) bool { return f.Kind == record.Kind })
	if err == nil && len(run.Findings) > 0 {
		record.Subject.Limits = limits.Flags
	}
	return run, err
}

func (j *job) examinerFor(needed setting) (*finding.Examiner, error) {
	config, compiler, plan := j.examining, j.compiler, j.calls()
	var err error
	if compiler.Scratch, err = os.MkdirTemp(j.scratch.Path, "earlier-"); err != nil {
		return nil, err
	}
	if j.driver != nil && !j.driver.Given && !j.IsCampaign() {
		request := driver.Request{Function: j.subject.Function, Stdin: needed.stdin, Arguments: needed.arguments, MaxLen: needed.maxLen, Stored: needed.oldDriver}
		var made *driver.Driver
		if config.Source, made, err = driver.Attach(j.budget.extras, request, compiler, compiler.Scratch); made != nil {
			plan = made.Calls
		}
	}
	if needed.memory > 0 {
		config.Memory = min(config.Memory, engineShareOf(needed.memory))
		if needed.objective.Wanted.Has(goal.HugeRequest) {
			config.Source.LargestRequest = needed.memory
		}
	}
	examiner := finding.NewExaminer(config, needed.objective, j.Task.Files)
	examiner.Ignored, examiner.HangTime, examiner.Calls = j.Scope.Ignored, needed.hangTime, plan
	return examiner, err
}

// readTest takes XML through a folder of its own, since the reader takes whole suites.
func (j *job) readTest(name string, values *[]witnesses.Value) error {
	if filepath.Ext(name) == ".bin" {
		data, err := os.ReadFile(filepath.Join(j.Output, name))
		*values = witnesses.Values(driver.Raw(driver.MaxBytes).Input(data))
		return err
	}
	folder, err := os.MkdirTemp(j.scratch.Path, "test-")
	if err != nil {
		return err
	}
	path, _ := filepath.Abs(filepath.Join(j.Output, name))
	found := false
	take := func(test witnesses.Case) (bool, error) {
		*values, found = test.Values, !test.Skipped || len(test.Values) > 0
		return false, nil
	}
	err = cmp.Or(os.Symlink(path, filepath.Join(folder, filepath.Base(name))), witnesses.EachCase(j.budget.extras, folder, take))
	if err == nil && !found {
		return fmt.Errorf("%s is not a test", name)
	}
	return err
}
