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
	"slices"
	"strings"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"seltzer/benchexec/internal/job"
	"seltzer/fuzz/system/disk"
	"seltzer/fuzz/system/textfile"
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
	// table is results.csv as Seltzer last wrote it, and width the number of its columns from now on.
	table []byte
	width int
}

// Open starts a sweep of the tasks in dir, or takes up the one that is there. That keeps the rows of its other tasks.
func Open(dir string, settings Settings, plan *Plan) (*Sweep, error) {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, fmt.Errorf("%w (%w)", err, ErrWrongFolder)
	}
	s := &Sweep{
		Dir:      disk.RealPath(dir),
		Results:  &Results{FormatVersion: formatVersion, Settings: settings, Warnings: plan.Warnings},
		width:    len(header),
		Finished: func(Task) {},
		Note:     func(string) {},
	}
	var err error
	if s.lock, err = lock(s.Dir); err != nil {
		return nil, err
	}
	if err := s.takeUp(plan.Tasks); err != nil {
		return nil, errors.Join(err, s.lock.Close())
	}
	return s, nil
}

func (s *Sweep) takeUp(tasks []Task) error {
	earlier, err := readEarlier(s.Dir, s.Results.Settings)
	if err != nil {
		return err
	}
	s.recallTable(earlier)
	if err := cmp.Or(s.checkTable(), checkReplaceable(filepath.Join(s.Dir, job.ReportFile), isSweepPage)); err != nil {
		return err
	}
	if !earlier.begun(s.Dir) {
		earlier = &Results{}
	}
	s.Results.Started = cmp.Or(earlier.Started, time.Now().Truncate(time.Second))
	revalidate(s.Dir, filepath.Join(s.Dir, tasksFolder))
	if s.Results.Tasks, err = arrange(s.Dir, tasks, earlier.Tasks); err != nil {
		return err
	}
	s.Results.collect(s.Dir)
	return s.save()
}

// recallTable returns the number of columns that the table on disk has.
func (s *Sweep) recallTable(stored *Results) int {
	present, _ := textfile.Read(filepath.Join(s.Dir, csvFile), maxFileSize)
	width := widthOf([]byte(cmp.Or(present, strings.Join(header, ","))))
	s.table = stored.csv(width)
	return width
}

// refresh brings the files of a sweep up to date that was killed, or whose jobs run elsewhere. It leaves a folder
// as it is that is in use, is read-only, or has a table of the user's: the results can be read without it.
func refresh(dir string) {
	claim, err := lock(dir)
	if err != nil {
		return
	}
	defer claim.Close()
	s := &Sweep{Dir: disk.RealPath(dir)}
	if s.Results, err = readResults(filepath.Join(dir, resultsFile)); err != nil {
		return
	}
	if s.width = s.recallTable(s.Results); s.checkTable() == nil {
		s.Results.collect(dir)
		_ = s.save()
	}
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
	if len(s.Results.Seeds()) > 1 {
		s.Results.FormatVersion = formatVersionOfSeeds
	}
	text, err := s.Results.text()
	if err != nil {
		return err
	}
	if err := cmp.Or(writeFile(filepath.Join(s.Dir, resultsFile), text), failure); err != nil {
		return err
	}
	s.table = s.Results.csv(s.width)
	return cmp.Or(writeFile(table, s.table), s.Results.export(s.Dir))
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
			if disk.Exists(filepath.Join(dir, name)) {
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
	return done+failed > 0 || disk.Exists(filepath.Join(dir, tasksFolder)) || disk.Exists(filepath.Join(dir, batchFile))
}

// Close writes the results in each of their formats, and frees the folder.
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
	if disk.Exists(filepath.Join(s.Dir, batchFile)) {
		return fmt.Errorf("%s: Slurm jobs may still be at work there (add --slurm to take them up, or %w)", s.Dir, ErrWrongFolder)
	}
	if err := runner.prepare(ctx, s.Results.Settings); err != nil {
		return err
	}
	s.Results.addMachine(runner.machine)
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(jobs)
	var finishing sync.Mutex
	// A sweep that is cut short then has whole seeds to compare.
	pending := s.Results.Pending()
	slices.SortStableFunc(pending, func(a, b *Task) int { return cmp.Compare(a.Seed, b.Seed) })
	for _, task := range pending {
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

// CompletePages gives the page of each named task that has ended its source and its tests, if the runner is to list those.
func (s *Sweep) CompletePages(ctx context.Context, runner Runner) error {
	for _, task := range s.Results.Named() {
		if ctx.Err() != nil {
			return ErrInterrupted
		}
		if folder := filepath.Join(s.Dir, task.Folder); task.HasPage && runner.ListsSource {
			if _, err := runner.WritePage(folder, true); err != nil {
				return err
			}
		}
	}
	return nil
}
