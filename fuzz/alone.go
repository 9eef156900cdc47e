package fuzz

import (
	"errors"
	"time"

	"seltzer/fuzz/internal/paper"
)

// Unless the user says otherwise, the optimizer gets this part of the budget.
const optimizerDivisor = 10

// errTimeUp ends one phase of the paper's search.
var errTimeUp = errors.New("the phase's time is up")

func startPaperAlone(w *worker, a *arm) {
	search := paper.New(w, w.paperOptions())
	a.analyses = search.Figures
	a.step = func() error { return w.runPaperAlone(search, a) }
}

// runPaperAlone runs the fuzzing loop and then the optimizer. Time that the optimizer does not need
// goes back to the loop.
func (w *worker) runPaperAlone(search *paper.Search, a *arm) error {
	reserve := w.Optimizer.Time
	if reserve == 0 {
		reserve = w.Remaining() / optimizerDivisor
	}
	reserve = min(reserve, w.Remaining()/2)
	// The optimizer's last run may begin as its time ends, and what that covers has yet to be confirmed.
	start := min(2*reserve, w.Remaining()/2)
	a.checkpoint = func() error {
		if w.Remaining() < start {
			return errTimeUp
		}
		return w.upgrade()
	}
	ended := search.Run()
	if !errors.Is(ended, errTimeUp) && !errors.Is(ended, stop(SearchExhausted)) && !errors.Is(ended, stop(ExecutionLimit)) {
		return ended
	}

	deadline := time.Now().Add(reserve)
	a.checkpoint = func() error {
		if time.Now().After(deadline) {
			return errTimeUp
		}
		return nil
	}
	w.executions = &executions{}
	if err := search.Optimize(w.Optimizer.Limits); err != nil && !errors.Is(err, errTimeUp) {
		return err
	}
	w.executions, a.checkpoint = &w.engine.executions, nil
	if errors.Is(ended, errTimeUp) {
		return search.Run()
	}
	return ended
}
