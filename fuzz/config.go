package fuzz

import (
	"cmp"
	"context"
	"syscall"
	"time"

	"seltzer/fuzz/goal"
	"seltzer/fuzz/input"
	"seltzer/fuzz/program"
	"seltzer/fuzz/target"
	"seltzer/fuzz/trace"
)

// Strategies selects the searches. Paper alone has none of the additions, and repeats itself for a seed.
type Strategies struct {
	Paper, Mutate, Solve bool
}

func (s Strategies) includes(other Strategies) bool {
	return s.Paper && other.Paper || s.Mutate && other.Mutate || s.Solve && other.Solve
}

// Builds makes the further executables of a program, which the engine asks for when the budget
// repays them. A nil function means that there is no such build.
type Builds struct {
	Optimized func(context.Context) (target.Executable, error)
	// OptimizedAt, if set, optimizes only the functions that hold some sites. A large program is built so.
	OptimizedAt func(ctx context.Context, sites []uint32) (target.Executable, error)
	Tracing     func(context.Context) (target.Executable, error)
	// QuickTime is how long the first build took, from which the engine estimates the others.
	QuickTime time.Duration
}

// Optimizer holds the limits of the paper's optimizer.
type Optimizer struct {
	Limits trace.Limits
	Time   time.Duration // for all its runs together; zero means a tenth of the budget
}

// Hit is a test that claims a wanted goal of a kind that is not coverage.
type Hit struct {
	Test goal.Test
	Goal uint32
	Kind goal.Kind
}

// Crash is an input that a fresh process has seen die of a signal. A failed assertion is SIGABRT.
type Crash struct {
	Input  input.Input
	Signal syscall.Signal
	Cause  trace.Cause
}

// Config describes one search of one program.
type Config struct {
	Program    *program.Program
	Executable target.Executable
	Builds     Builds
	// Remote, if set, runs the traced batches in place of the local executable.
	Remote trace.Executor
	// Solver is the path of Z3. Without it, Strategies.Solve is ignored.
	Solver string

	// Objective is what the search seeks. If it is zero, SeekError chooses between goal.Error and goal.Branches.
	Objective goal.Objective
	SeekError bool
	// Repeatable leaves out the tests that rest on luck.
	Repeatable bool
	// Dictionary holds words for inputs of bytes, beside those that the program has.
	Dictionary [][]byte

	Strategies Strategies
	Seed       uint64
	// Start holds inputs to run first, such as the tests of an earlier suite.
	Start     []input.Input
	Limits    trace.Limits
	Optimizer Optimizer

	Jobs          int   // cores to use; zero means one
	MaxExecutions int64 // zero means no limit
	Memory        int64 // bytes for the engine and all its processes
	// Remaining tells how much CPU time is left. The search ends when its context does.
	Remaining func() time.Duration

	// Save receives each test that adds coverage, and at least one test in all. If it returns true, the
	// search ends with ErrorReached; an error ends it too. Calls of it and of the next three never overlap.
	Save func(goal.Test) (done bool, err error)
	// Prove, if set, receives each hit, gives it the objective's proof, and keeps it if it holds. After
	// false the search looks for another hit. If it is nil, Save receives the hits, and proves them by true.
	Prove func(Hit) (holds bool, err error)
	// Crashed, if set, receives one short input for each instruction at which runs die of a signal, fail
	// an assertion or call abort, whether or not it covers anything new.
	Crashed func(Crash) error
	// SaveGuess, if set, receives in place of Save the tests that read uninitialised memory. A replay
	// may cover other goals than their Goals, so they are worth keeping even if others have all of those.
	SaveGuess func(goal.Test) error
	// SaveExtra, if set, receives in place of Save the tests that are the first to run an inlined copy of a
	// condition. They, too, are worth keeping even if others have all their Goals.
	SaveExtra func(goal.Test) error
	// Progress, if set, is called a few times a second. Calls never overlap.
	Progress func(Progress)
	// Warn, if set, receives one line for each thing that the user should know.
	Warn func(string)
}

// withDefaults fills in what the caller may leave out.
func (c Config) withDefaults() Config {
	c.Strategies.Solve = c.Strategies.Solve && c.Solver != "" && c.Builds.Tracing != nil
	c.Jobs = max(c.Jobs, 1)
	c.Memory = cmp.Or(c.Memory, 2<<30)
	if c.SeekError {
		c.Objective = cmp.Or(c.Objective, goal.Error)
	}
	c.Objective = cmp.Or(c.Objective, goal.Branches)
	if c.Remaining == nil {
		c.Remaining = func() time.Duration { return time.Hour }
	}
	if c.Prove == nil {
		c.Prove = func(hit Hit) (bool, error) { return c.Save(hit.Test) }
	}
	if c.Warn == nil {
		c.Warn = func(string) {}
	}
	return c
}

// DefaultLimits returns the limits of one traced run. The searches past the paper widen them.
func DefaultLimits() trace.Limits {
	return trace.Limits{
		TraceLength: 10_000,
		StackSize:   256,
		InputBytes:  8 << 10,
		Steps:       200_000,
		Time:        time.Second,
		Memory:      256 << 20,
	}
}

// DefaultOptimizer returns limits as wide as a validator can replay in about a second.
func DefaultOptimizer() Optimizer {
	limits := DefaultLimits()
	limits.TraceLength = 1 << 20
	limits.StackSize = 1 << 20
	limits.InputBytes = 8 << 20
	limits.Steps = 200_000_000
	limits.Time = 2 * time.Second
	return Optimizer{Limits: limits}
}
