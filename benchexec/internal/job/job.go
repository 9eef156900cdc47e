// Package job runs one task from start to end: it compiles the program, searches it and writes the
// suite, all within one budget of time and memory.
package job

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"seltzer/benchexec/internal/driver"
	"seltzer/benchexec/internal/finding"
	"seltzer/benchexec/internal/replay"
	"seltzer/fuzz"
	"seltzer/fuzz/goal"
	"seltzer/fuzz/input"
	"seltzer/fuzz/target"
	"seltzer/llvmpass"
	"seltzer/llvmpass/source"
	"seltzer/witnesses"
)

// inputError marks a fault of the user's files or flags.
type inputError struct{ error }

func (e inputError) Unwrap() error { return e.error }

// IsBadInput reports whether an error of Run is the fault of the user's files or flags.
func IsBadInput(err error) bool {
	_, ours := errors.AsType[inputError](err)
	_, program := errors.AsType[*source.ProgramError](err)
	return ours || program || errors.Is(err, witnesses.ErrOccupied) || errors.Is(err, witnesses.ErrBadSuite)
}

// job is the state of one call of Run.
type job struct {
	Settings
	observer Observer
	budget   *budget
	scratch  *Scratch
	suite    *suite
	outcome  Outcome

	build      *llvmpass.Build
	executable target.Executable
	// plain runs tests on uninstrumented builds, which it makes when first needed.
	plain        *replay.Program
	wantsMirrors bool
	orderMatters func() bool
	// driver is nil for a program that reads its inputs itself.
	driver   *driver.Driver
	examiner *finding.Examiner
	habits   func() habits

	// mutex guards the suite, the outcome and what follows against the engine's two callbacks.
	mutex      sync.Mutex
	confirmed  bool // a plain build has reached the error, or a sanitizer has seen a fault
	guessed    bool // some test depends on uninitialised memory
	statsSaved time.Time

	failing                  []input.Input // of the findings
	aborts                   bool          // some run dies of SIGABRT
	examining                time.Duration // spent on crashes
	unproved, hitsUnderClang int
}

// Run does the job. When ctx ends, it finishes the suite with what it has. A job that fails after
// its search has begun still has an outcome. The budget covers the whole process, so a process runs
// only one job.
func Run(ctx context.Context, settings Settings, observer Observer) (*Outcome, error) {
	j := &job{Settings: settings, observer: observer, budget: newBudget(ctx, settings.TimeLimit, settings.MemoryLimit)}
	defer func() { j.budget.stop() }()
	tuneCollector(settings.MemoryLimit)
	j.outcome.Stats = newStats(settings)

	var err error
	if j.suite, err = openSuite(settings); err != nil {
		return nil, err
	}
	defer j.suite.Close()
	if j.scratch, err = NewScratch(); err != nil {
		return nil, err
	}
	defer j.scratch.Remove()

	err = j.run(ctx)
	if j.outcome.Stats.StopReason == Running {
		return nil, err
	}
	return &j.outcome, err
}

func (j *job) run(ctx context.Context) error {
	solver, err := j.findSolver()
	if err != nil {
		return err
	}
	toolchain, err := j.setUp(ctx)
	if err != nil {
		return j.finishUncompiled(err)
	}
	if err := j.compile(toolchain); err != nil {
		return j.finishUncompiled(err)
	}
	config := j.engineConfig(solver)
	if len(j.Clients) > 0 {
		clients, err := j.connect()
		if err != nil {
			return j.finishUncompiled(err)
		}
		defer clients.Close()
		config.Remote = clients
	}
	resumed, err := j.resume()
	if err != nil {
		return err
	}
	if err := j.suite.begin(resumed, j.mayResume); err != nil {
		return err
	}
	for _, seed := range j.Seeds {
		config.Start = append(config.Start, j.driver.Raw().Input(seed))
	}
	for _, test := range resumed {
		config.Start = append(config.Start, test.Input)
	}
	// A search that fails has still found tests, so the suite is finished either way.
	return cmp.Or(j.search(config), j.finish())
}

// finishUncompiled takes the error that ended the preparations. If the budget ran out, it leaves
// the one test that can be written without knowing the program, unless that would replace a suite.
func (j *job) finishUncompiled(err error) error {
	cause := context.Cause(j.budget.search)
	if cause == nil {
		return err
	}
	reason := stopReason(cause)
	what := map[fuzz.StopReason]string{
		TimeLimit:   "the time limit ran out while compiling (raise --time-limit)",
		MemoryLimit: "the memory limit was reached while compiling (raise --memory-limit)",
		Interrupted: "interrupted while compiling",
	}[reason]
	if j.suite.replacesOne {
		return fmt.Errorf("%s: %s; the earlier suite is unchanged", j.Task.Path, what)
	}
	j.observer.Note(what + "; the suite has one test, without inputs")
	j.outcome.Stats.StopReason = reason
	if err := j.suite.begin(nil, nil); err != nil {
		return err
	}
	return j.finish()
}

// resume reads and replays the earlier suite. It fails unless it has all of it, since the new suite
// may replace that very one.
func (j *job) resume() ([]goal.Test, error) {
	if j.Resume == "" {
		return nil, nil
	}
	tests, problems, err := j.plain.Import(j.budget.extras, j.Resume)
	if cause := context.Cause(j.budget.extras); cause != nil {
		return nil, fmt.Errorf("%s: %w before its tests were replayed; nothing was changed", j.Resume, cause)
	}
	if err != nil {
		return nil, err
	}
	if len(problems) > 0 {
		j.observer.Note(fmt.Sprintf("%s: %q: %s (seltzer validate lists all such problems)", j.Resume, problems[0].File, problems[0].Message))
	}
	return tests, nil
}

// mayResume fails once the resumed tests have taken so long to write that they could not be finished in time.
func (j *job) mayResume(writing time.Duration) error {
	cause := context.Cause(j.budget.extras)
	if cause == nil && finishingFactor*writing > j.budget.remaining() {
		cause = errTimeLimit
	}
	if cause != nil {
		return fmt.Errorf("%s: %w before its tests were written; nothing was changed", j.Resume, cause)
	}
	return nil
}

func (j *job) finish() error {
	if j.outcome.Tests = j.suite.Tests(); len(j.outcome.Tests) == 0 {
		j.outcome.Tests = []goal.Test{{}} // as Finish will write it
	}
	if j.guessed {
		j.recount()
	}
	if err := j.suite.Finish(); err != nil {
		return err
	}
	// One of these that fails need not cost the user the others.
	return cmp.Or(j.saveCorpus(), j.saveSARIF(), j.saveLCOV(), j.saveStats(), j.saveReport())
}

func stopReason(cause error) fuzz.StopReason {
	switch {
	case errors.Is(cause, errFaultProved):
		return fuzz.ErrorReached
	case errors.Is(cause, errTimeLimit):
		return TimeLimit
	case errors.Is(cause, errMemoryLimit):
		return MemoryLimit
	default:
		return Interrupted
	}
}
