package fuzz

import (
	"cmp"
	"slices"

	"seltzer/fuzz/input"
	"seltzer/fuzz/internal/mutate"
	"seltzer/fuzz/internal/solve"
	"seltzer/fuzz/target"
	"seltzer/fuzz/trace"
)

// worker runs searches on one core. It has its own targets, and its own view of what is covered.
type worker struct {
	*engine
	*view
	number int
	memory int64

	runner   *runner
	schedule schedule
	// executions counts against the user's limit, except while the paper's optimizer runs.
	executions *executions
	candidates []candidate        // of the current batch
	optimized  *target.Executable // the build in use, or nil for the quick one
	cleanups   []func()

	// What searches share, where the lineup has it.
	mutator      *mutate.Fuzzer
	solver       *solve.Search
	corpusReader reader
}

func newWorker(e *engine, number int) (*worker, error) {
	w := &worker{
		engine: e, view: newView(e.Program), number: number, memory: e.Memory / int64(e.lineup.workers),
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
	if w.number == 0 {
		if err := w.begin(); err != nil {
			return cmp.Or(w.suite.endGraceEarly(err), err)
		}
	}
	for {
		if err := w.upgrade(); err != nil {
			return err
		}
		if err := w.schedule.turn(); err != nil {
			return cmp.Or(w.suite.endGraceEarly(err), err)
		}
		if err := w.suite.endGraceIfDue(); err != nil {
			return err
		}
	}
}

// begin makes sure of one test, and of the coverage of the inputs to start from.
func (w *worker) begin() error {
	first := candidate{steps: w.Limits.Steps}
	mayRead := true
	w.schedule.current = &arm{reader: &reader{}}
	err := w.runTraced(trace.Batch{Inputs: []input.Input{{}}, Limits: w.Limits}, func(_ int, result *trace.Result) bool {
		first.input = result.Input.Clone()
		// A run that took its process with it says nothing of what it read.
		sawEnd := result.Termination == trace.Normal || result.Fault != trace.Fault{}
		mayRead = first.input.Len() > 0 || !sawEnd
		return true
	})
	if err != nil {
		return err
	}
	w.candidates = append(w.candidates, first)
	for _, in := range w.Start {
		w.discoveries.add(in, nil)
		w.candidates = append(w.candidates, candidate{input: in, steps: w.Optimizer.Limits.Steps, unknown: true})
	}
	if err := w.confirm(); err != nil || mayRead {
		return err
	}
	return stop(SearchExhausted)
}

func (w *worker) refresh() {
	w.catchUp(w.suite)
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
	}
	return w.ctx.Err()
}
