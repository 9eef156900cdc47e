package fuzz

import (
	"time"

	"seltzer/fuzz/internal/search"
)

// StopReason names why a search ended.
type StopReason string

// The reasons to stop.
const (
	Stopped         StopReason = "stopped" // the context ended; the caller knows why
	ExecutionLimit  StopReason = "execution_limit"
	AllGoalsCovered StopReason = "all_goals_covered"
	ErrorReached    StopReason = "error_reached"
	SearchExhausted StopReason = "search_exhausted" // no search has anything left to try
)

// Progress is the state of a search at one moment.
type Progress struct {
	// Executions counts runs of main from fresh state to its end.
	Executions int64
	// PartialExecutions counts runs that were resumed half-way, cut by a limit, or ended as hopeless.
	PartialExecutions int64
	GoalsCovered      int // coverage goals, whatever the search seeks
	// Forks counts the runs that needed one, the latest of them for the function ForkCause if that is known.
	Forks     int64
	ForkCause string
	// StartTime is how long a target takes to start, with the program's set-up.
	StartTime time.Duration
}

// Figures tells what one search or analysis cost and found.
type Figures = search.Figures

// Miss tells how near the search came to a branch that it did not cover.
type Miss struct {
	Goal uint32
	// Reached says that some run evaluated a condition that leads directly to the goal.
	Reached bool
	// Distance is then the least difference seen between the operands of that condition, or
	// negative if none was measured.
	Distance float64
}

// Stats is the outcome of a search.
type Stats struct {
	Progress
	StopReason StopReason
	// Searches has figures for each search: its calls are its turns, its successes its new goals.
	Searches map[string]Figures
	// Analyses has figures for the parts of the searches, such as the paper's four analyses.
	Analyses map[string]Figures
	// Misses and Obstacles are there if the search was to explain itself.
	Misses    []Miss
	Obstacles []Obstacle
	// Reachable counts the wanted goals of coverage that the program's graph leads to, and Unsteady
	// those that only runs which rest on luck have covered.
	Reachable, Unsteady int
	Seeds               int // that were run
	ReadStdin           bool
}
