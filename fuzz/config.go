package fuzz

import (
	"cmp"
	"context"
	"syscall"
	"time"

	"seltzer/fuzz/corpus"
	"seltzer/fuzz/goal"
	"seltzer/fuzz/input"
	"seltzer/fuzz/ledger"
	"seltzer/fuzz/program"
	"seltzer/fuzz/target"
	"seltzer/fuzz/trace"
)

// Builds makes the further executables of a program, which the engine asks for when the budget
// repays them. A nil function means that there is no such build.
type Builds struct {
	// Optimized optimizes the functions that hold some sites, or with none the whole program.
	Optimized func(ctx context.Context, sites []uint32) (target.Executable, error)
	Tracing   func(context.Context) (target.Executable, error)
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

// Crash is an input that a fresh process has seen die of a signal, fail a check, or leak. A failed assertion is SIGABRT.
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
	// Solver is the path of Z3. Without it, the searches of Solve are left out.
	Solver string

	// Objective is what the search seeks. Zero means goal.Branches.
	Objective goal.Objective
	// Policy says which tests the suite needs. Nil means ledger.Steady.
	Policy ledger.Policy
	// Patience, unless it is zero, ends a search that has all its coverage after that much more time for
	// faults, and as much again as it has taken.
	Patience time.Duration
	// Endless has the search go on once it has every goal.
	Endless bool
	// Explain asks for the reasons why goals stay open.
	Explain bool
	// Dictionary holds words for inputs of bytes, beside those that the program has.
	Dictionary [][]byte

	Strategies Strategies
	Seed       uint64
	// RestartsAfter is the time from which a stalled search also starts afresh. Zero means a minute.
	RestartsAfter time.Duration
	// Resumed holds the tests that the suite has from an earlier run. They are run first, and then the Seeds,
	// of which Raw makes inputs. Neither is cut short by MaxExecutions.
	Resumed []goal.Test
	Seeds   *corpus.Seeds
	Raw     func([]byte) input.Input
	// Folder, if set, gets the corpus.
	Folder *corpus.Folder

	Limits    trace.Limits
	Optimizer Optimizer

	Jobs          int   // cores to use; zero means one
	MaxExecutions int64 // zero means no limit
	Memory        int64 // bytes for the engine and all its processes
	// Remaining tells how much CPU time is left. The search ends when its context does.
	Remaining func() time.Duration

	// Save receives each test that adds coverage. One that is pinned is worth keeping even if others have all its
	// goals. An error from it, or from the next two, ends the search.
	Save func(test goal.Test, pinned bool) error
	// Prove receives each hit, gives it the objective's proof, and keeps it if it holds. After false the
	// search looks for another hit. Calls of Prove and Crashed go on beside the search, and after it until
	// there is no backlog. They never overlap each other.
	Prove func(hit Hit, backlog int) (holds bool, err error)
	// Crashed, if set, receives one input for each instruction at which runs die of a signal, fail
	// an assertion or call abort, whether or not it covers anything new.
	Crashed func(crash Crash, backlog int) error
	// Screen, if set, receives from any goroutine each input that the corpus keeps, and some of those that run out of time.
	Screen func(in input.Input, slow bool)
	// Progress, if set, is called a few times a second. Calls never overlap.
	Progress func(Progress)
	// Warn, if set, receives one line for each thing that the user should know.
	Warn func(string)
}

// withDefaults fills in what the caller may leave out.
func (c Config) withDefaults() Config {
	if c.Solver == "" || c.Builds.Tracing == nil {
		c.Strategies &^= Solve
	}
	c.RestartsAfter = cmp.Or(c.RestartsAfter, restartsAfter)
	c.Jobs = max(c.Jobs, 1)
	c.Memory = cmp.Or(c.Memory, 2<<30)
	// Several targets hold a heap at once: those of the search, of the replays and of the solver.
	c.Limits.Memory = min(c.Limits.Memory, c.Memory/targetMemoryDivisor)
	c.Optimizer.Limits.Memory = min(c.Optimizer.Limits.Memory, c.Memory/targetMemoryDivisor)
	if c.Policy == nil {
		c.Policy = ledger.Steady{}
	}
	c.Objective = cmp.Or(c.Objective, goal.Branches)
	if c.Remaining == nil {
		c.Remaining = func() time.Duration { return time.Hour }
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
