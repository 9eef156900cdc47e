// Package trace describes one run of the program under test: its limits and what comes out of it.
package trace

import (
	"context"
	"slices"
	"time"

	"seltzer/fuzz/input"
)

// Termination is how a run ended: one of the paper's four kinds.
type Termination uint8

// The kinds of termination. The runtime uses the same numbers.
const (
	Normal            Termination = iota // main returned, or exit was called
	Crash                                // a signal, abort or a failed assertion
	Timeout                              // out of steps or time
	BoundaryViolation                    // past the limit on trace, stack, input or memory
)

// Limits bounds one run. A full trace or a deep stack stops the recording, the rest stop the run.
type Limits struct {
	TraceLength int           // records
	StackSize   int           // nested calls
	InputBytes  int           // bytes read, by the sizes of their kinds
	Steps       int64         // loop iterations and calls, weighted by the size of their code
	Time        time.Duration // wall time, for runs that block or stay in libc
	Memory      int64         // bytes of heap
	Fill        byte          // what the program reads once the input is used up
}

// Result is the outcome of one run.
type Result struct {
	// Input is what the program read, with normalized values: the given input, cut or extended.
	Input input.Input
	Trace []Record
	// NewGoals lists the goals that the run covered better than Batch.Covered knew them.
	NewGoals    []uint32
	Termination Termination
	Steps       int64
	// Cut says that a limit stopped the program, and not only the recording.
	Cut bool
	// Rejected says that a harness has asked that the input be kept out of the corpus.
	Rejected bool
	Fault    Fault
}

// Clone returns a copy that shares no memory with r.
func (r *Result) Clone() Result {
	clone := *r
	clone.Input, clone.Trace, clone.NewGoals = r.Input.Clone(), slices.Clone(r.Trace), slices.Clone(r.NewGoals)
	return clone
}

// Coverage says how well a goal is covered. The runtime uses the same numbers.
type Coverage uint8

// TestCov drops a test that dies of a signal or never ends, so a goal that only such a test covers
// is still worth a better one.
const (
	Open    Coverage = iota
	Fragile          // by a run that died of a signal or was stopped
	Clean            // by a run that ended by itself, or at the end of its input
)

// Filter thins out the traces of runs that probe one path, most of which say nothing new. A trace is
// whole up to the first record that differs from Path or lies past its end. After that record it
// leaves out the sites that Skip marks.
type Filter struct {
	Path []uint64 // the Key of each record
	Skip []bool   // by site; those past its end are not skipped
}

// Batch is a list of inputs to run under the same limits.
type Batch struct {
	Inputs []input.Input
	Limits Limits
	// Covered has an element for each goal of the program. Nil means that all are open.
	Covered []Coverage
	Filter  *Filter // nil for whole traces
}

// Visitor receives the result of Inputs[i], and returns false to drop the rest of the batch.
// The result and its slices are valid only during the call.
type Visitor func(i int, result *Result) bool

// Executor runs inputs, each from the program's initial state. It is not safe for concurrent use.
type Executor interface {
	// Execute visits the results in the order of their inputs. A program that crashes or hangs
	// is a result, not an error.
	Execute(ctx context.Context, batch *Batch, visit Visitor) error
}
