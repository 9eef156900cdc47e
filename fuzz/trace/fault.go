package trace

import "syscall"

// Cause is what ended a run that crashed. The runtime uses the same numbers.
type Cause uint8

// The causes of a crash.
const (
	BySignal    Cause = iota + 1 // from the processor or from libc, as for a double free
	ByAssertion                  // that failed
	ByAbort                      // which the program called itself
	ByCheck                      // of an access to memory; the address stands for its goal and its caller
	ByLeak                       // which ends nothing; the address stands for where the block was allocated
)

// Fault tells one crash from another, within one build. It is zero for a run that did not crash, and
// for one that took its process with it.
type Fault struct {
	Address uint32 // of the last instruction of the program, or zero
	Number  uint8  // of the signal
	Cause   Cause
}

// Signal is what a plain build dies of.
func (f Fault) Signal() syscall.Signal { return syscall.Signal(f.Number) }
