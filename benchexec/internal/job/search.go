package job

import (
	"context"
	"maps"
	"time"

	"seltzer/benchexec/internal/driver"
	"seltzer/fuzz"
	"seltzer/fuzz/goal"
	"seltzer/fuzz/target"
)

const (
	// statsInterval is how stale stats.json can be after SIGKILL.
	statsInterval = 2 * time.Second
	// Listing a program on the page takes a fraction of the time that compiling it did.
	reportShareOfBuild = 4
)

func (j *job) engineConfig(solver string) fuzz.Config {
	return fuzz.Config{
		Program:    j.build.Program,
		Executable: j.executable,
		Builds: fuzz.Builds{
			Optimized: j.executableOf(j.build.Optimized),
			OptimizedAt: func(ctx context.Context, sites []uint32) (target.Executable, error) {
				return j.executableOf(func(ctx context.Context) (string, error) { return j.build.OptimizedAt(ctx, sites) })(ctx)
			},
			Tracing:   j.executableOf(j.build.Tracing),
			QuickTime: j.build.Time,
		},
		Solver:        solver,
		Objective:     j.Property.Objective,
		Repeatable:    j.Repeatable,
		Strategies:    j.Strategies,
		Seed:          j.Seed,
		Limits:        j.Limits,
		Optimizer:     j.Optimizer,
		Jobs:          j.Jobs,
		MaxExecutions: j.MaxExecutions,
		Memory:        j.budget.engineMemory(),
		Remaining:     j.budget.remaining,
		Save:          func(test goal.Test) (bool, error) { return false, j.save(test, j.suite.Add) },
		Prove:         j.prove,
		Crashed:       j.crashed,
		Dictionary:    j.Dictionary,
		SaveGuess:     j.saveGuess,
		SaveExtra:     func(test goal.Test) error { return j.save(test, j.suite.Keep) },
		Progress:      j.progress,
		Warn:          j.observer.Note,
	}
}

func (j *job) search(config fuzz.Config) error {
	j.wantsMirrors = config.Objective.SeeksCoverage() && j.orderMatters()
	j.reserveForExtras()
	j.reserveForWriting()
	j.budget.searching.Store(true)

	stats := &j.outcome.Stats
	stats.SearchStart = j.budget.elapsed().Seconds()
	j.progress(fuzz.Progress{})
	found, err := fuzz.Run(j.budget.search, config)

	j.mutex.Lock()
	j.count(found.Progress)
	j.mutex.Unlock()
	stats.StopReason, j.outcome.Misses = found.StopReason, found.Misses
	maps.Copy(stats.Searches, found.Searches)
	maps.Copy(stats.Analyses, found.Analyses)
	if err != nil {
		stats.StopReason = Failed
		return err
	}
	if found.StopReason == fuzz.Stopped {
		stats.StopReason = stopReason(context.Cause(j.budget.search))
	}
	if j.confirmed && j.Property.Objective.FirstHit && found.StopReason == fuzz.SearchExhausted {
		stats.StopReason = fuzz.ErrorReached
	}
	j.adviseOnInputs()
	if j.wantsMirrors {
		return j.addMirrors()
	}
	return nil
}

func (j *job) adviseOnInputs() {
	if j.driver != nil || j.suite.readsInput {
		return
	}
	if advice := driver.AdviseOnInputs(j.Source); advice != "" {
		j.observer.Note(advice)
	}
}

func (j *job) reserveForWriting() {
	needed := j.suite.finishingTime()
	if j.Report != nil {
		needed = 2*needed + j.build.Time/reportShareOfBuild // The page spells each test once more.
	}
	if j.driver.Raw() > 0 {
		needed += j.suite.finishingTime() / finishingFactor // The corpus has a file for each test too.
	}
	j.budget.reserveForWriting(needed)
}

func (j *job) save(found goal.Test, write func(goal.Test) error) error {
	j.mutex.Lock()
	defer j.mutex.Unlock()
	test := found
	start := time.Now()
	if err := write(test); err != nil {
		return err
	}
	j.suite.record(time.Since(start), test)
	j.reserveForWriting()
	j.reserveForExtras()
	j.outcome.Stats.addPoint(j.budget.elapsed(), len(j.suite.covered))
	return nil
}

func (j *job) saveGuess(found goal.Test) error {
	return j.save(found, func(test goal.Test) error {
		j.guessed = true
		return j.suite.Keep(test)
	})
}

func (j *job) progress(progress fuzz.Progress) {
	j.mutex.Lock()
	defer j.mutex.Unlock()
	j.count(progress)
	j.observer.Progress(Status{
		Elapsed:      j.budget.elapsed(),
		Executions:   progress.Executions,
		GoalsCovered: max(progress.GoalsCovered, len(j.suite.covered)),
		GoalsTotal:   j.outcome.Stats.GoalsTotal,
		Tests:        j.suite.Len(),
		Findings:     len(j.outcome.Stats.Findings),
	})
	if time.Since(j.statsSaved) >= statsInterval {
		_ = j.saveStats() // If the fault lasts, the final write reports it.
	}
}

func (j *job) count(progress fuzz.Progress) {
	stats := &j.outcome.Stats
	stats.Executions, stats.PartialExecutions = progress.Executions, progress.PartialExecutions
	stats.SearchSeconds = j.budget.elapsed().Seconds() - stats.SearchStart
}
