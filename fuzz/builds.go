package fuzz

import (
	"context"
	"errors"
	"strings"
	"sync"
	"time"

	"seltzer/fuzz/target"
)

// The further builds cost a multiple of the quick one. The multiple grows with the program, since for a
// small one most of the time goes into starting the compiler and the linker.
const (
	smallOptimizedCost, largeOptimizedCost = 2.5, 11
	smallTracingCost, largeTracingCost     = 1.5, 6
	largeProgramSites                      = 3000
	// A build that takes this many times its estimate is given up.
	buildPatience = 5
)

func (e *engine) buildCost(small, large float64) time.Duration {
	size := min(float64(len(e.Program.Sites))/largeProgramSites, 1)
	return seconds((small + (large-small)*size) * e.Builds.QuickTime.Seconds())
}

// build makes a further build, unless that takes so long that the search would lose by it.
func (e *engine) build(compile func(context.Context) (target.Executable, error), cost time.Duration) (target.Executable, error) {
	ctx, cancel := context.WithTimeoutCause(e.ctx, max(buildPatience*cost, e.Remaining()/2), errors.New("it takes too long"))
	defer cancel()
	executable, err := compile(ctx)
	if err != nil && ctx.Err() != nil {
		err = context.Cause(ctx)
	}
	return executable, err
}

// optimizedBuild is made once, by whichever worker first finds it worth its cost.
type optimizedBuild struct {
	once       sync.Once
	executable target.Executable
	err        error
}

// repays says whether enough of the budget is left to win back the cost of the optimized build.
func (e *engine) repays(cost time.Duration) bool { return e.Remaining() >= 4*cost }

// upgrade changes to the optimized build, which runs two to three times as fast, once the search has
// gone on for a part of what that build costs and the rest of the budget will repay it.
func (w *worker) upgrade() error {
	cost := w.buildCost(smallOptimizedCost, largeOptimizedCost)
	early := time.Since(w.began) < cost/2
	if w.Strategies.Solve {
		early = seconds(w.schedule.elapsed) < cost // The solver has its chance first.
	}
	if w.upgraded || w.Builds.Optimized == nil || early {
		return nil
	}
	w.upgraded = true
	// The builds may differ on undefined behaviour, and a run that must repeat itself cannot let the
	// clock choose between them.
	if !w.repays(cost) || w.paperAlone() && (w.MaxExecutions > 0 || w.Remote != nil) {
		return nil
	}
	b := &w.optimized
	b.once.Do(func() {
		if b.executable, b.err = w.build(w.Builds.Optimized, cost); b.err != nil && w.ctx.Err() == nil {
			w.warn("going on with the quick build, since the optimized one failed: " + firstLine(b.err))
		}
	})
	if b.err == nil {
		w.process.Replace(b.executable)
		if w.helpers != nil {
			w.helpers.replace(b.executable)
		}
	}
	return w.ctx.Err()
}

func firstLine(err error) string {
	line, _, _ := strings.Cut(err.Error(), "\n")
	return line
}
