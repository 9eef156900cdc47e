package job

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"time"

	"golang.org/x/sys/unix"

	"seltzer/benchexec/internal/finding"
	"seltzer/fuzz/goal"
	"seltzer/fuzz/system/disk"
	"seltzer/fuzz/target/confine"
	"seltzer/witnesses"
)

// signatures tell our files from the user's by how they start.
var signatures = map[string]*regexp.Regexp{
	StatsFile:  regexp.MustCompile(`^\{\s*"format_version": \d+,\s*"version": "[^"]*",\s*"task":`),
	ReportFile: regexp.MustCompile(` · Seltzer</title>`),
	SARIFFile:  regexp.MustCompile(`"producer": "Seltzer"`),
}

// isOurs reports whether Seltzer wrote the named file of an output folder.
func isOurs(folder, name string) bool {
	return startsLike(filepath.Join(folder, name), signatures[name])
}

func startsLike(path string, signature *regexp.Regexp) bool {
	const headSize = 8 << 10
	file, err := os.OpenFile(path, os.O_RDONLY|unix.O_NONBLOCK, 0)
	if err != nil {
		return false
	}
	defer file.Close()
	head, err := io.ReadAll(io.LimitReader(file, headSize))
	return err == nil && signature.Match(head)
}

// checkReplaceable fails if the job would overwrite a file of the user's.
func checkReplaceable(settings Settings) error {
	names := []string{StatsFile}
	if settings.Report != nil {
		names = append(names, ReportFile)
	}
	if settings.Property.Objective.SeeksBugs() {
		names = append(names, SARIFFile)
	}
	if disk.Exists(settings.LCOV) && !startsLike(settings.LCOV, lcovSignature) {
		return inputError{fmt.Errorf("%s: Seltzer did not write this and will not replace it (name another file with --lcov)", settings.LCOV)}
	}
	for _, name := range []string{finding.FolderName, CorpusFolder} {
		path := filepath.Join(settings.Output, name)
		if info, err := os.Stat(path); disk.Exists(path) && (err != nil || !info.IsDir()) && (name != CorpusFolder || settings.OwnCode) {
			return fmt.Errorf("%s: this is no folder, and Seltzer will not replace it; move it, or %w", path, witnesses.ErrOccupied)
		}
	}
	for _, name := range names {
		path := filepath.Join(settings.Output, name)
		if disk.Exists(path) && !isOurs(settings.Output, name) {
			return fmt.Errorf("%s: Seltzer did not write this and will not replace it; move it, or %w", path, witnesses.ErrOccupied)
		}
	}
	return nil
}

func (j *job) updateStats() {
	stats := &j.outcome.Stats
	cpu, peak := j.budget.spent()
	stats.CPUSeconds, stats.PeakMemory, stats.WallSeconds = cpu.Seconds(), peak, j.budget.elapsed().Seconds()
	stats.Tests, stats.LuckyTests, stats.GoalsCovered = j.suite.Len(), j.suite.Lucky(), len(j.suite.covered)
	stats.ErrorReached = j.confirmed.Load() || j.suite.reachesError && j.Property.Objective.Proof == goal.FreshProcess
	stats.addPoint(j.budget.elapsed(), stats.GoalsCovered)
	stats.Refused, stats.Warnings = nil, j.observer.list()
	for _, refusal := range j.refusals() {
		stats.Refused = append(stats.Refused, refusal.String())
	}
}

func (j *job) refusals() []confine.Refusal {
	if j.Rights.Refusals == nil {
		return nil
	}
	return j.Rights.Refusals.List()
}

func (j *job) saveStats() error {
	j.updateStats()
	j.statsSaved = time.Now()
	data, err := json.MarshalIndent(j.outcome.Stats, "", "  ")
	if err != nil {
		return err
	}
	return j.writeFile(StatsFile, append(data, '\n'))
}

// saveWritten saves what one of the settings' optional writers makes of the outcome.
func (j *job) saveWritten(name string, write func(io.Writer, *Outcome) error) error {
	if write == nil {
		return nil
	}
	var content bytes.Buffer
	if err := write(&content, &j.outcome); err != nil {
		return err
	}
	return j.writeFile(name, content.Bytes())
}

// writeFile makes a file of the output folder appear whole or not at all.
func (j *job) writeFile(name string, data []byte) error {
	path := filepath.Join(j.Output, name)
	var err error
	if j.IsCampaign() {
		err = disk.WriteShared(path, data)
	} else {
		err = disk.WriteClaimed(path, func(file io.Writer) error {
			_, err := file.Write(data)
			return err
		})
	}
	if errno, ok := errors.AsType[unix.Errno](err); ok {
		err = errno
	}
	if err != nil {
		return fmt.Errorf("%s: cannot write: %w (free some space, or choose another folder with --output)", path, err)
	}
	return nil
}
