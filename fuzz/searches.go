package fuzz

import (
	"errors"
	"slices"
	"time"

	"seltzer/fuzz/corpus"
	"seltzer/fuzz/goal"
	"seltzer/fuzz/input"
	"seltzer/fuzz/internal/mutate"
	"seltzer/fuzz/internal/paper"
	"seltzer/fuzz/internal/solve"
	"seltzer/fuzz/target"
)

// searchRow describes one search.
type searchRow struct {
	name   string
	weight float64 // its share of the time while no search finds anything
	// everyCore gives each worker one. Otherwise only the first has it.
	everyCore bool
	// needsTracing holds it back until the tracing build is due.
	needsTracing bool
	// forFaults leaves it out where only coverage counts.
	forFaults bool
	// start gives the arm its work.
	start func(*worker, *arm)
}

// valueSearches is the whole schedule for a program that reads values. The solver is first, since the others ask it for dependencies.
var valueSearches = []searchRow{
	// Its weight is high because it starts only once the others have stalled.
	{name: "solve", weight: 8, needsTracing: true, start: startSolver},
	{name: "rounds", weight: 4, needsTracing: true, start: startRounds},
	{name: "mutate", weight: 3, everyCore: true, start: onValues((*mutate.Fuzzer).Mutate, nil)},
	{name: "text", weight: 3, everyCore: true, start: onValues((*mutate.Fuzzer).EditText, (*mutate.Fuzzer).CanEditText)},
	{name: "substitute", weight: 1.5, everyCore: true, start: onValues((*mutate.Fuzzer).Substitute, (*mutate.Fuzzer).CanSubstitute)},
	{name: "states", weight: 1.5, everyCore: true, start: onValues((*mutate.Fuzzer).SearchStates, (*mutate.Fuzzer).CanSearchStates)},
	{name: "widen", weight: 0.75, everyCore: true, start: onValues((*mutate.Fuzzer).Widen, (*mutate.Fuzzer).CanWiden)},
	{name: "paper", weight: 1.5, start: startPaper},
}

// restartRow is for programs that read values. It stands apart, since its newcomers take their rows from the table.
var restartRow = searchRow{name: "restart", weight: 8, start: startRestarts}

// byteStages is that for a program that takes a byte string: one loop, whose other stages get little time until they earn more.
var byteStages = []searchRow{
	{name: "solve", weight: 3, needsTracing: true, start: startSolver},
	{name: "mutate", weight: 12, everyCore: true, start: onBytes((*mutate.Loop).Mutate, nil)},
	{name: "substitute", weight: 3, everyCore: true, start: onBytes((*mutate.Loop).Substitute, (*mutate.Loop).CanSubstitute)},
	{name: "descend", weight: 1, everyCore: true, start: onBytes((*mutate.Loop).Descend, (*mutate.Loop).CanDescend)},
	{name: "widen", weight: 0.5, everyCore: true, start: onBytes((*mutate.Loop).Widen, (*mutate.Loop).CanWiden)},
	{name: "grow", weight: 0.75, everyCore: true, forFaults: true, start: onBytes((*mutate.Loop).Grow, (*mutate.Loop).CanGrow)},
	{name: "paper", weight: 0.5, start: startPaper},
}

// lineup is how the chosen searches work together.
type lineup struct {
	searches []searchRow
	// workers is the number of cores with searches of their own. Any others share the first one's batches.
	workers int
	// cooperates has the searches hand each other their finds, and aim at the open goals.
	cooperates bool
	upgrades   bool // to the optimized build
}

func chooseLineup(config *Config) lineup {
	if config.Strategies == Paper {
		// Alone, the paper's search repeats itself, so no choice may depend on the clock. The builds may
		// differ on undefined behaviour, so it keeps to one where its runs are counted or sent elsewhere.
		return lineup{
			searches: []searchRow{{name: "paper", weight: 1, start: startPaperAlone}},
			workers:  1, upgrades: config.MaxExecutions == 0 && config.Remote == nil,
		}
	}
	l := lineup{workers: 1, cooperates: true, upgrades: true}
	table := append(slices.Clone(valueSearches), restartRow)
	if config.Program.MaxBytes > 0 {
		table = byteStages
	}
	for _, row := range table {
		if !config.Strategies.HasAny(SearchNamed(row.name)) || row.name == restartRow.name && !config.Strategies.HasAny(byMutation) {
			continue
		}
		if row.forFaults && config.Objective.Proof != goal.Sanitizer {
			continue
		}
		l.searches = append(l.searches, row)
		if row.everyCore {
			l.workers = config.Jobs
		}
	}
	return l
}

func (w *worker) addSearches() {
	for _, row := range w.lineup.searches {
		if (w.number > 0 || w.isNewcomer) && !row.everyCore {
			continue
		}
		a := &arm{name: row.name, weight: row.weight, reader: &corpus.Reader{}, ready: func() bool { return true }}
		row.start(w, a)
		if a.traces = row.needsTracing; a.traces {
			a.due = func() bool { return w.builder.tracingIsDue(&w.schedule) }
		}
		w.schedule.arms = append(w.schedule.arms, a)
	}
}

// dependencies names the values of an input on which a site depends, if the solver knows them.
func (w *worker) dependencies() func(in input.Input, site uint32) ([]int, bool) {
	if w.solver == nil {
		return nil
	}
	return w.solver.Dependencies
}

func (w *worker) mutateOptions() mutate.Options {
	return mutate.Options{
		Seed: w.seed, Sites: len(w.Program.Sites), Goals: len(w.Program.Goals), HasLoops: w.Program.Loops > 0,
		Aim: w.aim, Limits: w.Limits,
		Literals: w.Program.Literals, Words: w.Dictionary,
		Memory: w.memory / 8, OneGoal: !w.Objective.IsSpread(), Dependencies: w.dependencies(),
	}
}

// onValues starts one of the searches that mutate values.
func onValues(step func(*mutate.Fuzzer) error, hasWork func(*mutate.Fuzzer) bool) func(*worker, *arm) {
	return func(w *worker, a *arm) {
		if w.mutator == nil {
			w.mutator = mutate.New(w, w.runner.processes[0], w.mutateOptions())
		}
		assign(w, a, w.mutator, step, hasWork)
	}
}

// onBytes starts one of the stages of the loop over byte strings.
func onBytes(step func(*mutate.Loop) error, hasWork func(*mutate.Loop) bool) func(*worker, *arm) {
	return func(w *worker, a *arm) {
		if w.loop == nil {
			w.reader.Minors = true
			w.loop = mutate.NewLoop(w, w.runner.processes[0], mutate.LoopOptions{
				Options: w.mutateOptions(), Corpus: w.corpus, Reader: &w.reader, MaxBytes: w.Program.MaxBytes, WideLimits: w.wideLimits(),
			})
		}
		assign(w, a, w.loop, step, hasWork)
	}
}

// assign makes an arm of one method of a search. Without hasWork it always has.
func assign[T interface{ Adopt() error }](w *worker, a *arm, search T, step func(T) error, hasWork func(T) bool) {
	a.reader, a.step = &w.reader, func() error { return step(search) }
	switch {
	case hasWork == nil:
	case w.Strategies.HasAny(byMutation):
		a.ready = func() bool { return hasWork(search) }
	default: // Mutation is not there to take in what the other searches find.
		a.ready = func() bool { return hasWork(search) || w.corpus.Waiting(a.reader) }
		a.step = func() error {
			if err := search.Adopt(); err != nil || !hasWork(search) {
				return err
			}
			return step(search)
		}
	}
}

// runStraight makes an arm of straight-line code, which sleeps while it is idle and the corpus has nothing new.
func (w *worker) runStraight(a *arm, run func() error) {
	a.ready = func() bool { return !a.asleep || w.corpus.Waiting(a.reader) }
	w.cleanups = append(w.cleanups, w.schedule.suspendable(a, run))
}

func (w *worker) paperOptions() paper.Options {
	return paper.Options{Seed: w.Seed, Limits: w.Limits, Memory: w.memory / 6}
}

func startPaper(w *worker, a *arm) {
	options := w.paperOptions()
	options.Extended, options.Dependencies = true, w.dependencies()
	options.Clock = func() time.Duration { return w.schedule.timeOf(a) }
	search := paper.New(w, options)
	a.analyses = search.Figures
	w.runStraight(a, search.Run)
}

func (w *worker) solverOptions() solve.Options {
	return solve.Options{
		Context: w.ctx, Solver: w.Solver, Seed: w.Seed, Limits: w.Limits, Memory: w.memory / 3, Program: w.Program,
		Start: func() (*target.Process, error) {
			defer w.schedule.excuse(time.Now())
			executable, err := w.builder.tracing()
			if err != nil {
				return nil, err
			}
			return w.newProcess(executable)
		},
	}
}

// runTracing is runStraight for a search that the others can do without, should the tracing build fail.
func (w *worker) runTracing(a *arm, run func() error) {
	w.runStraight(a, func() error {
		if err := run(); !errors.Is(err, errNoTracing) {
			return err
		}
		return nil
	})
}

func startSolver(w *worker, a *arm) {
	w.solver = solve.New(w, w.solverOptions())
	w.cleanups = append(w.cleanups, w.solver.Close)
	a.analyses = w.solver.Figures
	w.runTracing(a, w.solver.Run)
}

func startRounds(w *worker, a *arm) {
	a.exact = true
	w.runTracing(a, func() error { return solve.Rounds(w, w.solverOptions()) })
}
