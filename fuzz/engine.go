// Package fuzz searches for inputs that cover a program's goals. It schedules several searches over
// one executor, confirms what they find in a fresh process, and hands back tests.
package fuzz

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"sync"
	"sync/atomic"
	"time"

	"seltzer/fuzz/corpus"
	"seltzer/fuzz/goal"
	"seltzer/fuzz/input"
	"seltzer/fuzz/ledger"
	"seltzer/fuzz/trace"
)

// stop is the error by which a search ends for a named reason.
type stop StopReason

func (s stop) Error() string { return string(s) }

const (
	progressInterval    = 100 * time.Millisecond
	corpusMemoryDivisor = 16
)

// engine is what the workers share.
type engine struct {
	Config
	ctx    context.Context
	finish context.CancelCauseFunc

	lineup     lineup
	keeper     *keeper
	corpus     *corpus.Corpus
	taken      []atomic.Bool // by outcome
	seedsRun   atomic.Int64
	builder    builder
	executions executions
	excuses    excuses
	forks      atomic.Int64
	forkCause  atomic.Pointer[string]
	startTime  atomic.Int64
}

func newEngine(ctx context.Context, config Config) *engine {
	e := &engine{Config: config.withDefaults(), taken: make([]atomic.Bool, 2*len(config.Program.Sites))}
	e.ctx, e.finish = context.WithCancelCause(ctx)
	e.lineup = chooseLineup(&e.Config)
	e.corpus = corpus.New(e.Folder, e.Memory/corpusMemoryDivisor)
	if e.Screen != nil {
		e.corpus.Kept = func(in input.Input) { e.Screen(in, false) }
	}
	e.builder.engine = e
	e.executions.limit = e.MaxExecutions
	return e
}

// Confirm returns the tests that some inputs earn, as if a search had come upon them.
func Confirm(ctx context.Context, config Config, inputs []input.Input) (tests []goal.Test, err error) {
	e := newEngine(ctx, config)
	defer e.finish(nil)
	e.Objective = goal.Objective{Wanted: 1 << e.Objective.Wanted.Coverage()}
	book, err := e.newLedger(func(test goal.Test, _ bool) error {
		tests = append(tests, test)
		return nil
	})
	if err != nil {
		return nil, err
	}
	defer book.Fresh.Close()
	for i := 0; i < len(inputs) && err == nil; i++ {
		_, _, err = book.Confirm(ledger.Claim{Input: e.fit(inputs[i]), Steps: e.Optimizer.Limits.Steps})
	}
	return tests, err
}

// fit gives an input the form in which the program's inputs are kept: as a byte string if it takes one, and else as values.
func (e *engine) fit(in input.Input) input.Input {
	if e.Program.MaxBytes == 0 {
		return in.Spelled()
	}
	in, _ = in.Gathered(e.Program.MaxBytes)
	in.Bytes = in.Bytes[:min(len(in.Bytes), e.Program.MaxBytes)]
	return in
}

// addEntry keeps an input of which nothing is known, and so not on disk.
func (e *engine) addEntry(in input.Input) error {
	return e.corpus.Add(corpus.Content{Input: in, Ending: trace.Crash}, nil)
}

// Run searches until ctx ends or there is nothing left to do. The statistics hold even after an error.
func Run(ctx context.Context, config Config) (Stats, error) {
	e := newEngine(ctx, config)
	defer e.finish(nil)
	var err error
	if e.keeper, err = newKeeper(e); err != nil {
		return Stats{}, err
	}
	defer e.keeper.ledger.Fresh.Close()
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
	for _, w := range workers {
		running.Go(func() { e.finish(w.work()) })
	}
	if e.Progress != nil {
		running.Go(e.reportProgress)
	}
	cause := e.keeper.run()
	running.Wait()
	return e.conclude(ctx, workers, cause)
}

func (e *engine) progress() Progress {
	return Progress{
		Forks: e.forks.Load(), ForkCause: *cmp.Or(e.forkCause.Load(), new("")), StartTime: time.Duration(e.startTime.Load()),
		Executions:        e.executions.full.Load(),
		PartialExecutions: e.executions.partial.Load(),
		GoalsCovered:      int(e.keeper.covered.Load()),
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

func (e *engine) conclude(outer context.Context, workers []*worker, cause error) (Stats, error) {
	book := e.keeper.ledger
	stats := Stats{
		Progress: e.progress(), Searches: map[string]Figures{}, Analyses: map[string]Figures{},
		Reachable: book.Reachable, Unsteady: book.Unsteady(), Seeds: int(e.seedsRun.Load()), ReadStdin: book.Fresh.ReadStdin(),
	}
	for _, w := range workers {
		stats.ReadStdin = stats.ReadStdin || w.runner.processes[0].ReadStdin()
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
	if e.Explain {
		stats.Misses, stats.Obstacles = findMisses(book.Achieved, workers[0]), findObstacles(book.Achieved, workers[0])
	}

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
