package job

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"seltzer/benchexec/internal/driver"
	"seltzer/benchexec/internal/finding"
	"seltzer/benchexec/internal/task"
	"seltzer/fuzz/system/disk"
	"seltzer/witnesses"
)

// earlier is what the output folder held before this job. It is moved aside when the new suite begins, and removed
// at the end only if that has turned out to be as good. So a kill at any moment loses neither.
type earlier struct {
	hasSuite bool
	hadSARIF bool   // of this program
	stats    *Stats // nil if there are none
	subject  finding.Subject
	carried  bool   // its tests were resumed
	aside    string // the folder that it goes to
}

func readEarlier(output string) earlier {
	var e earlier
	files, _ := os.ReadDir(filepath.Join(output, witnesses.FolderName))
	e.hasSuite = slices.ContainsFunc(files, func(file os.DirEntry) bool { return filepath.Ext(file.Name()) == ".xml" })
	if isOurs(output, StatsFile) {
		e.stats, _ = ReadStats(filepath.Join(output, StatsFile))
		last, _ := finding.ReadLastRun(output)
		e.subject = last.Subject
	}
	for number := 1; e.aside == "" || disk.Exists(e.aside); number++ {
		e.aside = filepath.Join(output, fmt.Sprint("earlier-", number))
	}
	return e
}

// moveAside sends after the earlier suite the files that describe it. A page without a stats.json beside it is a sweep's, and stays.
func (j *job) moveAside() error {
	if !isOurs(j.Output, StatsFile) {
		return nil
	}
	j.earlier.hadSARIF = isOurs(j.Output, SARIFFile) && j.earlier.subject.Same(j.subject)
	for _, name := range []string{ReportFile, SARIFFile, StatsFile} {
		if isOurs(j.Output, name) {
			if err := witnesses.MoveAside(j.Output, name, j.earlier.aside); err != nil {
				return err
			}
		}
	}
	// The driver stays as well, since the user may have named it.
	text, err := os.ReadFile(filepath.Join(j.Output, driver.FileName))
	if err != nil {
		return nil //nolint:nilerr // there is none
	}
	return os.WriteFile(filepath.Join(j.earlier.aside, driver.FileName), text, 0o666)
}

// settleEarlier removes the earlier suite if the new one leaves it nothing to offer, and else says where it is.
func (j *job) settleEarlier() error {
	if !disk.Exists(j.earlier.aside) {
		return nil
	}
	if j.earlier.hasSuite && !j.supersedes() {
		j.outcome.Stats.Earlier = j.earlier.aside
		return nil
	}
	return os.RemoveAll(j.earlier.aside)
}

func (j *job) supersedes() bool {
	old, now := j.earlier.stats, &j.outcome.Stats
	if old == nil || !j.earlier.subject.Same(j.subject) || old.ErrorReached && !now.ErrorReached && old.Property != string(task.Bugs) {
		return false
	}
	property, err := task.LoadProperty(old.Property)
	if err != nil || property.Objective.Wanted.Coverage() != j.Property.Objective.Wanted.Coverage() {
		return false
	}
	// A killed run's suite may be ahead of its figures.
	isAsGood := now.GoalsCovered > old.GoalsCovered || now.GoalsCovered == old.GoalsCovered && (old.StopReason != Running || now.GoalsCovered == now.GoalsTotal)
	if j.earlier.carried {
		was, is := j.earlier.subject, j.subject
		return isAsGood || old.LuckyTests == 0 && was.MaxLen <= is.MaxLen && was.Stdin <= is.Stdin && was.Arguments <= is.Arguments
	}
	metadata, _ := os.ReadFile(filepath.Join(j.earlier.aside, witnesses.FolderName, witnesses.MetadataName))
	isUnchanged := bytes.Contains(metadata, []byte(j.suite.hash)) && old.GoalsTotal == now.GoalsTotal && old.Property == now.Property
	return isUnchanged && (isAsGood || now.ErrorReached && j.Property.SeeksError())
}
