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

// builder makes the further builds, and says when each is worth its cost.
type builder struct {
	*engine
	optimizing sync.Once // by whichever worker first finds it due
	executable target.Executable
	made       bool
}

func (b *builder) cost(small, large float64) time.Duration {
	size := min(float64(len(b.Program.Sites))/largeProgramSites, 1)
	return seconds((small + (large-small)*size) * b.Builds.QuickTime.Seconds())
}

func (b *builder) optimizedCost(*view) time.Duration {
	return b.cost(smallOptimizedCost, largeOptimizedCost)
}
func (b *builder) tracingCost() time.Duration { return b.cost(smallTracingCost, largeTracingCost) }

// repays says whether enough of the budget is left to win back the cost of the optimized build, which
// runs two to three times as fast.
func (b *builder) repays(cost time.Duration) bool { return b.Remaining() >= 4*cost }

func (b *builder) optimizedIsDue(s *schedule, v *view) bool {
	cost := b.optimizedCost(v)
	wait := cost / 2
	if b.Strategies.Solve {
		wait = cost // The solver has its chance first.
	}
	return b.Builds.Optimized != nil && s.searched() >= wait && b.repays(cost)
}

// tracingIsDue says that the cheap searches have stalled for half as long as the tracing build will
// take, or have crept on for much longer than that, and that enough is left to repay the build. It also
// goes before the optimized build, which is dearer and only makes the creeping faster.
func (b *builder) tracingIsDue(s *schedule, v *view) bool {
	cost, remaining := b.tracingCost(), b.Remaining()
	creep := min(4*cost, remaining/3)
	if optimized := b.optimizedCost(v); b.repays(optimized) {
		creep = min(creep, optimized/2)
	}
	stalled := s.stalledFor() > cost/2 || s.searched() > creep
	return stalled && remaining > 2*cost
}

func (b *builder) optimized(v *view) (executable target.Executable, ok bool) {
	b.optimizing.Do(func() {
		var err error
		b.executable, err = b.build(b.Builds.Optimized, b.optimizedCost(v))
		if b.made = err == nil; !b.made && b.ctx.Err() == nil {
			b.Warn("going on with the quick build, since the optimized one failed: " + firstLine(err))
		}
	})
	return b.executable, b.made
}

func (b *builder) tracing() (target.Executable, error) {
	return b.build(b.Builds.Tracing, b.tracingCost())
}

// build makes a further build, unless that takes so long that the search would lose by it.
func (b *builder) build(compile func(context.Context) (target.Executable, error), cost time.Duration) (target.Executable, error) {
	ctx, cancel := context.WithTimeoutCause(b.ctx, max(buildPatience*cost, b.Remaining()/2), errors.New("it takes too long"))
	defer cancel()
	executable, err := compile(ctx)
	if err != nil && ctx.Err() != nil {
		err = context.Cause(ctx)
	}
	return executable, err
}

func firstLine(err error) string {
	line, _, _ := strings.Cut(err.Error(), "\n")
	return line
}
