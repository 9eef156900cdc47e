// Package sweep runs many tasks, on this machine or as a Slurm job array, and keeps their results.
//
// A task is finished once its result file exists. That file is written last and atomically, so a
// sweep that is killed at any moment can go on from what is on disk.
package sweep

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"sync"

	"golang.org/x/sync/errgroup"

	"seltzer/benchexec/internal/job"
	"seltzer/fuzz/system/disk"
)

const lockFile = ".lock"

// ErrInterrupted says that a signal stopped the work before it was done.
var ErrInterrupted = errors.New("interrupted")

// ErrWrongFolder marks an output folder that cannot take this sweep.
var ErrWrongFolder = errors.New("choose another --output")

// Sweep is a sweep in its output folder, which it keeps to itself until Close.
type Sweep struct {
	Dir     string // absolute
	Results *Results
	// Finished receives each task as it gets its outcome, and Note lines for the user. Calls
	// never overlap.
	Finished func(Task)
	Note     func(string)

	lock *os.File
	// table is results.csv as Seltzer last wrote it.
	table []byte
}

// Open starts a sweep of the tasks in dir, or takes up the one that is there. That keeps the rows of its other tasks.
func Open(dir string, settings Settings, tasks []Task) (*Sweep, error) {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, fmt.Errorf("%w (%w)", err, ErrWrongFolder)
	}
	s := &Sweep{
		Dir:      realPath(dir),
		Results:  &Results{FormatVersion: formatVersion, Settings: settings},
		Finished: func(Task) {},
		Note:     func(string) {},
	}
	var err error
	if s.lock, err = lock(s.Dir); err != nil {
		return nil, err
	}
	if err := s.takeUp(tasks); err != nil {
		return nil, errors.Join(err, s.lock.Close())
	}
	return s, nil
}

func (s *Sweep) takeUp(tasks []Task) error {
	earlier, err := readEarlier(s.Dir, s.Results.Settings)
	if err != nil {
		return err
	}
	s.table = earlier.csv()
	if err := cmp.Or(s.checkTable(), checkReplaceable(filepath.Join(s.Dir, job.ReportFile), isSweepPage)); err != nil {
		return err
	}
	if !earlier.begun(s.Dir) {
		earlier.Tasks = nil
	}
	revalidate(s.Dir, filepath.Join(s.Dir, tasksFolder))
	if s.Results.Tasks, err = arrange(s.Dir, tasks, earlier.Tasks); err != nil {
		return err
	}
	s.Results.collect(s.Dir)
	return s.save()
}

func (s *Sweep) checkTable() error {
	return checkReplaceable(filepath.Join(s.Dir, csvFile), func(content []byte) bool { return bytes.Equal(content, s.table) })
}

// save removes the old table first, so that no kill leaves one that differs from results.json, as the user's would.
func (s *Sweep) save() error {
	s.Results.Scores = Score(s.Results.Tasks)
	table := filepath.Join(s.Dir, csvFile)
	failure := s.checkTable()
	if failure == nil {
		failure = os.RemoveAll(table)
	}
	if err := cmp.Or(writeJSON(filepath.Join(s.Dir, resultsFile), s.Results), failure); err != nil {
		return err
	}
	s.table = s.Results.csv()
	return writeFile(table, s.table)
}

func lock(dir string) (*os.File, error) {
	file, err := os.OpenFile(filepath.Join(dir, lockFile), os.O_RDWR|os.O_CREATE, 0o666)
	if err != nil {
		return nil, fmt.Errorf("%w (%w)", err, ErrWrongFolder)
	}
	if disk.TryClaim(file) == disk.Taken {
		return nil, errors.Join(fmt.Errorf("%s: another sweep is running there (wait for it, or %w)", dir, ErrWrongFolder), file.Close())
	}
	return file, nil
}

// readEarlier returns the results that a folder holds. It refuses one in which the sweep would mix results.
func readEarlier(dir string, settings Settings) (*Results, error) {
	earlier, err := readResults(filepath.Join(dir, resultsFile))
	if errors.Is(err, fs.ErrNotExist) {
		for _, name := range []string{csvFile, job.ReportFile, tasksFolder, slurmFolder} {
			if has(dir, name) {
				return nil, fmt.Errorf("%s has %s but no %s, so it is not a sweep's folder (%w)", dir, name, resultsFile, ErrWrongFolder)
			}
		}
		return &Results{}, nil
	}
	if err != nil {
		return nil, fmt.Errorf("%w (%w)", err, ErrWrongFolder)
	}
	if differences := settings.Differences(earlier.Settings); earlier.begun(dir) && len(differences) > 0 {
		return nil, fmt.Errorf("%s holds a sweep with other settings: %s (use its settings, or %w)",
			dir, strings.Join(differences, "; "), ErrWrongFolder)
	}
	return earlier, nil
}

// begun is false if no task was ever started, as after a slip in --clang. Such a sweep binds nobody.
func (r *Results) begun(dir string) bool {
	done, failed, _ := r.Count()
	return done+failed > 0 || has(dir, tasksFolder) || has(dir, batchFile)
}

func has(path ...string) bool {
	_, err := os.Lstat(filepath.Join(path...))
	return err == nil
}

// Close writes results.json and results.csv, and frees the folder.
func (s *Sweep) Close() error {
	s.Results.collect(s.Dir)
	return errors.Join(s.save(), s.lock.Close())
}

// ForgetFailures makes each named task pending again that did not end as Done.
func (s *Sweep) ForgetFailures() error {
	for _, task := range s.Results.Named() {
		if task.Status == Done || task.Status == Pending {
			continue
		}
		if err := setAside(s.Dir, task); err != nil {
			return err
		}
		task.Outcome = Outcome{Status: Pending}
	}
	return s.save()
}

// RunHere runs the pending tasks on this machine, so many at a time.
func (s *Sweep) RunHere(ctx context.Context, runner Runner, jobs int) error {
	if len(s.Results.Pending()) == 0 {
		return nil
	}
	if has(s.Dir, batchFile) {
		return fmt.Errorf("%s: Slurm jobs may still be at work there (add --slurm to take them up, or %w)", s.Dir, ErrWrongFolder)
	}
	if err := runner.prepare(ctx); err != nil {
		return err
	}
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(jobs)
	var finishing sync.Mutex
	for _, task := range s.Results.Pending() {
		group.Go(func() error {
			if err := runner.complete(ctx, s.Dir, s.Results.Settings, task); err != nil {
				return err
			}
			finishing.Lock()
			defer finishing.Unlock()
			s.Finished(*task)
			return nil
		})
	}
	return group.Wait()
}
