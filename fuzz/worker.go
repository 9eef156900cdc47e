package fuzz

import (
	"cmp"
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
	seed   uint64
	memory int64
	// isNewcomer says that it takes no entries from the corpus.
	isNewcomer bool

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
	w := &worker{engine: e, number: number, seed: e.Seed + uint64(number), memory: e.Memory / int64(e.lineup.workers)}
	if number == 0 && e.Remote != nil {
		return w, w.equip(1, e.Remote)
	}
	return w, w.equip(e.Jobs/e.lineup.workers, nil)
}

// newNewcomer returns a worker that runs in another's turns.
func newNewcomer(host *worker, birth int) (*worker, error) {
	const seedsApart, memoryDivisor = 1 << 32, 4
	w := &worker{engine: host.engine, isNewcomer: true, seed: host.seed + seedsApart*uint64(birth), memory: host.memory / memoryDivisor}
	return w, w.equip(1, nil)
}

func (w *worker) equip(cores int, remote trace.Executor) (err error) {
	w.aim, w.crashes, w.executions, w.schedule.temper = aim.New(w.Program), map[trace.Fault]bool{}, &w.engine.executions, temperOf(w.Objective)
	if w.runner, err = newRunner(w.engine, cores, remote); err != nil {
		return err
	}
	w.cleanups = append(w.cleanups, w.runner.close)
	w.refresh()
	w.addSearches()
	return nil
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
		if err = cmp.Or(w.upgrade(), w.takeUpNewSeeds()); err == nil {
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
	w.adoptBuild()
	return w.ctx.Err()
}

func (w *worker) adoptBuild() {
	if latest := w.builder.optimized.Load(); latest != w.optimized {
		w.optimized = latest
		w.runner.replace(*latest)
		clear(w.crashes)
	}
}
