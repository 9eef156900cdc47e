package fuzz

import (
	"slices"

	"seltzer/fuzz/corpus"
	"seltzer/fuzz/internal/aim"
	"seltzer/fuzz/internal/mutate"
	"seltzer/fuzz/internal/solve"
	"seltzer/fuzz/target"
	"seltzer/fuzz/trace"
)

// worker runs searches on one core. It has its own targets, and its own view of what is covered.
type worker struct {
	*engine
	view
	number int
	memory int64

	runner   *runner
	schedule schedule
	// executions counts against the user's limit, except while the paper's optimizer runs.
	executions *executions
	seeding    bool
	news       []news // of the current batch
	// One crash has another address in each build, so these are only a reason for a replay, which has the last word.
	crashes   map[trace.Fault]bool
	optimized *target.Executable // the build in use, or nil for the quick one
	cleanups  []func()

	// What searches share, where the lineup has it.
	mutator *mutate.Fuzzer
	loop    *mutate.Loop
	solver  *solve.Search
	reader  corpus.Reader
}

func newWorker(e *engine, number int) (*worker, error) {
	w := &worker{
		engine: e, view: view{aim: aim.New(e.Program)}, crashes: map[trace.Fault]bool{}, number: number, memory: e.Memory / int64(e.lineup.workers),
		executions: &e.executions, schedule: schedule{temper: temperOf(e.Objective)},
	}
	var err error
	if number == 0 && e.Remote != nil {
		w.runner, err = newRunner(e, 1, e.Remote)
	} else {
		w.runner, err = newRunner(e, e.Jobs/e.lineup.workers, nil)
	}
	if err != nil {
		return nil, err
	}
	w.cleanups = append(w.cleanups, w.runner.close)
	w.refresh()
	w.addSearches()
	return w, nil
}

func (w *worker) close() {
	for _, cleanup := range slices.Backward(w.cleanups) {
		cleanup()
	}
}

// work returns only with an error, which is a stop if all went well.
func (w *worker) work() error {
	err := w.begin()
	for err == nil {
		if err = w.upgrade(); err == nil {
			err = w.schedule.turn()
		}
	}
	return err
}

func (w *worker) refresh() {
	w.sought = w.keeper.sought.Load()
	if w.lineup.cooperates {
		w.updateAim()
	}
}

// upgrade changes to the latest optimized build, and has one made when that is due.
func (w *worker) upgrade() error {
	if w.number == 0 && w.lineup.upgrades {
		w.builder.optimizeIfDue(&w.schedule, w.runner.processes[0])
	}
	if latest := w.builder.optimized.Load(); latest != w.optimized {
		w.optimized = latest
		w.runner.replace(*latest)
		clear(w.crashes)
	}
	return w.ctx.Err()
}
