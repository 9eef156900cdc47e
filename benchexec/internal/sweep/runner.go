package sweep

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"time"

	"seltzer/benchexec/internal/job"
	"seltzer/benchexec/internal/replay"
	"seltzer/fuzz/system/disk"
	"seltzer/llvmpass"
	"seltzer/witnesses"
)

// Self is this very executable, even after its file has been replaced by a new build.
const Self = "/proc/self/exe"

// AccountFlag is the flag of `run` that has it leave what its page can be made from.
const AccountFlag = "account"

const (
	// A run ends by itself within its limit of wall time. The grace is for a busy machine or file system.
	grace = 30 * time.Second
	// replayLimit is what Test-Comp gives a validator.
	replayLimit = 10 * time.Minute
	// exitBadInput is the status with which `run` refuses a task.
	exitBadInput = 2
)

var errOverdue = errors.New("killed at its time limit")

// PageWriter makes the page in the folder of a run, and returns how near that came to the error.
type PageWriter func(folder string, listsSource bool) (nearest string, err error)

// Runner runs and replays one task at a time, each in processes of its own.
type Runner struct {
	Executable string `json:"executable"`
	// The flags of the two commands. Paths in them are absolute, or relative to Folder.
	RunFlags      []string `json:"run_flags"`
	ValidateFlags []string `json:"validate_flags"`
	// Clang and DataModels say what the runs will need in the cache.
	Clang      string               `json:"clang"`
	DataModels []llvmpass.DataModel `json:"data_models"`
	// These repeat the flags -I, -D, -l and --allow-read, which say what else a result depends on.
	Includes  []string `json:"includes"`
	Defines   []string `json:"defines"`
	Libraries []string `json:"libraries"`
	Readable  []string `json:"readable"`
	// Folder, if set, is where the commands start.
	Folder string `json:"folder"`
	// Solver is the name or path of Z3, where the settings have its version.
	Solver string `json:"solver"`
	// WallTime is the limit that RunFlags give a run.
	WallTime time.Duration `json:"wall_time"`
	// ListsSource puts the source and the tests on each task's page.
	ListsSource bool       `json:"lists_source"`
	WritePage   PageWriter `json:"-"`

	machine Machine
}

// prepare fills the cache, so that no task is charged for it and a missing compiler or solver fails once.
func (r *Runner) prepare(ctx context.Context, settings Settings) error {
	toolchain, err := llvmpass.FindToolchain(ctx, r.Clang)
	for _, model := range r.DataModels {
		if err == nil && settings.Tool == "" {
			err = toolchain.Prepare(ctx, model)
		}
	}
	if err == nil {
		r.machine = thisMachine(toolchain.Version)
	}
	if err == nil && r.Solver != "" {
		if _, r.machine.Solver, err = FindSolver(ctx, r.Solver); err != nil {
			err = fmt.Errorf("the sweep began with a solver, but here: %w", err)
		}
	}
	if ctx.Err() != nil {
		return ErrInterrupted
	}
	return err
}

// complete gives the task its outcome, on disk too. A fault of the task is an outcome, not an error.
func (r Runner) complete(ctx context.Context, dir string, settings Settings, task *Task) error {
	if ctx.Err() != nil {
		return ErrInterrupted
	}
	folder := filepath.Join(dir, task.Folder)
	builtFrom, err := r.ingredientsOf(ctx, task.Path)
	if ctx.Err() != nil {
		return ErrInterrupted
	}
	// A run would go on from what an interrupted attempt left, and so get more than its time.
	if err := cmp.Or(err, setAside(dir, task), os.MkdirAll(folder, 0o777)); err != nil {
		return err
	}
	log, err := os.Create(filepath.Join(folder, logFile))
	if err != nil {
		return err
	}
	defer log.Close()

	a := attempt{Runner: r, settings: settings, task: task, folder: folder, log: log}
	if settings.Tool == "" {
		a.generate(ctx)
		a.validate(ctx, filepath.Join(folder, witnesses.FolderName))
		a.writePage()
	} else {
		a.adopt(ctx)
	}
	a.outcome.Host = r.machine.Host
	if ctx.Err() != nil {
		return ErrInterrupted
	}
	if err := writeJSON(filepath.Join(folder, resultFile), result{a.outcome, builtFrom, r.machine}); err != nil {
		return err
	}
	task.Outcome = a.outcome
	return nil
}

// An attempt is one run of a task and the replay of its suite.
type attempt struct {
	Runner
	settings Settings
	task     *Task
	folder   string
	log      *os.File

	outcome Outcome
	stats   job.Stats
}

func (a *attempt) generate(ctx context.Context) {
	arguments := slices.Concat([]string{"run", "--output=" + a.folder, "--" + AccountFlag, fmt.Sprint("--seed=", a.task.Seed)}, a.RunFlags, []string{a.task.Path})
	state, err := a.execute(ctx, a.WallTime+grace, a.log, arguments)
	if stats, err := job.ReadStats(filepath.Join(a.folder, job.StatsFile)); err == nil {
		a.stats = *stats
	}
	a.outcome = Outcome{
		Status: Done, StopReason: string(a.stats.StopReason), CPUSeconds: a.stats.CPUSeconds, MemoryBytes: a.stats.PeakMemory,
		WallSeconds: short(a.stats.WallSeconds), Warnings: a.stats.Warnings,
	}
	if state != nil { // The figures of a run that died are out of date.
		a.outcome.CPUSeconds = max(a.outcome.CPUSeconds, (state.UserTime() + state.SystemTime()).Seconds())
	}
	switch {
	case errors.Is(err, errOverdue):
		a.fail(Timeout, err)
	case state != nil && state.ExitCode() == exitBadInput:
		a.fail(BadTask, err)
	case a.stats.StopReason == job.Interrupted:
		a.fail(Failed, errors.New("a signal ended the run early"))
	case a.stats.SearchStart == 0 && a.stats.StopReason == job.TimeLimit:
		a.fail(Timeout, errors.New("the time limit ran out while compiling (raise --time-limit)"))
	case a.stats.SearchStart == 0 && a.stats.StopReason == job.MemoryLimit:
		a.fail(Failed, errors.New("the memory limit was reached while compiling (raise --memory-limit)"))
	case err != nil:
		a.fail(Failed, err)
	}
}

// adopt scores another tool's suite as TestCov would, which builds with gcc.
func (a *attempt) adopt(ctx context.Context) {
	a.outcome = Outcome{Status: Done, TestCovScore: new(0.0)}
	if a.task.Suite == "" {
		a.fail(Failed, errors.New(a.task.Unfound))
		return
	}
	name := witnesses.FolderName
	if isZip(a.task.Suite) {
		name = witnesses.ZipName
	}
	_ = os.Symlink(a.task.Suite, filepath.Join(a.folder, name)) // Only the page's link needs it.
	a.ValidateFlags = append(slices.Clone(a.ValidateFlags), "--cc=gcc")
	a.validate(ctx, a.task.Suite)
	a.outcome.Score, a.outcome.Timeline = *a.outcome.TestCovScore, nil
}

// writePage does nothing for a run that has left no account of itself.
func (a *attempt) writePage() {
	if !disk.Exists(filepath.Join(a.folder, job.AccountFile)) {
		return
	}
	nearest, err := a.WritePage(a.folder, a.ListsSource)
	if a.outcome.HasPage = err == nil; a.settings.SeekError && !a.outcome.ErrorReached {
		a.outcome.Nearest = nearest
	}
}

func (a *attempt) validate(ctx context.Context, suite string) {
	if _, err := os.Stat(suite); err != nil {
		a.fail(Failed, errors.New("the run left no suite"))
		return
	}
	var output bytes.Buffer
	var replayed replay.Result
	arguments := slices.Concat([]string{"validate", "--json"}, a.ValidateFlags, []string{a.task.Path, suite})
	_, err := a.execute(ctx, replayLimit, &output, arguments)
	if err == nil {
		err = json.Unmarshal(output.Bytes(), &replayed)
	}
	if err != nil {
		a.fail(Unchecked, err)
		return
	}
	o := &a.outcome
	o.Tests, o.GoalsCovered, o.GoalsTotal, o.ErrorReached = replayed.Tests, replayed.GoalsCovered, replayed.GoalsTotal, replayed.ErrorReached
	a.noteProblems(replayed.Problems)
	o.TestCovScore = new(0.0)
	if replayed.RefusedByTestCov != "" {
		a.fail(Unchecked, errors.New("TestCov would measure nothing: "+replayed.RefusedByTestCov))
		return
	}
	if o.Tests == 0 {
		a.fail(Failed, errors.New("the suite has no test that a validator would run"))
	}
	switch {
	case !a.settings.SeekError:
		o.Score = o.Coverage()
		o.Timeline = timeline(a.stats, o.Score)
		*o.TestCovScore = Outcome{Tests: o.Tests, GoalsCovered: replayed.GoalsCoveredCleanly, GoalsTotal: o.GoalsTotal}.Coverage()
	case o.ErrorReached:
		o.Score = 1
		o.Timeline = []Moment{{a.stats.WallSeconds, 1}}
		if !replayed.ErrorMissedByTestCov {
			*o.TestCovScore = 1
		}
	}
}

// noteProblems puts all of them into the log, and the first among the warnings.
func (a *attempt) noteProblems(problems []witnesses.Problem) {
	for _, problem := range problems {
		fmt.Fprintf(a.log, "%q: %q\n", problem.File, problem.Message)
	}
	if len(problems) == 0 {
		return
	}
	warning := fmt.Sprintf("%.100s: %.200s", problems[0].File, problems[0].Message)
	if len(problems) > 1 {
		warning += fmt.Sprintf(" (the log has %d more such problems)", len(problems)-1)
	}
	a.outcome.Warnings = append(a.outcome.Warnings, warning)
}

// fail keeps the first fault, which is the cause of the later ones.
func (a *attempt) fail(status Status, err error) {
	if a.outcome.Status == Done {
		a.outcome.Status, a.outcome.Message = status, err.Error()
	}
}

// execute runs a command of Seltzer's. If it exits with a failure, the error has its own words.
func (a *attempt) execute(ctx context.Context, limit time.Duration, stdout io.Writer, arguments []string) (*os.ProcessState, error) {
	ctx, cancel := context.WithTimeoutCause(ctx, limit, errOverdue)
	defer cancel()
	command := exec.CommandContext(ctx, a.Executable, arguments...)
	command.Args[0], command.Dir = "seltzer", a.Folder
	command.Stdout, command.Stderr = stdout, a.log
	// In a group of its own, Ctrl-C does not make it finish early as if its time were up.
	command.SysProcAttr = &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGKILL}
	command.Cancel = func() error { return syscall.Kill(-command.Process.Pid, syscall.SIGKILL) }
	command.WaitDelay = grace

	// The kernel sends Pdeathsig when the thread that started the process ends.
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	err := command.Run()
	state := command.ProcessState
	switch {
	case err != nil && ctx.Err() != nil:
		err = context.Cause(ctx)
	case err != nil && state != nil && state.Exited():
		if line := complaint(a.log.Name()); line != "" {
			err = fmt.Errorf("%.300s", line)
		}
	}
	return state, err
}

// complaint returns the line of the log that best says what went wrong: the compiler's first
// error, else Seltzer's last message.
func complaint(logPath string) string {
	log, _ := os.ReadFile(logPath) // Without it, the exit status has to do.
	best := ""
	for line := range strings.Lines(string(log)) {
		if strings.Contains(line, " error: ") || strings.HasPrefix(line, "panic: ") {
			best = line
			break
		}
		if message, ours := strings.CutPrefix(line, "seltzer: "); ours {
			best = message
		}
	}
	return strings.TrimSpace(best)
}
