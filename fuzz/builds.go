package fuzz

import (
	"context"
	"errors"
	"strings"
	"sync/atomic"
	"time"

	"seltzer/fuzz/target"
)

// The further builds cost a multiple of the quick one. The multiple grows with the program, since for a
// small one most of the time goes into starting the compiler and the linker.
const (
	smallOptimizedCost, largeOptimizedCost = 2.5, 11
	smallTracingCost, largeTracingCost     = 1.5, 3
	largeProgramSites                      = 3000
	// Optimizing a part of the program costs some quick builds for reading the whole, and its share of some more.
	overlayCost, wholeOverlayCost = 0.8, 5
	// Below this many sites, choosing among the functions would save next to nothing.
	leastOverlaidSites = 300
	// The optimized code runs two to three times as fast, so it needs this many times its cost to pay.
	repayment    = 3
	creepPerCost = 4
	// A build that takes this many times its estimate is given up.
	buildPatience = 5
	// A target that takes longer to start has a set-up, and not only a busy machine.
	slowStart = 100 * time.Millisecond
)

// builder makes the further builds, and says when each is worth its cost. The first worker drives it.
type builder struct {
	*engine
	heat        heatMap
	nextLook    time.Duration // the time searched at which to think of optimizing again
	settled     bool          // there will be no further optimized build
	cannotTrace bool
	setUpTime   time.Duration // of the program, which each build does again
	optimized   atomic.Pointer[target.Executable]
}

func (b *builder) cost(small, large float64) time.Duration {
	size := min(float64(len(b.Program.Sites))/largeProgramSites, 1)
	return seconds((small+(large-small)*size)*b.Builds.QuickTime.Seconds()) + b.setUpTime
}

func (b *builder) optimizedCost() time.Duration {
	return b.cost(smallOptimizedCost, largeOptimizedCost)
}
func (b *builder) tracingCost() time.Duration { return b.cost(smallTracingCost, largeTracingCost) }

// optimizeIfDue makes an optimized build once the search has lost as much for want of one as that will cost.
func (b *builder) optimizeIfDue(s *schedule, process *target.Process) {
	if process.StartTime > slowStart {
		b.setUpTime = process.StartTime
	}
	searched := s.ranNatively()
	if b.settled || searched < b.nextLook || b.Builds.Optimized == nil {
		return
	}
	cost, gain := b.optimizedCost(), 1.0
	compile := func(ctx context.Context) (target.Executable, error) { return b.Builds.Optimized(ctx, nil) }
	inParts := b.Strategies.HasAny(Mutate) && len(b.Program.Sites) >= leastOverlaidSites
	if inParts {
		if b.heat == nil {
			b.heat = newHeatMap(b.Program)
		}
		b.heat.add(process.TakeHeat())
		chosen := b.heat.choose()
		share := float64(chosen.sites) / float64(len(b.Program.Sites))
		cost, gain = seconds((overlayCost+share*wholeOverlayCost)*b.Builds.QuickTime.Seconds())+b.setUpTime, chosen.gain
		compile = func(ctx context.Context) (target.Executable, error) {
			return b.Builds.Optimized(ctx, b.heat.adopt(chosen))
		}
		b.nextLook = searched + max(b.Builds.QuickTime/2, searched/8)
	}
	wait := cost / 2
	if b.Strategies.HasAny(Solve) && !b.Objective.IsSpread() {
		wait = cost // The solver has its chance first.
	}
	ahead := b.Remaining().Seconds() * searched.Seconds() / s.searched().Seconds()
	if gain*searched.Seconds() < wait.Seconds() || gain*ahead < repayment*cost.Seconds() {
		return
	}
	executable, err := b.build(compile, cost)
	b.settled = !inParts || err != nil
	if err == nil {
		b.optimized.Store(&executable)
	} else if b.ctx.Err() == nil {
		b.Warn("going on with the quick build, since the optimized one failed: " + firstLine(err))
	}
}

// tracingIsDue says that the cheap searches have stalled for half as long as the tracing build will
// take, or have crept on for much longer than that, and that enough is left to repay the build. On the way
// to a hit, creeping counts for nothing.
func (b *builder) tracingIsDue(s *schedule) bool {
	cost, remaining := b.tracingCost(), b.Remaining()
	creep := min(creepPerCost*cost, remaining/3)
	if !b.Objective.SeeksCoverage() {
		creep = cost / 2
	}
	gains := b.Objective.SeeksCoverage() && s.keepsPace()
	stalled := s.stalledFor() > cost/2 || s.searched() > creep && !gains
	return stalled && remaining > 2*cost
}

var errNoTracing = errors.New("there is no tracing build")

// tracing tries only once to make its build.
func (b *builder) tracing() (target.Executable, error) {
	if b.cannotTrace {
		return target.Executable{}, errNoTracing
	}
	executable, err := b.build(b.Builds.Tracing, b.tracingCost())
	if b.cannotTrace = err != nil && b.ctx.Err() == nil; b.cannotTrace {
		b.Warn("going on without the solver: " + firstLine(err))
		return executable, errNoTracing
	}
	return executable, err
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
