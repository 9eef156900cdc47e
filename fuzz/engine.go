// Package fuzz searches for inputs that cover a program's goals. It schedules several searches over
// one executor, confirms what they find in a fresh process, and hands back tests.
package fuzz

import (
	"context"
	"errors"
	"maps"
	"sync"
	"time"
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

	lineup      lineup
	suite       *suite
	discoveries discoveries
	builder     builder
	executions  executions
	excuses     excuses
}

// Run searches until ctx ends or there is nothing left to do. The statistics hold even after an error.
func Run(ctx context.Context, config Config) (Stats, error) {
	e := &engine{Config: config.withDefaults()}
	e.ctx, e.finish = context.WithCancelCause(ctx)
	defer e.finish(nil)
	e.lineup = chooseLineup(&e.Config)
	e.discoveries.room = e.Memory / 16
	e.builder.engine = e
	e.executions.limit = e.MaxExecutions

	var err error
	if e.suite, err = newSuite(e); err != nil {
		return Stats{}, err
	}
	defer e.suite.close()
	var workers []*worker
	for number := range e.lineup.workers {
		w, err := newWorker(e, number)
		if err != nil {
			return Stats{}, err
		}
		defer w.close()
		workers = append(workers, w)
	}

	var running sync.WaitGroup
	for _, w := range workers[1:] {
		running.Go(func() { e.finish(w.work()) })
	}
	if e.Progress != nil {
		running.Go(e.reportProgress)
	}
	e.finish(workers[0].work())
	running.Wait()
	return e.conclude(ctx, workers)
}

func (e *engine) progress() Progress {
	return Progress{
		Executions:        e.executions.full.Load(),
		PartialExecutions: e.executions.partial.Load(),
		GoalsCovered:      int(e.suite.covered.Load()),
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
