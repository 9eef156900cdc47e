// Package fuzz searches for inputs that cover a program's goals. It schedules several searches over
// one executor, confirms what they find in a fresh process, and hands back tests.
package fuzz

import (
	"context"
	"errors"
	"maps"
	"sync"
	"sync/atomic"
	"time"

	"seltzer/fuzz/goal"
)

// stop is the error by which a search ends for a named reason.
type stop StopReason

func (s stop) Error() string { return string(s) }

const progressInterval = 100 * time.Millisecond

// engine is what the workers share.
type engine struct {
	Config
	ctx    context.Context
	finish context.CancelCauseFunc

	suite       *suite
	discoveries discoveries
	optimized   optimizedBuild

	executions, partialExecutions atomic.Int64
}

// Run searches until ctx ends or there is nothing left to do. The statistics hold even after an error.
func Run(ctx context.Context, config Config) (Stats, error) {
	config.Strategies.Solve = config.Strategies.Solve && config.Solver != "" && config.Builds.Tracing != nil
	if config.Objective != (goal.Objective{}) {
		config.SeekError = config.Objective == goal.Error
	}
	config.Jobs = max(config.Jobs, 1)
	if config.Memory == 0 {
		config.Memory = 2 << 30
	}
	if config.Remaining == nil {
		config.Remaining = func() time.Duration { return time.Hour }
	}
	e := &engine{Config: config, discoveries: discoveries{room: config.Memory / 16}}
	e.ctx, e.finish = context.WithCancelCause(ctx)
	defer e.finish(nil)

	var err error
	if e.suite, err = newSuite(e); err != nil {
		return Stats{}, err
	}
	defer e.suite.close()
	workers, err := e.newWorkers()
	for _, w := range workers {
		defer w.close()
	}
	if err != nil {
		return Stats{}, err
	}

	var running sync.WaitGroup
	for _, w := range workers[1:] {
		running.Go(func() { e.finish(w.work()) })
	}
	if config.Progress != nil {
		running.Go(e.reportProgress)
	}
	e.finish(workers[0].work())
	running.Wait()
	return e.conclude(ctx, workers)
}

// paperAlone says that the run is exactly the paper, so that no choice may depend on the clock.
func (e *engine) paperAlone() bool { return e.Strategies == Strategies{Paper: true} }

// newWorkers makes one worker for each core. The first has every search and the others mutate; where
// there is no mutating, the further cores share the first worker's batches instead.
func (e *engine) newWorkers() ([]*worker, error) {
	count := 1
	if e.Strategies.Mutate {
		count = e.Jobs
	}
	var workers []*worker
	for number := range count {
		w, err := newWorker(e, number, e.Memory/int64(count))
		if err != nil {
			return workers, err
		}
		workers = append(workers, w)
	}
	return workers, nil
}

func (e *engine) progress() Progress {
	return Progress{
		Executions:        e.executions.Load(),
		PartialExecutions: e.partialExecutions.Load(),
		GoalsCovered:      int(e.suite.branchesCovered.Load()),
	}
}

func (e *engine) reportProgress() {
	ticker := time.NewTicker(progressInterval)
	defer ticker.Stop()
	for {
		select {
		case <-e.ctx.Done():
			return
		case <-ticker.C:
			e.Progress(e.progress())
		}
	}
}

func (e *engine) warn(message string) {
	if e.Warn != nil {
		e.Warn(message)
	}
}

func (e *engine) conclude(outer context.Context, workers []*worker) (Stats, error) {
	stats := Stats{Progress: e.progress(), Searches: map[string]Figures{}, Analyses: map[string]Figures{}}
	for _, w := range workers {
		for _, a := range w.schedule.arms {
			sum := stats.Searches[a.name]
			sum.Calls += a.figures.Calls
			sum.Executions += a.figures.Executions
			sum.Seconds += a.figures.Seconds
			sum.Successes += a.figures.Successes
			stats.Searches[a.name] = sum
			if a.analyses != nil {
				maps.Copy(stats.Analyses, a.analyses())
			}
		}
	}
	stats.Misses = findMisses(e.Program, e.suite.achieved, workers[0])

	cause := context.Cause(e.ctx)
	if reason, ok := errors.AsType[stop](cause); ok {
		stats.StopReason = StopReason(reason)
		return stats, nil
	}
	stats.StopReason = Stopped
	if outer.Err() != nil && errors.Is(cause, context.Cause(outer)) {
		return stats, nil
	}
	return stats, cause
}
