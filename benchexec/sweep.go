package benchexec

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"

	"github.com/urfave/cli/v2"

	"seltzer/benchexec/internal/job"
	"seltzer/benchexec/internal/report"
	"seltzer/benchexec/internal/sweep"
	"seltzer/fuzz/system/disk"
)

const (
	slurmHeading = "Slurm:"
	toolHeading  = "Suites of another tool:"
)

func sweepCommand() *cli.Command {
	jobs := countFlag("", "jobs", 0, 1<<20, "run `N` tasks at a time")
	jobs.(*cli.Int64Flag).DefaultText = "one for each core, as memory allows; on Slurm, no limit"
	return &cli.Command{
		Name:      "sweep",
		Usage:     "run and score many tasks, here or on a Slurm cluster",
		UsageText: "seltzer sweep PATH... --output DIR [flags]",
		Description: "A PATH is a .set file, a task file or a folder. Each task that has the property is run\n" +
			"under the limits, and its suite is replayed. DIR gets results.json, results.csv and\n" +
			"report.html. Run again, the same command does only what is missing.\n\n" +
			"Examples:\n   seltzer sweep examples --time-limit 5s --seed 1-5 --output sweeps/examples\n" +
			"   seltzer sweep --from sweeps/examples --below 90% --time-limit 1min --output sweeps/longer",
		Flags: slices.Concat([]cli.Flag{
			&cli.StringFlag{Name: "output", Aliases: []string{"o"}, TakesFile: true, Usage: "keep the results in `DIR` (required)"},
			jobs,
			&cli.BoolFlag{Name: "test-comp", DisableDefaultText: true,
				Usage: "take only the tasks of Test-Comp's categories, and score by those"},
			&cli.BoolFlag{Name: "retry-failed", DisableDefaultText: true, Usage: "also run the tasks again that failed"},
			&cli.BoolFlag{Name: "report", DisableDefaultText: true, Usage: "put the source and the tests on the page of each run"},
			&cli.StringFlag{Category: toolHeading, Name: "suites", TakesFile: true, Usage: "run nothing, and score the suites below `DIR` as TestCov does"},
			&cli.StringFlag{Category: toolHeading, Name: "tool", DefaultText: "another tool", Usage: "the `NAME` of the generator that wrote them"},
			&cli.BoolFlag{Name: "slurm", DisableDefaultText: true, Category: slurmHeading, Usage: "submit the tasks as a job array"},
			&cli.BoolFlag{Name: sweep.JobFlag, Hidden: true},
		}, choiceFlags(), slurmFlags(), programFlags(), searchFlags()),
		Action: runSweep,
	}
}

// slurmFlags mean something only beside --slurm.
func slurmFlags() []cli.Flag {
	return []cli.Flag{
		&cli.StringFlag{Category: slurmHeading, Name: "partition", Usage: "submit to the partition `NAME`"},
		&cli.StringSliceFlag{Category: slurmHeading, Name: "sbatch", KeepSpace: true,
			Usage: "pass `OPTION` to sbatch, as in --sbatch=--account=lab"},
		countFlag(slurmHeading, "array-size", 0, 1<<30, "submit at most `N` jobs, if that is under the cluster's limit"),
		&cli.BoolFlag{Category: slurmHeading, Name: "no-wait", DisableDefaultText: true,
			Usage: "return after submitting; the same command takes the sweep up later"},
	}
}

func runSweep(c *cli.Context) error {
	if c.Bool(sweep.JobFlag) {
		return runSlurmJob(c)
	}
	if err := checkSweepUsage(c); err != nil {
		return usageError(c.Command, err)
	}
	request, err := readSweepRequest(c)
	if err != nil {
		return err
	}
	if c.Bool("list") {
		return listTasks(c, request.plan)
	}
	dir := c.String("output")
	s, err := sweep.Open(dir, request.settings, request.plan)
	if err != nil {
		return sweepError(err)
	}
	failure := work(c, s, request)
	if failure == nil {
		failure = s.CompletePages(c.Context, request.runner)
	}
	if err := s.Close(); err != nil {
		return errors.Join(failure, err)
	}
	if !errors.Is(failure, sweep.ErrWrongFolder) {
		printScores(c.App.Writer, s.Results)
		path := filepath.Join(dir, job.ReportFile)
		page := newExperiment(path, []report.Sweep{{Name: folderName(dir), Results: s.Results, Folder: dir}})
		failure = errors.Join(failure, writeSweepPage(c, path, page))
	}
	if err := s.Results.CheckAnyDone(); err != nil && failure == nil {
		return errors.New(printable(err.Error()))
	}
	return sweepError(failure)
}

func checkSweepUsage(c *cli.Context) error {
	switch slurmOnly := givenFlags(c, slurmFlags()); {
	case c.NArg() == 0 && !c.IsSet("from"):
		return errors.New("name the tasks: .set files, task files or folders")
	case (c.IsSet("failed") || c.IsSet("below")) && !c.IsSet("from"):
		return errors.New("--failed and --below need the earlier sweep, as --from DIR")
	case c.IsSet("from") && disk.RealPath(c.String("from")) == disk.RealPath(c.String("output")) && !c.Bool("list"):
		return errors.New("--from and --output name one folder (choose a new one, or add --retry-failed to the earlier command)")
	case c.IsSet("sample-seed") && !c.IsSet("sample"):
		return errors.New("--sample-seed needs --sample")
	case c.IsSet("tool") && !c.IsSet("suites"):
		return errors.New("--tool needs the tool's suites, as --suites DIR")
	case c.String("output") == "" && !c.Bool("list"):
		return errors.New("name a folder for the results with --output")
	case len(slurmOnly) > 0 && !c.Bool("slurm"):
		return fmt.Errorf("%s needs --slurm", slurmOnly[0])
	}
	for _, option := range c.StringSlice("sbatch") {
		// sbatch would take a bare word for the script.
		if !strings.HasPrefix(option, "-") {
			return fmt.Errorf("--sbatch %q is not an option: write it as in --sbatch=--account=lab", option)
		}
	}
	return nil
}

func work(c *cli.Context, s *sweep.Sweep, request sweepRequest) error {
	if c.Bool("retry-failed") {
		if err := s.ForgetFailures(); err != nil {
			return err
		}
	}
	progress := newSweepProgress(os.Stderr, s.Results, request.plan.Skipped)
	defer progress.close()
	s.Finished, s.Note = progress.finished, progress.note
	if request.plan.Outside > 0 {
		progress.note(fmt.Sprintf("Left out, as they are in none of Test-Comp's categories: %d.", request.plan.Outside))
	}
	for _, note := range slices.Concat(request.plan.Warnings, request.notes) {
		progress.note(printable(note))
	}
	if !c.Bool("slurm") {
		jobs := c.Int("jobs")
		if jobs == 0 {
			jobs = defaultJobs(sizeOf(c, "memory-limit"))
		}
		progress.forecast(jobs, request.settings.TimeLimit())
		return s.RunHere(c.Context, request.runner, jobs)
	}
	options := c.StringSlice("sbatch")
	if c.IsSet("partition") {
		options = append(options, "--partition="+c.String("partition"))
	}
	return s.RunOnSlurm(c.Context, request.runner, sweep.Slurm{
		Options: options, ArraySize: c.Int("array-size"), Running: c.Int("jobs"), Wait: !c.Bool("no-wait"),
	})
}

// defaultJobs gives each task a core and its memory limit, since tasks that share either score less.
func defaultJobs(memoryLimit int64) int {
	jobs := runtime.GOMAXPROCS(0)
	if memory := sweep.Memory(); memory > 0 {
		jobs = min(jobs, int(memory/memoryLimit))
	}
	return max(jobs, 1)
}

func runSlurmJob(c *cli.Context) error {
	index, err := strconv.Atoi(os.Getenv("SLURM_ARRAY_TASK_ID"))
	if err != nil {
		return badInput(fmt.Errorf("--%s is for the jobs that --slurm submits", sweep.JobFlag))
	}
	return sweep.RunJob(c.Context, c.String("output"), index, report.WriteRunPage, func(task sweep.Task) {
		fmt.Fprintln(c.App.Writer, describeOutcome(task))
	})
}

func sweepError(err error) error {
	switch {
	case errors.Is(err, sweep.ErrWrongFolder):
		return badInput(err)
	case errors.Is(err, sweep.ErrInterrupted):
		return fmt.Errorf("%w (run the same command again to go on)", err)
	default:
		return err
	}
}
