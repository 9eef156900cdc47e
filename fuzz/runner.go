package fuzz

import (
	"context"
	"slices"
	"time"

	"seltzer/fuzz/input"
	"seltzer/fuzz/internal/search"
	"seltzer/fuzz/target"
	"seltzer/fuzz/trace"
)

// A wild write can bend a target without killing it, so none is kept for long. A restart costs 3 ms, and the program's set-up.
const (
	targetLifetime   = 5 * time.Second
	lifetimePerStart = 20
)

// The searches themselves need the rest of the memory.
const targetMemoryDivisor = 4

// runner holds the processes in which one worker runs the program.
type runner struct {
	// processes has one for each core that shares the worker's traced batches. The first also explores.
	processes []*target.Process
	remote    trace.Executor // runs the traced batches in their place, or is nil
	startedAt time.Time
}

// widestMemory is what a run may use at the top level, as far as the limit for the whole search has room.
func (e *engine) widestMemory() int64 {
	return max(e.Limits.Memory, min(search.TopLevel.Widen(e.Limits).Memory, e.Memory/int64(targetMemoryDivisor*e.Jobs)))
}

// wideLimits are for an input whose cost is not known, or is known to be worth it.
func (e *engine) wideLimits() trace.Limits {
	limits := e.Limits
	limits.Memory, limits.InputBytes = e.widestMemory(), 8*target.MaxValues
	limits.Steps, limits.Time = max(limits.Steps, e.Optimizer.Limits.Steps), max(limits.Time, e.Optimizer.Limits.Time)
	return limits
}

func (e *engine) newProcess(executable target.Executable) (*target.Process, error) {
	process, err := target.New(executable, e.Program, e.widestMemory())
	if err != nil {
		return nil, err
	}
	process.Excuse(e.excuses.list)
	process.Follow(e.Policy.Rules())
	return process, nil
}

func newRunner(e *engine, cores int, remote trace.Executor) (*runner, error) {
	r := &runner{remote: remote, startedAt: time.Now()}
	for range cores {
		process, err := e.newProcess(e.Executable)
		if err != nil {
			r.close()
			return nil, err
		}
		r.processes = append(r.processes, process)
	}
	return r, nil
}

func (r *runner) close() {
	for _, process := range r.processes {
		process.Close()
	}
}

func (r *runner) restart() {
	for _, process := range r.processes {
		process.Restart()
	}
	r.startedAt = time.Now()
}

func (r *runner) replace(executable target.Executable) {
	for _, process := range r.processes {
		process.Replace(executable)
	}
}

func (r *runner) retireIfOld() {
	lifetime := targetLifetime
	for _, process := range r.processes {
		lifetime = max(lifetime, lifetimePerStart*process.StartTime)
	}
	if time.Since(r.startedAt) > lifetime {
		r.restart()
	}
}

func (r *runner) execute(ctx context.Context, batch *trace.Batch, visit trace.Visitor) error {
	r.retireIfOld()
	switch {
	case r.remote != nil && !slices.ContainsFunc(batch.Inputs, func(in input.Input) bool { return in.Bytes != nil }):
		return r.remote.Execute(ctx, batch, visit)
	case len(r.processes) > 1:
		return spread(ctx, r.processes, batch, visit)
	default:
		return r.processes[0].Execute(ctx, batch, visit)
	}
}

func (r *runner) explore(ctx context.Context, e *target.Exploration, visit func(*target.Find)) (target.Runs, error) {
	r.retireIfOld()
	return r.processes[0].Explore(ctx, e, visit)
}

func (r *runner) move(ctx context.Context, batch *target.Moves, visit func(int, *target.Arrival)) (int, error) {
	r.retireIfOld()
	return r.processes[0].Move(ctx, batch, visit)
}
