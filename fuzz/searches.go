package fuzz

import (
	"errors"
	"time"

	"seltzer/fuzz/input"
	"seltzer/fuzz/internal/mutate"
	"seltzer/fuzz/internal/paper"
	"seltzer/fuzz/internal/solve"
	"seltzer/fuzz/target"
)

// The searches' shares of the time while none of them finds anything.
const (
	mutateWeight     = 3
	substituteWeight = 1.5 // it has work only after a find
	statesWeight     = 1.5
	widenWeight      = 0.75
	paperWeight      = 1.5
	solveWeight      = 8 // it starts only once the others have stalled
)

// dependencies names the values of an input on which a site depends, if it knows them.
type dependencies = func(in input.Input, site uint32) ([]int, bool)

// addSearches gives the worker its searches. This is the whole schedule.
func (w *worker) addSearches() {
	var exact dependencies
	if w.number == 0 && w.Strategies.Solve {
		exact = w.addSolver()
	}
	if w.Strategies.Mutate {
		w.addMutators(exact)
	}
	if w.number == 0 && w.Strategies.Paper {
		w.addPaper(exact)
	}
}

func (w *worker) addMutators(exact dependencies) {
	m := mutate.New(w, w.process, mutate.Options{
		Seed: w.Seed + uint64(w.number), Sites: len(w.Program.Sites), Aim: w.aim, Limits: w.Limits,
		Memory: w.memory / 8, CutHopeless: w.SeekError, Dependencies: exact,
	})
	w.mutator = m
	shared := &reader{}
	w.schedule.arms = append(w.schedule.arms,
		&arm{name: "mutate", weight: mutateWeight, step: m.Mutate, ready: func() bool { return true }, reader: shared},
		&arm{name: "substitute", weight: substituteWeight, step: m.Substitute, ready: m.CanSubstitute, reader: shared},
		&arm{name: "states", weight: statesWeight, step: m.SearchStates, ready: m.CanSearchStates, reader: shared},
		&arm{name: "widen", weight: widenWeight, step: m.Widen, ready: m.CanWiden, reader: shared},
	)
}

func (w *worker) addSuspendable(a *arm, due func() bool, run func() error) {
	a.reader = &reader{}
	a.ready = func() bool { return due() && (!a.asleep || w.discoveries.waiting(a.reader)) }
	w.cleanups = append(w.cleanups, w.schedule.suspendable(a, run))
	w.schedule.arms = append(w.schedule.arms, a)
}

func (w *worker) addPaper(exact dependencies) {
	search := paper.New(w, paper.Options{
		Seed: w.Seed, Limits: w.Limits, Memory: w.memory / 6, Extended: !w.paperAlone(), Dependencies: exact,
	})
	a := &arm{name: "paper", weight: paperWeight, analyses: search.Figures}
	if !w.paperAlone() {
		w.addSuspendable(a, func() bool { return true }, search.Run)
		return
	}
	a.reader, a.ready = &reader{}, func() bool { return true }
	a.step = func() error { return w.runPaperAlone(search) }
	w.schedule.arms = append(w.schedule.arms, a)
}

// errTimeUp ends one phase of the paper's search.
var errTimeUp = errors.New("the phase's time is up")

// runPaperAlone runs the fuzzing loop and then the optimizer. Time that the optimizer does not need
// goes back to the loop.
func (w *worker) runPaperAlone(search *paper.Search) error {
	reserve := w.Optimizer.Time
	if reserve == 0 {
		reserve = w.Remaining() / 10
	}
	reserve = min(reserve, w.Remaining()/2)
	w.checkpoint = func() error {
		if w.Remaining() < reserve {
			return errTimeUp
		}
		return w.upgrade()
	}
	ended := search.Run()
	if !errors.Is(ended, errTimeUp) && !errors.Is(ended, stop(SearchExhausted)) && !errors.Is(ended, stop(ExecutionLimit)) {
		return ended
	}

	deadline := time.Now().Add(reserve)
	w.checkpoint = func() error {
		if time.Now().After(deadline) {
			return errTimeUp
		}
		return nil
	}
	w.uncounted = true
	if err := search.Optimize(w.Optimizer.Limits); err != nil && !errors.Is(err, errTimeUp) {
		return err
	}
	w.uncounted, w.checkpoint = false, nil
	if errors.Is(ended, errTimeUp) {
		return search.Run()
	}
	return ended
}

func (w *worker) addSolver() dependencies {
	var unavailable bool
	search := solve.New(w, solve.Options{
		Context: w.ctx, Solver: w.Solver, Seed: w.Seed, Limits: w.Limits, Memory: w.memory / 3, Program: w.Program,
		Start: func() (*target.Process, error) {
			defer w.schedule.excuse(time.Now())
			executable, err := w.build(w.Builds.Tracing, w.buildCost(smallTracingCost, largeTracingCost))
			if unavailable = err != nil; unavailable {
				return nil, err
			}
			return target.New(executable, w.Program, w.Limits.Memory)
		},
	})
	w.cleanups = append(w.cleanups, search.Close)
	started := false
	due := func() bool {
		started = started || w.solverIsDue()
		return started
	}
	w.addSuspendable(&arm{name: "solve", weight: solveWeight, analyses: search.Figures}, due, func() error {
		err := search.Run()
		if unavailable && w.ctx.Err() == nil {
			w.warn("going on without the solver, since the tracing build failed: " + firstLine(err))
			return nil
		}
		return err
	})
	return search.Dependencies
}

// solverIsDue says that the cheap searches have stalled for half as long as the tracing build will
// take, or have crept on for much longer than that, and that enough is left to repay the build. It also
// goes before the optimized build, which is dearer and only makes the creeping faster.
func (w *worker) solverIsDue() bool {
	othersReady := false
	for _, a := range w.schedule.arms {
		othersReady = othersReady || a.name != "solve" && a.ready()
	}
	if !othersReady {
		return true
	}
	cost, remaining := w.buildCost(smallTracingCost, largeTracingCost), w.Remaining()
	creep := min(4*cost, remaining/3)
	if optimized := w.buildCost(smallOptimizedCost, largeOptimizedCost); w.repays(optimized) {
		creep = min(creep, optimized/2)
	}
	stalled := w.schedule.stalledFor() > cost/2 || seconds(w.schedule.elapsed) > creep
	return stalled && remaining > 2*cost
}
