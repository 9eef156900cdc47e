package fuzz

import (
	"sync/atomic"

	"seltzer/fuzz/target"
)

// executions counts the runs of all workers against the limit.
type executions struct {
	limit         int64 // zero means none
	full, partial atomic.Int64
}

// allow returns how many more runs the limit permits, up to wanted.
func (x *executions) allow(wanted int) (int, error) {
	if x.limit == 0 {
		return wanted, nil
	}
	left := x.limit - x.full.Load() - x.partial.Load()
	if left <= 0 {
		return 0, stop(ExecutionLimit)
	}
	return int(min(int64(wanted), left)), nil
}

func (x *executions) count(runs target.Runs) {
	x.full.Add(int64(runs.Full))
	x.partial.Add(int64(runs.Partial))
}
