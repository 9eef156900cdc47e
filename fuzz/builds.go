package fuzz

import (
	"strings"
	"sync"
	"time"

	"seltzer/fuzz/target"
)

// What the further builds cost, in multiples of the quick one.
const (
	optimizedCost = 5
	tracingCost   = 3
)

// optimizedBuild is made once, by whichever worker first finds it worth its cost.
type optimizedBuild struct {
	once       sync.Once
	executable target.Executable
	err        error
}

// upgrade changes to the optimized build, which runs two to three times as fast, once the search has
// gone on for a part of what that build costs and the rest of the budget will repay it.
func (w *worker) upgrade() error {
	cost := optimizedCost * w.Builds.QuickTime
	if w.upgraded || w.Builds.Optimized == nil || time.Since(w.began) < cost/2 {
		return nil
	}
	w.upgraded = true
	// The builds may differ on undefined behaviour, and a run that must repeat itself cannot let the
	// clock choose between them.
	if w.Remaining() < 3*cost || w.paperAlone() && (w.MaxExecutions > 0 || w.Remote != nil) {
		return nil
	}
	b := &w.optimized
	b.once.Do(func() {
		if b.executable, b.err = w.Builds.Optimized(w.ctx); b.err != nil && w.ctx.Err() == nil {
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
