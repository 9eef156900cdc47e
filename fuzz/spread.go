package fuzz

import (
	"context"
	"errors"
	"slices"
	"sync"

	"seltzer/fuzz/target"
	"seltzer/fuzz/trace"
)

// Waking another core costs as much as this many short runs.
const leastShare = 16

// spread is a trace.Executor that parts each batch among several local processes.
type spread struct{ processes []*target.Process }

func newSpread(e *engine) (*spread, error) {
	s := &spread{}
	for range e.Jobs {
		process, err := target.New(e.Executable, e.Program, e.Limits.Memory)
		if err != nil {
			s.close()
			return nil, err
		}
		s.processes = append(s.processes, process)
	}
	return s, nil
}

func (s *spread) close() {
	for _, process := range s.processes {
		process.Close()
	}
}

func (s *spread) replace(executable target.Executable) {
	for _, process := range s.processes {
		process.Replace(executable)
	}
}

// Execute visits the first share as it runs, and keeps the others' results until their turn.
func (s *spread) Execute(ctx context.Context, batch *trace.Batch, visit trace.Visitor) error {
	size := max((len(batch.Inputs)+len(s.processes)-1)/len(s.processes), leastShare)
	shares := slices.Collect(slices.Chunk(batch.Inputs, size))
	kept, errs := make([][]trace.Result, len(shares)), make([]error, len(shares))
	wantsMore := true
	run := func(n int) {
		share := *batch
		share.Inputs = shares[n]
		errs[n] = s.processes[n].Execute(ctx, &share, func(i int, result *trace.Result) bool {
			if n == 0 {
				wantsMore = visit(i, result)
				return wantsMore
			}
			kept[n] = append(kept[n], result.Clone())
			return true
		})
	}
	var running sync.WaitGroup
	for n := len(shares) - 1; n > 0; n-- {
		running.Go(func() { run(n) })
	}
	if len(shares) > 0 {
		run(0)
	}
	running.Wait()
	for n := 1; n < len(shares) && errs[n-1] == nil; n++ {
		for i := 0; i < len(kept[n]) && wantsMore; i++ {
			wantsMore = visit(n*size+i, &kept[n][i])
		}
	}
	return errors.Join(errs...)
}
