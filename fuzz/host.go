package fuzz

import (
	"slices"
	"time"

	"seltzer/fuzz/input"
	"seltzer/fuzz/target"
	"seltzer/fuzz/trace"
)

// This file is the worker as its searches see it: search.Host and mutate.Host.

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
	if e.MaxRuns, err = w.executions.allow(e.MaxRuns); err != nil {
		return target.Runs{}, err
	}
	filled := zeroes
	if e.Manner&target.Garbage != 0 {
		filled = garbage
	}
	e.Covered = w.sought[filled]
	runs, err := w.runner.explore(w.ctx, e, func(find *target.Find) {
		claim := candidate{goals: find.NewGoals, steps: find.Steps, fault: find.Fault}
		w.observe(find.Notes, claim, func() input.Input { return target.InputOf(find.Slots) })
		visit(find)
	})
	w.count(runs)
	if err != nil {
		return runs, err
	}
	return runs, w.confirm()
}

func (w *worker) Yield() error {
	if err := w.ctx.Err(); err != nil {
		return err
	}
	return w.schedule.yield()
}

func (w *worker) Idle() error { return w.schedule.idle() }

func (w *worker) Discoveries() []input.Input { return w.discoveries.take(w.schedule.current.reader) }

func (w *worker) Remaining() time.Duration { return w.Config.Remaining() }

// runTraced executes inputs with their traces, as far as the limit on executions permits.
func (w *worker) runTraced(batch trace.Batch, visit trace.Visitor) error {
	wanted := len(batch.Inputs)
	allowed, err := w.executions.allow(wanted)
	if err != nil {
		return err
	}
	var runs target.Runs
	wantsMore := true
	batch.Inputs, batch.Covered = batch.Inputs[:allowed], w.sought[zeroes]
	err = w.runner.execute(w.ctx, &batch, func(i int, result *trace.Result) bool {
		if result.Cut {
			runs.Partial++
		} else {
			runs.Full++
		}
		w.observe(result.Trace, candidate{goals: result.NewGoals, steps: result.Steps, fault: result.Fault}, result.Input.Clone)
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
}

// observe notes what a run found. It calls in only if the input is needed.
func (w *worker) observe(records []trace.Record, claim candidate, in func() input.Input) {
	newCode := w.take(records)
	claim.newFault = w.suite.crashes.isNews(claim.fault)
	claims := len(claim.goals) > 0 || claim.newFault
	if !newCode && !claims {
		return
	}
	claim.input, claim.goals = in(), slices.Clone(claim.goals)
	if claims {
		w.candidates = append(w.candidates, claim)
	}
	if newCode {
		w.schedule.reward(1)
		if w.lineup.cooperates {
			w.discoveries.add(claim.input, w.schedule.current.reader)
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
			w.runner.restart()
		}
	}
	w.refresh()
	return nil
}
