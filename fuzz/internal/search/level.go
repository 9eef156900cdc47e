package search

import (
	"time"

	"seltzer/fuzz/trace"
)

// Level is a rung of the ladder that a run climbs when a limit cuts it short. Level 0 is the user's limits.
type Level uint8

// TopLevel runs for about a second under the default limits, and validators do not wait much longer.
const TopLevel Level = 4

const (
	// Each level allows eight times as much as the one below, so a whole climb costs little more than its last run.
	levelShift = 3
	// Memory only doubles, and at most so often, since all processes of a search share one limit.
	mostMemoryShift = 2
	mostSteps       = 400_000_000
	// StepTime is a pessimistic guess at the time of one step, for the quick build.
	StepTime = 4 * time.Nanosecond
)

// Widen returns the limits of the level, given those of level 0.
func (l Level) Widen(base trace.Limits) trace.Limits {
	shift := levelShift * l
	wide := base
	// The trace widens only once, since each record of it may become a node of the paper's tree.
	wide.TraceLength <<= min(shift, levelShift)
	wide.StackSize <<= shift
	wide.InputBytes <<= shift
	wide.Memory <<= min(l, mostMemoryShift)
	wide.Steps = max(base.Steps, min(min(base.Steps, mostSteps)<<shift, mostSteps))
	wide.Time = max(base.Time, time.Duration(min(wide.Steps, mostSteps))*StepTime)
	return wide
}

// HitLimit reports whether a run that ended so might show more at a higher level.
func HitLimit(ending trace.Termination) bool {
	return ending == trace.Timeout || ending == trace.BoundaryViolation
}
