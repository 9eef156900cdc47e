// Package job runs one task from start to end: it compiles the program, searches it and writes the
// suite, all within one budget of time and memory.
package job

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"time"

	"seltzer/benchexec/internal/driver"
	"seltzer/benchexec/internal/finding"
	"seltzer/benchexec/internal/replay"
	"seltzer/benchexec/internal/testcomp"
	"seltzer/fuzz"
	"seltzer/fuzz/corpus"
	"seltzer/fuzz/goal"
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
	observer *warnings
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
	// compiler has the program as the user gave it. Its driver is nil if it reads its inputs itself.
	compiler llvmpass.Driver
	driver   *driver.Driver
	raw      driver.Raw
	subject  finding.Subject

	earlier  earlier
	resuming string // the suite that is being read
	seeds    []corpus.Seed
	suspects []corpus.Seed // those from unconfirmedFolder
	found    fuzz.Stats

	// proof guards the examiner and the state of the proofs.
	proof     sync.Mutex
	screening screening
	examiner  *finding.Examiner
	examining replay.Config
	habits    func() testcomp.Habits
	proving   proving
	confirmed atomic.Bool // a plain build has reached the error, or a sanitizer has seen a fault

	// mutex guards the suite, the outcome and what follows against the engine's callbacks.
	mutex                  sync.Mutex
	statsSaved             time.Time
	nextPacking            time.Time
	lastFind               time.Duration
	notedForks, notedSetUp bool
}

// Run does the job. When ctx ends, it finishes the suite with what it has. A job that fails after
// its search has begun still has an outcome. The budget covers the whole process, so a process runs
// only one job.
func Run(ctx context.Context, settings Settings, observer Observer) (*Outcome, error) {
	j, err := newJob(ctx, settings, observer)
	if err != nil {
		return nil, err
	}
	defer j.close()
	if j.suite, err = openSuite(settings); err != nil {
		return nil, err
	}
	defer j.suite.Close()
	j.earlier = readEarlier(j.Output)

	err = j.run(ctx)
	if j.outcome.Stats.StopReason == Running {
		return nil, err
	}
	return &j.outcome, err
}

func newJob(ctx context.Context, settings Settings, observer Observer) (j *job, err error) {
	j = &job{Settings: settings, observer: &warnings{Observer: observer}}
	j.outcome.Stats = newStats(settings)
	if j.scratch, err = NewScratch(); err != nil {
		return nil, err
	}
	tuneCollector(settings.MemoryLimit)
	j.startBudget(ctx)
	return j, nil
}

// startBudget leaves uncharged all that came before. The limits of a campaign hold only once it is compiled.
func (j *job) startBudget(ctx context.Context) {
	switch {
	case !j.IsCampaign():
		j.budget = newBudget(ctx, j.TimeLimit, j.WallTimeLimit, j.MemoryLimit)
	case j.build == nil:
		j.budget = newBudget(ctx, Unlimited, 0, math.MaxInt64)
	default:
		j.budget = newCampaignBudget(ctx, j.TimeLimit, j.WallTimeLimit, j.MemoryLimit)
	}
}

func (j *job) close() {
	if j.examiner != nil {
		j.examiner.Close()
	}
	j.budget.stop()
	j.scratch.Remove()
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
	if err := j.listSeeds(); err != nil {
		return j.finishUncompiled(err)
	}
	if err := j.compile(ctx, toolchain); err != nil {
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
	if err := j.openCorpus(&config); err != nil {
		return j.finishUncompiled(err)
	}
	if config.Resumed, err = j.resume(config); err != nil {
		return err
	}
	records, err := j.adoptRecords()
	if err != nil {
		return err
	}
	if err := j.beginSuite(config.Resumed); err != nil {
		return err
	}
	if err := cmp.Or(j.saveStats(), j.recheck(records)); err != nil {
		return err
	}
	// A search that fails has still found tests, so the suite is finished either way.
	return cmp.Or(j.search(config), j.settleSuspects(), j.finish(), j.checkTested())
}

// finishUncompiled takes the error that ended the preparations. If the budget ran out, it leaves
// the one test that can be written without knowing the program, unless that would replace a suite.
func (j *job) finishUncompiled(err error) error {
	cause := context.Cause(j.budget.search)
	if cause == nil {
		return err
	}
	reason := stopReason(cause)
	untested := UntestedError{fmt.Sprintf("%s: %s before the program had compiled%s", j.Task.Path, stopPhrase[reason], remedy[reason])}
	if j.IsCampaign() {
		return untested
	}
	if j.earlier.hasSuite || j.earlier.stats != nil {
		return fmt.Errorf("%w; the earlier suite is unchanged", untested)
	}
	j.outcome.Stats.StopReason, j.driver, j.Source.Files = reason, nil, j.Task.Files
	if err := j.beginSuite(nil); err != nil {
		return err
	}
	return cmp.Or(j.finish(), error(untested))
}

func (j *job) finish() error {
	if j.outcome.Tests = j.suite.Tests(); len(j.outcome.Tests) == 0 {
		j.outcome.Tests = []goal.Test{{}} // as Finish will write it
	}
	if j.suite.guessed {
		j.recount()
	}
	if err := j.suite.Finish(); err != nil {
		return err
	}
	if !j.OwnCode {
		j.outcome.Stats.GoalsValidated = new(testcomp.Validated(j.outcome.Tests, j.Task.Size()))
	}
	j.outcome.Stats.Functions = j.sumUpFunctions()
	if j.updateStats(); j.raw > 0 {
		files, _ := os.ReadDir(filepath.Join(j.Output, CorpusFolder))
		j.outcome.CorpusFiles = len(files)
	}
	// One of these that fails need not cost the user the others.
	return cmp.Or(j.settleEarlier(), j.saveSARIF(), j.saveLCOV(j.budget.extras), j.saveStats(), j.saveWritten(AccountFile, j.Account), j.saveWritten(ReportFile, j.Report))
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
