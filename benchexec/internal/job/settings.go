package job

import (
	"io"
	"time"

	"seltzer/benchexec/internal/driver"
	"seltzer/benchexec/internal/finding"
	"seltzer/benchexec/internal/task"
	"seltzer/fuzz"
	"seltzer/fuzz/goal"
	"seltzer/fuzz/remote"
	"seltzer/fuzz/target/confine"
	"seltzer/fuzz/trace"
	"seltzer/llvmpass"
	"seltzer/llvmpass/source"
)

// AllStrategies names every search that this machine can run.
const AllStrategies = "auto"

// Settings describes one job.
type Settings struct {
	Task     *task.Task
	Property task.Property
	Source   llvmpass.Source
	// OwnCode says that the program is no task: it does not call __VERIFIER_nondet_ functions itself.
	OwnCode bool
	// BuildFlags is stored with the tests, for a replay.
	BuildFlags map[string][]string
	// Request says which inputs a driver is to make.
	Request driver.Request
	Output  string
	// LCOV, if set, is the tracefile to write.
	LCOV string
	// FailOnCrash says that the findings decide the exit status, so that each is worth its replay.
	FailOnCrash bool
	// Scope says what is a finding, and Known has those that fail no run.
	Scope finding.Scope
	Known []finding.Finding
	// LimitFlags is stored with the findings, for a replay.
	LimitFlags map[string]string
	// RecallLimits takes those that an earlier finding was stored with.
	RecallLimits func(stored map[string]string) (RecalledLimits, error)

	// TimeLimit bounds the CPU time of this process and all its descendants, with the time in which all of them sleep.
	TimeLimit time.Duration
	// WallTimeLimit is zero for none.
	WallTimeLimit time.Duration
	MemoryLimit   int64 // bytes, for all processes together
	// Patience, unless it is zero, is about how long faults are still sought once every branch is covered.
	Patience      time.Duration
	MaxExecutions int64 // zero means no limit
	Jobs          int

	// Strategy is the user's name for Strategies.
	Strategy   string
	Strategies fuzz.Strategies
	Seed       uint64
	Limits     trace.Limits
	Optimizer  fuzz.Optimizer
	// Repeatable leaves out the tests of a task that rest on luck. Own code gets none.
	Repeatable bool
	// Resume is an earlier suite to start from, or empty.
	Resume string
	// SeedFolders hold raw tests to start from, and Dictionary has words for them.
	SeedFolders []string
	Dictionary  [][]byte

	// Clang and Solver are names or paths. Empty means the ones on PATH.
	Clang, Solver string
	ForceQEMU     bool
	Rights        confine.Rights
	// Clients lists the addresses of clients, and Keys are made from the secret that they share.
	Clients []string
	Keys    *remote.Keys

	// Report, if set, writes the page of the run, which goes into ReportFile.
	Report func(io.Writer, *Outcome) error
	// Account, if set, writes what the page can be made from later, which goes into AccountFile.
	Account func(io.Writer, *Outcome) error
}

// RecalledLimits are those under which an earlier finding is replayed. Zero means the job's own.
type RecalledLimits struct {
	HangTime time.Duration
	Memory   int64
	// Flags has these and the job's LimitFlags.
	Flags map[string]string
}

// Unlimited is the TimeLimit of a campaign that runs until it is interrupted.
const Unlimited = 365 * 24 * time.Hour

// IsCampaign reports whether the job is on a program that seltzer cc has built. It then leaves a corpus in place
// of a suite, and shares its output folder with any others.
func (s Settings) IsCampaign() bool { return s.Source.Project != nil }

// Observer is told how a job is going. Calls may come from any goroutine.
type Observer interface {
	// Note receives one line for each thing that the user should know.
	Note(line string)
	// Progress is called when the search starts, and then a few times a second.
	Progress(Status)
}

// Status is the state of a job at one moment.
type Status struct {
	Elapsed, LastFind        time.Duration
	Executions               int64
	GoalsCovered, GoalsTotal int
	Tests                    int
	Findings                 []finding.Finding // all so far, each of which is on disk
}

// Outcome is what a job found.
type Outcome struct {
	Stats Stats
	// Goals has the place of each branch of the compiled program, where that is known.
	Goals map[uint32]source.Goal
	// Tests is the final suite, best first.
	Tests     []goal.Test
	Misses    []fuzz.Miss
	Obstacles []fuzz.Obstacle
	// Witnessed says that the violation witnesses were written.
	Witnessed bool
	// CorpusFiles counts those in CorpusFolder.
	CorpusFiles int
	// OthersFindings counts the findings of other programs in the output folder.
	OthersFindings int
}
