package fuzz

import (
	"slices"
	"time"

	"seltzer/fuzz/input"
	"seltzer/fuzz/internal/aim"
	"seltzer/fuzz/internal/mutate"
	"seltzer/fuzz/target"
	"seltzer/fuzz/trace"
)

// A wild write can bend a target without killing it, so none is kept for long. A restart costs 3 ms.
const targetLifetime = 5 * time.Second

// worker runs searches on one core. It has its own target, and its own view of what is covered.
type worker struct {
	*engine
	number int
	memory int64

	process   *target.Process
	began     time.Time
	startedAt time.Time // of the process
	upgraded  bool
	helpers   *spread        // further processes for traced batches, or nil
	executor  trace.Executor // for traced batches

	sought        []trace.Coverage
	soughtVersion int64
	taken         []bool // by outcome: 2*site + direction
	aim           *aim.Map
	aimVersion    int64
	nextAim       time.Time

	schedule   schedule
	mutator    *mutate.Fuzzer
	candidates []candidate
	// uncounted exempts runs from the count of executions and from its limit.
	uncounted bool
	// checkpoint, if set, takes the scheduler's place between the batches of a search that runs alone.
	checkpoint func() error
	cleanups   []func()
}

func newWorker(e *engine, number int, memory int64) (*worker, error) {
	process, err := target.New(e.Executable, e.Program, e.Limits.Memory)
	if err != nil {
		return nil, err
	}
	w := &worker{
		engine: e, number: number, memory: memory,
		process: process, executor: process, began: time.Now(), startedAt: time.Now(),
		sought: make([]trace.Coverage, len(e.Program.Goals)),
		taken:  make([]bool, 2*len(e.Program.Sites)),
		aim:    aim.New(e.Program),
	}
	w.cleanups = append(w.cleanups, func() { _ = process.Close() })
	switch {
	case e.Remote != nil && number == 0:
		w.executor = e.Remote
	case e.Jobs > 1 && !e.Strategies.Mutate:
		if w.helpers, err = newSpread(e); err != nil {
			process.Close()
			return nil, err
		}
		w.executor = w.helpers
		w.cleanups = append(w.cleanups, w.helpers.close)
	}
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
			return err
		}
	}
	for {
		if err := w.upgrade(); err != nil {
			return err
		}
		if err := w.schedule.turn(); err != nil {
			return err
		}
		if time.Since(w.startedAt) > targetLifetime {
			w.process.Restart()
			w.startedAt = time.Now()
		}
	}
}

// begin makes sure of one test, and of the coverage of the inputs to start from.
func (w *worker) begin() error {
	first := candidate{steps: w.Limits.Steps}
	readsInput := true
	w.schedule.current = &arm{reader: &reader{}}
	err := w.runTraced(trace.Batch{Inputs: []input.Input{{}}, Limits: w.Limits}, func(_ int, result *trace.Result) bool {
		first.input = result.Input.Clone()
		readsInput = first.input.Len() > 0 || result.Termination == trace.Timeout || result.Termination == trace.BoundaryViolation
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
	if err := w.confirm(); err != nil || readsInput {
		return err
	}
	return stop(SearchExhausted)
}

// refresh catches up with the suite. The aim follows at a pace that costs a twentieth of the time.
func (w *worker) refresh() {
	if version := w.suite.version.Load(); version != w.soughtVersion {
		w.soughtVersion = version
		w.suite.copySought(w.sought)
	}
	if w.aimVersion != w.soughtVersion && !w.paperAlone() && time.Now().After(w.nextAim) {
		start := time.Now()
		w.aimVersion = w.soughtVersion
		w.aim.Update(func(goal int) bool { return w.sought[goal] < trace.Clean })
		w.nextAim = time.Now().Add(20 * time.Since(start))
	}
}

// allowance is how many more runs the limit on executions permits, up to wanted.
func (w *worker) allowance(wanted int) (int, error) {
	if w.MaxExecutions == 0 || w.uncounted {
		return wanted, nil
	}
	left := w.MaxExecutions - w.executions.Load() - w.partialExecutions.Load()
	if left <= 0 {
		return 0, stop(ExecutionLimit)
	}
	return int(min(int64(wanted), left)), nil
}

func (w *worker) count(runs target.Runs) {
	w.schedule.current.figures.Executions += int64(runs.Full + runs.Partial)
	if !w.uncounted {
		w.executions.Add(int64(runs.Full))
		w.partialExecutions.Add(int64(runs.Partial))
	}
}

// observe notes what a run found. It calls in only if the input is needed.
func (w *worker) observe(records []trace.Record, goals []uint32, steps int64, garbage bool, in func() input.Input) {
	outcomes := 0
	for i := range records {
		r := &records[i]
		if outcome := 2*r.Site + uint32(r.Flags&trace.True); r.Flags < target.CoarseState && int(outcome) < len(w.taken) && !w.taken[outcome] {
			w.taken[outcome] = true
			outcomes++
		}
	}
	if outcomes == 0 && len(goals) == 0 {
		return
	}
	found := in()
	if len(goals) > 0 {
		w.candidates = append(w.candidates, candidate{input: found, goals: slices.Clone(goals), steps: steps, garbage: garbage})
	}
	if outcomes > 0 {
		w.schedule.reward(1)
		if !w.paperAlone() {
			w.discoveries.add(found, w.schedule.current.reader)
		}
	}
}

// confirm offers the candidates of the last batch to the suite.
func (w *worker) confirm() error {
	candidates := w.candidates
	w.candidates = nil
	for _, c := range candidates {
		added, truthful, err := w.suite.offer(c)
		if added > 0 {
			w.schedule.current.figures.Successes += int64(added)
			w.schedule.reward(1)
		}
		if err != nil {
			return err
		}
		if !truthful {
			w.process.Restart()
		}
	}
	w.refresh()
	return nil
}

// runTraced executes inputs with their traces, as far as the limit on executions permits.
func (w *worker) runTraced(batch trace.Batch, visit trace.Visitor) error {
	wanted := len(batch.Inputs)
	allowed, err := w.allowance(wanted)
	if err != nil {
		return err
	}
	visited, wantsMore := 0, true
	batch.Inputs, batch.Covered = batch.Inputs[:allowed], w.sought
	err = w.executor.Execute(w.ctx, &batch, func(i int, result *trace.Result) bool {
		visited++
		w.observe(result.Trace, result.NewGoals, result.Steps, false, result.Input.Clone)
		wantsMore = visit(i, result)
		return wantsMore
	})
	w.count(target.Runs{Full: visited})
	if err == nil {
		err = w.confirm()
	}
	if err == nil && wantsMore && allowed < wanted {
		return stop(ExecutionLimit)
	}
	return err
}

// Explore implements mutate.Host.
func (w *worker) Explore(e *target.Exploration, visit func(*target.Find)) (target.Runs, error) {
	var err error
	if e.MaxRuns, err = w.allowance(e.MaxRuns); err != nil {
		return target.Runs{}, err
	}
	e.Covered = w.sought
	runs, err := w.process.Explore(w.ctx, e, func(find *target.Find) {
		w.observe(find.Notes, find.NewGoals, find.Steps, e.Manner&target.Garbage != 0, func() input.Input { return target.InputOf(find.Slots) })
		visit(find)
	})
	w.count(runs)
	if err != nil {
		return runs, err
	}
	return runs, w.confirm()
}

// Run implements search.Host and mutate.Host.
func (w *worker) Run(inputs []input.Input, limits trace.Limits, visit trace.Visitor) error {
	return w.RunFiltered(inputs, limits, nil, visit)
}

// RunFiltered implements search.Host.
func (w *worker) RunFiltered(inputs []input.Input, limits trace.Limits, filter *trace.Filter, visit trace.Visitor) error {
	if err := w.Yield(); err != nil {
		return err
	}
	return w.runTraced(trace.Batch{Inputs: inputs, Limits: limits, Filter: filter}, visit)
}

// Yield implements search.Host.
func (w *worker) Yield() error {
	if err := w.ctx.Err(); err != nil {
		return err
	}
	if w.checkpoint != nil {
		return w.checkpoint()
	}
	return w.schedule.yield()
}

// Idle implements search.Host.
func (w *worker) Idle() error { return w.schedule.idle() }

// Discoveries implements search.Host and mutate.Host.
func (w *worker) Discoveries() []input.Input { return w.discoveries.take(w.schedule.current.reader) }

// Taken implements search.Host.
func (w *worker) Taken(site uint32, direction bool) bool {
	if direction {
		return w.taken[2*site+1]
	}
	return w.taken[2*site]
}

// Distance implements search.Host.
func (w *worker) Distance(site uint32, direction bool) (int, bool) {
	return w.aim.Distance(site, direction)
}

// Remaining implements search.Host and mutate.Host.
func (w *worker) Remaining() time.Duration { return w.Config.Remaining() }
