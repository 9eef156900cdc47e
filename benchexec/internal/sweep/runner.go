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
	"seltzer/llvmpass"
	"seltzer/witnesses"
)

// Self is this very executable, even after its file has been replaced by a new build.
const Self = "/proc/self/exe"

const (
	// A run ends by itself within its time limit. The grace is for a busy machine or file system.
	grace = 30 * time.Second
	// replayLimit is what Test-Comp gives a validator.
	replayLimit = 10 * time.Minute
	// exitBadInput is the status with which `run` refuses a task.
	exitBadInput = 2
)

var errOverdue = errors.New("killed at its time limit")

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
}

// prepare fills the cache, so that no task is charged for it and a missing compiler fails once.
func (r Runner) prepare(ctx context.Context) error {
	toolchain, err := llvmpass.FindToolchain(ctx, r.Clang)
	for _, model := range r.DataModels {
		if err == nil {
			err = toolchain.Prepare(ctx, model)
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

	a := attempt{Runner: r, settings: settings, path: task.Path, folder: folder, log: log}
	a.generate(ctx)
	a.validate(ctx)
	if ctx.Err() != nil {
		return ErrInterrupted
	}
	if err := writeJSON(filepath.Join(folder, resultFile), result{a.outcome, builtFrom}); err != nil {
		return err
	}
	task.Outcome = a.outcome
	return nil
}

// An attempt is one run of a task and the replay of its suite.
type attempt struct {
	Runner
	settings     Settings
	path, folder string
	log          *os.File

	outcome Outcome
	stats   job.Stats
}

func (a *attempt) generate(ctx context.Context) {
	arguments := slices.Concat([]string{"run", "--output=" + a.folder}, a.RunFlags, []string{a.path})
	state, err := a.execute(ctx, a.settings.TimeLimit()+grace, a.log, arguments)
	if stats, err := job.ReadStats(filepath.Join(a.folder, job.StatsFile)); err == nil {
		a.stats = *stats
	}
	a.outcome = Outcome{
		Status: Done, StopReason: string(a.stats.StopReason), CPUSeconds: a.stats.CPUSeconds, MemoryBytes: a.stats.PeakMemory,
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

func (a *attempt) validate(ctx context.Context) {
	suite := filepath.Join(a.folder, witnesses.FolderName)
	if _, err := os.Stat(suite); err != nil {
		a.fail(Failed, errors.New("the run left no suite"))
		return
	}
	var output bytes.Buffer
	var replayed replay.Result
	arguments := slices.Concat([]string{"validate", "--json"}, a.ValidateFlags, []string{a.path, suite})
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
	switch {
	case !a.settings.SeekError:
		o.Score = o.Coverage()
		o.Timeline = timeline(a.stats, o.Score)
	case o.ErrorReached:
		o.Score = 1
		o.Timeline = []Moment{{a.stats.WallSeconds, 1}}
	}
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
