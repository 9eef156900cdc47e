package job

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"time"

	"seltzer/benchexec/internal/testcomp"
	"seltzer/fuzz"
	"seltzer/fuzz/goal"
	"seltzer/fuzz/ledger"
	"seltzer/fuzz/target"
)

const (
	// statsInterval is how stale stats.json can be after SIGKILL.
	statsInterval = 2 * time.Second
	// Keeping the zip up to date for the case of a kill takes this part of the time at most.
	packingDivisor = 400
	// Listing a program on the page takes a fraction of the time that compiling it did.
	reportShareOfBuild = 4
	// The engine shares out the time that is left, but plans no further ahead than this.
	longestPlan        = 2 * time.Hour
	accountTimePerGoal = 5 * time.Microsecond
)

func (j *job) engineConfig(solver string) fuzz.Config {
	var policy ledger.Policy = ledger.Steady{}
	if !j.OwnCode {
		policy = &testcomp.Policy{Repeatable: j.Repeatable, Seed: j.Seed}
	}
	config := fuzz.Config{
		Program:    j.build.Program,
		Executable: j.executable,
		Builds: fuzz.Builds{
			Optimized: func(ctx context.Context, sites []uint32) (target.Executable, error) {
				return j.executableOf(func(ctx context.Context) (string, error) { return j.build.Optimized(ctx, sites) })(ctx)
			},
			Tracing:   j.executableOf(j.build.Tracing),
			QuickTime: j.build.Time,
		},
		Solver:        solver,
		Objective:     j.Property.Objective,
		Policy:        policy,
		Patience:      j.Patience,
		Explain:       j.Report != nil || j.Account != nil,
		Strategies:    j.Strategies,
		Seed:          j.Seed,
		Limits:        j.Limits,
		Optimizer:     j.Optimizer,
		Jobs:          j.Jobs,
		MaxExecutions: j.MaxExecutions,
		Memory:        j.budget.engineMemory(),
		Remaining:     func() time.Duration { return min(j.budget.remaining(), longestPlan) },
		Endless:       j.IsCampaign() && j.Property.Objective.SeeksBugs(),
		Save:          j.save,
		Prove:         j.prove,
		Crashed:       j.crashed,
		Dictionary:    j.Dictionary,
		Progress:      j.progress,
		Warn:          j.observer.Note,
	}
	if j.build.IsOptimized() {
		config.Builds.Optimized = nil
	}
	return config
}

func (j *job) search(config fuzz.Config) error {
	j.wantsMirrors = config.Objective.SeeksCoverage() && j.orderMatters()
	j.reserveForExtras()
	j.reserveForWriting()
	j.budget.searching.Store(true)

	stats := &j.outcome.Stats
	stats.SearchStart = j.budget.elapsed().Seconds()
	j.progress(fuzz.Progress{})
	endScreening := j.startScreening(&config)
	found, err := fuzz.Run(j.budget.search, config)
	cause := context.Cause(j.budget.search)

	j.mutex.Lock()
	j.count(found.Progress)
	j.mutex.Unlock()
	err = cmp.Or(err, endScreening(err == nil))
	stats.StopReason, j.outcome.Misses, j.outcome.Obstacles = found.StopReason, found.Misses, found.Obstacles
	stats.Seeds, stats.SeedsLeft, stats.Unconfirmed = len(j.seeds), max(len(j.seeds)-found.Seeds, 0), j.proving.unconfirmed
	j.found = found
	maps.Copy(stats.Searches, found.Searches)
	maps.Copy(stats.Analyses, found.Analyses)
	if err != nil {
		stats.StopReason = Failed
		return err
	}
	if found.StopReason == fuzz.Stopped {
		stats.StopReason = stopReason(cause)
	}
	if j.confirmed.Load() && j.Property.Objective.FirstHit && found.StopReason == fuzz.SearchExhausted {
		stats.StopReason = fuzz.ErrorReached
	}
	if found.Unsteady > 0 && j.OwnCode {
		j.observer.Note(fmt.Sprintf("no test covers %d of the goals that runs have reached, since those runs rest on luck: "+
			"they branch on uninitialised memory, or on a file that changes", found.Unsteady))
	}
	if j.wantsMirrors {
		return j.addMirrors()
	}
	return nil
}

func (j *job) reserveForWriting() {
	needed := j.suite.finishingTime()
	if j.Report != nil {
		needed = 2*needed + j.build.Time/reportShareOfBuild // The page spells each test once more.
	}
	if j.Account != nil {
		needed += time.Duration(len(j.outcome.Goals)) * accountTimePerGoal
	}
	j.budget.reserveForWriting(needed)
}

func (j *job) save(test goal.Test, pinned bool) error {
	j.mutex.Lock()
	defer j.mutex.Unlock()
	write, start := j.suite.Add, time.Now()
	if pinned {
		write = j.suite.Keep
	}
	if err := write(test); err != nil {
		return err
	}
	j.suite.record(time.Since(start), test)
	j.lastFind = j.budget.elapsed()
	j.reserveForWriting()
	j.reserveForExtras()
	j.outcome.Stats.addPoint(j.budget.elapsed(), len(j.suite.covered))
	return nil
}

// keep adds a test that holds on a plain build, and counts for no coverage.
func (j *job) keep(test goal.Test) error {
	j.mutex.Lock()
	defer j.mutex.Unlock()
	return j.suite.Keep(test)
}

func (j *job) progress(progress fuzz.Progress) {
	j.mutex.Lock()
	defer j.mutex.Unlock()
	j.count(progress)
	j.noteSlowness(progress)
	j.observer.Progress(Status{
		Elapsed:      j.budget.elapsed(),
		LastFind:     j.lastFind,
		Executions:   progress.Executions,
		GoalsCovered: len(j.suite.covered),
		GoalsTotal:   j.outcome.Stats.GoalsTotal,
		Tests:        j.suite.Len(),
		Findings:     j.outcome.Stats.Findings,
	})
	if time.Since(j.statsSaved) >= statsInterval {
		_ = j.saveStats() // If the fault lasts, the final write reports it.
	}
	if start := time.Now(); start.After(j.nextPacking) && j.suite.Len() > 0 {
		_ = j.suite.Pack() // likewise
		j.nextPacking = time.Now().Add(packingDivisor * time.Since(start))
	}
}

func (j *job) count(progress fuzz.Progress) {
	stats := &j.outcome.Stats
	stats.Executions, stats.PartialExecutions = progress.Executions, progress.PartialExecutions
	stats.SearchSeconds = j.budget.elapsed().Seconds() - stats.SearchStart
}
