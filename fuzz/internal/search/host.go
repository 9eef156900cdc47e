// Package search defines what the engine offers to each of its searches.
package search

import (
	"time"

	"seltzer/fuzz/input"
	"seltzer/fuzz/trace"
)

// Host is the engine as one search sees it. A search is straight-line code that runs until its
// host returns an error, and hands that error back. The host saves a test for each run that covers
// a goal, and may give the CPU to other searches inside any method that returns an error.
type Host interface {
	// Run executes the inputs and visits their results in order. Only visited runs count.
	Run(inputs []input.Input, limits trace.Limits, visit trace.Visitor) error
	// RunFiltered is Run for traces that are thinned out. A host may still hand back whole ones.
	RunFiltered(inputs []input.Input, limits trace.Limits, filter *trace.Filter, visit trace.Visitor) error
	// Yield lets other searches run if this one's turn is over. Work that does not call Run
	// should call it every few milliseconds.
	Yield() error
	// Idle says that the search has nothing to do, and returns once there are new entries.
	Idle() error
	// NewEntries returns the inputs with which other searches reached new code since the last
	// call. They have their kinds, and must not be changed.
	NewEntries() []input.Input
	// Taken reports whether any run has evaluated the site to the direction.
	Taken(site uint32, direction bool) bool
	// Distance is the number of blocks between that outcome of a site and the nearest open goal.
	// It returns false if no open goal can follow.
	Distance(site uint32, direction bool) (int, bool)
	// Remaining is the CPU time that the whole job has left.
	Remaining() time.Duration
}

// Figures is what a search reports of one of its parts, such as an analysis.
type Figures struct {
	Calls      int64   `json:"calls"`
	Executions int64   `json:"executions"`
	Seconds    float64 `json:"seconds"`
	Successes  int64   `json:"successes"`
}
