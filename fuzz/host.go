package fuzz

import (
	"slices"
	"time"

	"seltzer/fuzz/corpus"
	"seltzer/fuzz/goal"
	"seltzer/fuzz/input"
	"seltzer/fuzz/ledger"
	"seltzer/fuzz/target"
	"seltzer/fuzz/trace"
)

// This file is the worker as its searches see it: search.Host and mutate.Host.

const (
	windowBytes = 1024
	// A search takes no more at once than it can run in a turn or two.
	valuesPerTake = 1 << 18
)

func (w *worker) Run(inputs []input.Input, limits trace.Limits, visit trace.Visitor) error {
	return w.RunFiltered(inputs, limits, nil, visit)
}

func (w *worker) RunFiltered(inputs []input.Input, limits trace.Limits, filter *trace.Filter, visit trace.Visitor) error {
	if err := w.Yield(); err != nil {
		return err
	}
	return w.runTraced(trace.Batch{Inputs: inputs, Limits: limits, Filter: filter}, visit)
}

func (w *worker) Explore(e *target.Exploration, visit func(*target.Find)) (target.Runs, error) {
	var err error
	if e.MaxRuns, err = w.allow(e.MaxRuns); err != nil {
		return target.Runs{}, err
	}
	filled := ledger.Zeroes
	if e.Manner&target.Garbage != 0 {
		filled = ledger.Garbage
	}
	e.Covered = w.sought[filled]
	runs, err := w.runner.explore(w.ctx, e, func(find *target.Find) {
		w.observe(&trace.Result{
			Trace: find.Notes, NewGoals: find.NewGoals, Termination: find.Termination, Steps: find.Steps, Fault: find.Fault, Rejected: find.Rejected,
		}, find.Input, e.Strings == nil)
		visit(find)
	})
	w.count(runs)
	if err != nil {
		return runs, err
	}
	return runs, w.confirm()
}

func (w *worker) Move(batch *target.Moves, visit func(int, *target.Arrival)) error {
	allowed, err := w.allow(len(batch.Moves))
	if err != nil {
		return err
	}
	batch.Moves = batch.Moves[:allowed]
	made, err := w.runner.move(w.ctx, batch, visit)
	w.count(target.Runs{Partial: made})
	w.refresh()
	return err
}

func (w *worker) Reward(finds int) { w.schedule.reward(float64(finds)) }

func (w *worker) Yield() error {
	if err := w.ctx.Err(); err != nil {
		return err
	}
	return w.schedule.yield()
}

func (w *worker) Idle() error { return w.schedule.idle() }

// NewEntries shows the searches of values a window on each byte string.
func (w *worker) NewEntries() (inputs []input.Input) {
	a := w.schedule.current
	for size := 0; size < valuesPerTake && !w.isNewcomer; {
		entry := w.corpus.Take(a.reader)
		if entry == nil {
			break
		}
		content, known := w.corpus.Load(entry)
		if !known {
			continue
		}
		in := w.fit(content.Input)
		if !a.traces {
			// The paper's tree holds values alone, so its window is the start of the string.
			in.Bytes = in.Bytes[:min(len(in.Bytes), windowBytes)]
		}
		in = in.Opened(content.Focus, windowBytes)
		inputs, size = append(inputs, in), size+in.Size()
	}
	return inputs
}

func (w *worker) allow(runs int) (int, error) {
	if w.seeding {
		return runs, nil
	}
	return w.executions.allow(runs)
}

func (w *worker) Remaining() time.Duration { return w.Config.Remaining() }

// runTraced executes inputs with their traces, as far as the limit on executions permits.
func (w *worker) runTraced(batch trace.Batch, visit trace.Visitor) error {
	wanted := len(batch.Inputs)
	allowed, err := w.allow(wanted)
	if err != nil {
		return err
	}
	var runs target.Runs
	wantsMore := true
	batch.Inputs, batch.Covered = batch.Inputs[:allowed], w.sought[ledger.Zeroes]
	err = w.runner.execute(w.ctx, &batch, func(i int, result *trace.Result) bool {
		if result.Cut {
			runs.Partial++
		} else {
			runs.Full++
		}
		w.observe(result, result.Input.Clone, true)
		wantsMore = visit(i, result)
		return wantsMore
	})
	w.count(runs)
	if err == nil {
		err = w.confirm()
	}
	if err == nil && wantsMore && allowed < wanted {
		return stop(ExecutionLimit)
	}
	return err
}

func (w *worker) count(runs target.Runs) {
	w.schedule.current.figures.Executions += int64(runs.Full + runs.Partial)
	w.executions.count(runs)
	process := w.runner.processes[0]
	if forks, cause := process.TakeForks(); forks > 0 {
		w.forks.Add(int64(forks))
		w.forkCause.Store(&cause)
	}
	w.startTime.Store(int64(process.StartTime))
}

// news is what a run has found that others must hear of, once its batch is over.
type news struct {
	offer
	ending   trace.Termination
	claims   bool
	isEntry  bool
	rejected bool
}

// observe notes what a run found. It calls in only if the input is needed.
func (w *worker) observe(result *trace.Result, in func() input.Input, makesEntries bool) {
	newCode := w.take(result.Trace)
	if newCode {
		w.schedule.reward(1)
	}
	if result.Termination == trace.Timeout && w.Screen != nil && w.Objective.Wanted.Has(goal.Hang) {
		w.Screen(w.fit(in()), true)
	}
	newCrash := w.Crashed != nil && result.Fault != trace.Fault{} && !w.crashes[result.Fault]
	if newCrash {
		w.crashes[result.Fault] = true
	}
	n := news{claims: len(result.NewGoals) > 0 || newCrash, ending: result.Termination, rejected: result.Rejected}
	// A seed may be too long for its trace to show all that it reaches.
	n.isEntry = makesEntries && (newCode && w.lineup.cooperates || w.seeding && (newCode || n.claims))
	if n.claims || n.isEntry {
		n.offer = offer{Claim: ledger.Claim{Input: w.fit(in()), Goals: slices.Clone(result.NewGoals), Steps: result.Steps}, newCrash: newCrash}
		w.news = append(w.news, n)
	}
}

// confirm hands the news of the last batch to the corpus and the keeper.
func (w *worker) confirm() error {
	defer w.refresh()
	all := w.news
	if w.news = nil; len(all) == 0 {
		return nil
	}
	if !w.schedule.current.traces {
		defer func(start time.Time) { w.schedule.aside += time.Since(start) }(time.Now())
	}
	for _, n := range all {
		if n.isEntry {
			content := corpus.Content{Input: n.Input, Steps: n.Steps, Ending: n.ending, Rejected: n.rejected}
			if err := w.corpus.Add(content, w.schedule.current.reader); err != nil {
				return err
			}
		}
		if !n.claims || len(n.Goals) > 0 && !n.newCrash && !slices.ContainsFunc(n.Goals, w.keeper.sought.Load().IsOpen) {
			continue
		}
		answer, err := w.keeper.submit(n.offer)
		if answer.added > 0 {
			w.schedule.current.figures.Successes += int64(answer.added)
			w.schedule.reward(1)
		}
		if err != nil {
			return err
		}
		if !answer.truthful {
			w.runner.restart()
		}
	}
	return nil
}
