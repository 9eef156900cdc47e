package sweep

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"time"

	"github.com/kballard/go-shellquote"

	"seltzer/fuzz/system/disk"
)

// The files of a sweep on Slurm. The batch file exists for as long as jobs may need it.
const (
	slurmFolder = "slurm"
	batchFile   = slurmFolder + "/batch.json"
	scriptFile  = slurmFolder + "/job.sh"
	// clustersFile says where the jobs are, so that a later start finds them whatever its flags.
	clustersFile = slurmFolder + "/clusters.txt"
)

// JobFlag is the flag of `sweep` that makes it one job of an array.
const JobFlag = "slurm-job"

const (
	// After this many arrays in a row that finish no task, the next would be lost too.
	maxFruitlessArrays = 3
	// jobMemory is what a job needs besides its run: its own process, and the replay's compiler.
	jobMemory = 500_000_000
	// replayMemory stands in for the limit of a run where there is only a replay.
	replayMemory = 2_000_000_000
)

// Slurm says how to submit a sweep.
type Slurm struct {
	// Options are passed to sbatch, and override its time, memory and CPU options.
	Options []string
	// ArraySize and Running bound the jobs in the queue and those at work. Zero means no bound
	// but the cluster's.
	ArraySize, Running int
	// Wait says to stay until every task has its outcome.
	Wait bool
}

// A batch is the work of one job array. Job i takes the tasks i, i+Jobs, i+2*Jobs and so on, so
// one array holds any number of tasks, and each job gets a mix of the categories.
type batch struct {
	FormatVersion int      `json:"format_version"`
	Settings      Settings `json:"settings"`
	Runner        Runner   `json:"runner"`
	Jobs          int      `json:"jobs"`
	Tasks         []*Task  `json:"tasks"`
}

// RunOnSlurm submits the pending tasks unless earlier jobs are still in the queue. With Wait, it
// submits again whatever lost jobs leave undone, and cancels the jobs if the context ends.
func (s *Sweep) RunOnSlurm(ctx context.Context, runner Runner, slurm Slurm) error {
	if strings.Contains(s.Dir, `\`) {
		return fmt.Errorf("%s: Slurm cannot write logs to a path with a backslash (%w)", s.Dir, ErrWrongFolder)
	}
	// The name finds our jobs again, even if we were killed before sbatch told us their id.
	jobs := &queue{name: fmt.Sprintf("seltzer-%.6x", sha256.Sum256([]byte(s.Dir))), clusters: askedClusters(slurm.Options)}
	if clusters, err := os.ReadFile(filepath.Join(s.Dir, clustersFile)); err == nil && disk.Exists(filepath.Join(s.Dir, batchFile)) {
		jobs.clusters = string(clusters)
	}
	err := s.keepSubmitting(ctx, runner, slurm, jobs)
	if ctx.Err() == nil {
		return err
	}
	if err := jobs.cancel(context.WithoutCancel(ctx)); err != nil {
		return fmt.Errorf("%w (cancel the jobs with: %s)", err, jobs.command("scancel"))
	}
	s.Note("The Slurm jobs are cancelled.")
	return errors.Join(ErrInterrupted, s.forgetBatch())
}

func (s *Sweep) keepSubmitting(ctx context.Context, runner Runner, slurm Slurm, jobs *queue) error {
	queued, err := jobs.list(ctx)
	if err != nil {
		return err
	}
	waits := newWaits(s.Note)
	if len(queued) > 0 {
		s.Note(fmt.Sprintf("Jobs of this sweep in the queue, as %s: %d.", jobs.name, len(queued)))
		waits.show(queued)
	} else if disk.Exists(filepath.Join(s.Dir, batchFile)) {
		s.awaitHiddenResults(ctx, hidingTime(s.Dir))
	}
	for fruitless := 0; ; queued = nil {
		s.collect()
		pending := s.Results.Pending()
		switch {
		case len(queued) > 0:
		case len(pending) == 0:
			return s.forgetBatch()
		case fruitless == maxFruitlessArrays:
			return errors.Join(fmt.Errorf("the jobs for %s were lost %d times in a row (see the logs in %s)",
				pending[0].Name, fruitless, filepath.Join(s.Dir, slurmFolder)), s.forgetBatch())
		default:
			if err := s.submit(ctx, runner, slurm, jobs); err != nil {
				return err
			}
		}
		if !slurm.Wait {
			return nil
		}
		if err := s.await(ctx, jobs, waits); err != nil {
			return err
		}
		if fruitless++; len(s.Results.Pending()) < len(pending) {
			fruitless = 0
		}
	}
}

// await returns once the jobs are gone, or none of them can start. Held jobs stay in the queue, since
// they can be released. The others that cannot start are cancelled, to make way for other options.
func (s *Sweep) await(ctx context.Context, jobs *queue, waits *waits) error {
	err := jobs.drain(ctx, func(left []queuedJob) error {
		s.collect()
		waits.show(left)
		return waits.standstill(left, time.Now())
	})
	stuck, isStuck := errors.AsType[*standstillError](err)
	switch {
	case err == nil:
		s.awaitHiddenResults(ctx, hidingTime(s.Dir))
		return ctx.Err()
	case !isStuck:
		return err
	case stuck.held():
		release := "scontrol release " + stuck.array
		if jobs.clusters != "" {
			release = shellquote.Join("scontrol", "--clusters="+jobs.clusters, "release", stuck.array)
		}
		return fmt.Errorf("%w (release them with `%s`, or end them with `%s`; then run the same command again)",
			err, release, jobs.command("scancel"))
	}
	if failure := jobs.cancel(ctx); failure != nil {
		return errors.Join(err, failure)
	}
	return errors.Join(fmt.Errorf("%w, so they are cancelled (ask for less, or for another partition: see --sbatch and --partition)", err),
		s.forgetBatch())
}

// collect takes in the outcomes that jobs have written.
func (s *Sweep) collect() {
	for _, task := range s.Results.collect(s.Dir) {
		if !task.kept {
			s.Finished(*task)
		}
	}
}

func (s *Sweep) submit(ctx context.Context, runner Runner, slurm Slurm, jobs *queue) error {
	jobs.clusters = askedClusters(slurm.Options)
	size, err := maxArraySize(ctx, jobs.clusters)
	if err != nil {
		return err
	}
	if slurm.ArraySize > 0 {
		size = min(size, slurm.ArraySize)
	}
	pending := s.Results.Pending()
	work := batch{formatVersion, s.Results.Settings, runner, min(size, len(pending)), pending}
	if err := s.writeBatch(work); err != nil {
		return err
	}
	if err := s.keepClusters(jobs); err != nil {
		return err
	}
	id, err := jobs.submit(ctx, work.options(s.Dir, slurm), filepath.Join(s.Dir, scriptFile))
	if err != nil {
		// sbatch can fail after the controller has taken the jobs, and they need their batch.
		if queued, failure := jobs.list(ctx); failure == nil && len(queued) == 0 {
			return errors.Join(err, s.forgetBatch())
		}
		return err
	}
	if jobs.clusters != "" {
		id += " on " + jobs.clusters
	}
	s.Note(fmt.Sprintf("Submitted job array %s (tasks: %d, jobs: %d).", id, len(pending), work.Jobs))
	return s.keepClusters(jobs)
}

func (s *Sweep) keepClusters(jobs *queue) error {
	return writeFile(filepath.Join(s.Dir, clustersFile), []byte(jobs.clusters))
}

var jobScript = regexp.MustCompile(`^#!/bin/sh\nexec (?s:.*) sweep --` + JobFlag)

// writeBatch keeps the tasks and flags out of the script: they travel as data.
func (s *Sweep) writeBatch(work batch) error {
	executable, err := os.Executable()
	if err != nil {
		return err
	}
	if err := os.MkdirAll(filepath.Join(s.Dir, slurmFolder), 0o777); err != nil {
		return err
	}
	if err := checkReplaceable(filepath.Join(s.Dir, scriptFile), jobScript.Match); err != nil {
		return err
	}
	script := "#!/bin/sh\nexec " + shellquote.Join(executable, "sweep", "--"+JobFlag, "--output", s.Dir) + "\n"
	if err := writeFile(filepath.Join(s.Dir, scriptFile), []byte(script)); err != nil {
		return err
	}
	return writeJSON(filepath.Join(s.Dir, batchFile), work)
}

// options has the user's options after those that they may override, and before the others.
func (b batch) options(dir string, slurm Slurm) []string {
	tasksPerJob := (len(b.Tasks) + b.Jobs - 1) / b.Jobs
	// Replays take seconds. A job that is cut short all the same loses only the task at hand.
	limit := time.Duration(tasksPerJob)*(b.Settings.TimeLimit()+grace) + replayLimit
	options := []string{
		"--cpus-per-task=1",
		fmt.Sprintf("--time=%.0f", math.Ceil(limit.Minutes())),
		// sbatch expands % in the whole path.
		"--output=" + filepath.Join(strings.ReplaceAll(dir, "%", "%%"), slurmFolder, "%A_%a.log"),
	}
	// sbatch refuses --mem beside --mem-per-cpu.
	if !strings.Contains(strings.Join(slurm.Options, " "), "--mem-per-") {
		options = append(options, fmt.Sprintf("--mem=%dM", (cmp.Or(b.Settings.MemoryLimitBytes, replayMemory)+jobMemory)>>20))
	}
	array := fmt.Sprintf("--array=0-%d", b.Jobs-1)
	if slurm.Running > 0 {
		array += fmt.Sprintf("%%%d", slurm.Running)
	}
	return append(append(options, slurm.Options...), array, "--chdir="+dir)
}

func (s *Sweep) forgetBatch() error { return os.RemoveAll(filepath.Join(s.Dir, batchFile)) }

// RunJob does the share of job number index in the array that was last submitted from dir.
func RunJob(ctx context.Context, dir string, index int, pages PageWriter, finished func(Task)) error {
	var work batch
	revalidate(dir, filepath.Join(dir, slurmFolder), filepath.Join(dir, tasksFolder))
	if err := readJSON(filepath.Join(dir, batchFile), &work); err != nil {
		return fmt.Errorf("%w (the sweep's folder must be on a file system that every node shares)", err)
	}
	if build, err := Digest(Self); err != nil || build != work.Settings.Build {
		return errors.Join(err, fmt.Errorf("the executable is build %s, but the sweep began with %s (put that one back)", build, work.Settings.Build))
	}
	if index < 0 || index >= work.Jobs {
		return fmt.Errorf("the array has no job %d", index)
	}
	work.Runner.WritePage = pages
	if err := work.Runner.prepare(ctx, work.Settings); err != nil {
		return err
	}
	for i := index; i < len(work.Tasks); i += work.Jobs {
		task := work.Tasks[i]
		if _, ended := readResult(dir, task); ended {
			continue // Slurm has requeued this job.
		}
		if err := work.Runner.complete(ctx, dir, work.Settings, task); err != nil {
			return err
		}
		finished(*task)
	}
	return nil
}
