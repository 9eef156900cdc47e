// Package sweep runs many tasks, on this machine or as a Slurm job array, and keeps their results.
//
// A task is finished once its result file exists. That file is written last and atomically, so a
// sweep that is killed at any moment can go on from what is on disk.
package sweep

import (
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
}

// Open starts a sweep of the tasks in dir, or takes up the one that is there.
func Open(dir string, settings Settings, tasks []Task) (*Sweep, error) {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, fmt.Errorf("%w (%w)", err, ErrWrongFolder)
	}
	s := &Sweep{
		Dir:      realPath(dir),
		Results:  &Results{FormatVersion: formatVersion, Settings: settings, Tasks: tasks},
		Finished: func(Task) {},
		Note:     func(string) {},
	}
	var err error
	if s.lock, err = lock(s.Dir); err != nil {
		return nil, err
	}
	if err = checkFolder(s.Dir, settings); err == nil {
		s.Results.collect(s.Dir)
		err = s.Results.save(s.Dir)
	}
	if err != nil {
		return nil, errors.Join(err, s.lock.Close())
	}
	return s, nil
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

// checkFolder refuses a folder in which the sweep would mix results or replace others' files.
func checkFolder(dir string, settings Settings) error {
	earlier, err := readResults(filepath.Join(dir, resultsFile))
	if errors.Is(err, fs.ErrNotExist) {
		for _, name := range []string{csvFile, job.ReportFile, tasksFolder, slurmFolder} {
			if has(dir, name) {
				return fmt.Errorf("%s has %s but no %s, so it is not a sweep's folder (%w)", dir, name, resultsFile, ErrWrongFolder)
			}
		}
		return nil
	}
	if err != nil {
		return fmt.Errorf("%w (%w)", err, ErrWrongFolder)
	}
	// A sweep that never began, as after a slip in --clang, binds nobody to its settings.
	done, failed, _ := earlier.Count()
	begun := done+failed > 0 || has(dir, tasksFolder) || has(dir, batchFile)
	if differences := settings.Differences(earlier.Settings); begun && len(differences) > 0 {
		return fmt.Errorf("%s holds a sweep with other settings: %s (use its settings, or %w)",
			dir, strings.Join(differences, "; "), ErrWrongFolder)
	}
	return nil
}

func has(dir, name string) bool {
	_, err := os.Lstat(filepath.Join(dir, name))
	return err == nil
}

// Close writes results.json and results.csv, and frees the folder.
func (s *Sweep) Close() error {
	s.Results.collect(s.Dir)
	return errors.Join(s.Results.save(s.Dir), s.lock.Close())
}

// ForgetFailures makes each task pending again that did not end as Done.
func (s *Sweep) ForgetFailures() error {
	for i := range s.Results.Tasks {
		task := &s.Results.Tasks[i]
		if task.Status == Done || task.Status == Pending {
			continue
		}
		if err := os.Remove(filepath.Join(s.Dir, task.Folder, resultFile)); err != nil {
			return err
		}
		task.Outcome = Outcome{Status: Pending}
	}
	return s.Results.save(s.Dir)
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
