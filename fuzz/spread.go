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

// spread parts a batch among several processes. It visits the first share as it runs, and keeps the
// others' results until their turn.
func spread(ctx context.Context, processes []*target.Process, batch *trace.Batch, visit trace.Visitor) error {
	size := max((len(batch.Inputs)+len(processes)-1)/len(processes), leastShare)
	shares := slices.Collect(slices.Chunk(batch.Inputs, size))
	kept, errs := make([][]trace.Result, len(shares)), make([]error, len(shares))
	wantsMore := true
	run := func(n int) {
		share := *batch
		share.Inputs = shares[n]
		errs[n] = processes[n].Execute(ctx, &share, func(i int, result *trace.Result) bool {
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
