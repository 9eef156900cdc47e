package mutate

import (
	"slices"
	"time"

	"seltzer/fuzz/target"
)

const (
	// Each level allows eight times the steps and values of the one below. The top one runs for about
	// a second, and validators do not wait much longer.
	levels     = 5
	levelShift = 3
	mostSteps  = 400_000_000
	// stepTime is a pessimistic guess, for the quick build.
	stepTime = 4 * time.Nanosecond
	// Only the latest inputs that hit a limit are kept.
	mostLimited = 64
)

// widening keeps the inputs that hit a limit. Every level gets the same time, so an endless loop
// costs a bounded share, and a long run is found as soon as the budget can afford it.
type widening struct {
	limited []*entry
	pending [levels][]*entry // not yet run at this level, newest last
	spent   [levels]time.Duration
}

func (w *widening) add(e *entry) {
	w.limited = appendBounded(w.limited, e)
	for level := range levels {
		if levelSteps(level) > e.steps && levelValues(level) > len(e.slots) {
			w.pending[level] = appendBounded(w.pending[level], e)
			break
		}
	}
}

func appendBounded(list []*entry, e *entry) []*entry {
	// What long runs read would otherwise pile up here.
	if len(list) == mostLimited || len(list) > 1 && len(e.slots) > baseValues*mostLimited {
		list = slices.Delete(list, 0, 1)
	}
	return append(list, e)
}

func levelSteps(level int) int64 { return min(int64(baseSteps)<<(levelShift*(level+1)), mostSteps) }
func levelValues(level int) int  { return min(baseValues<<(levelShift*(level+1)), target.MaxValues) }

// CanWiden says whether Widen has work.
func (f *Fuzzer) CanWiden() bool { return len(f.widening.limited) > 0 }

// chooseLevel counts the cost of the next run in, so that a dear level waits until the cheap ones have
// had as much time as it will take. One that an input is climbing to waits less.
func (f *Fuzzer) chooseLevel() int {
	w := &f.widening
	best, least := 0, time.Duration(0)
	for level := range levels {
		cost := time.Duration(levelSteps(level)) * stepTime
		if level > 0 && cost > f.host.Remaining()/2 {
			break
		}
		due := w.spent[level] + cost
		if len(w.pending[level]) > 0 {
			due = w.spent[level] + cost/16
		}
		if level == 0 || due < least {
			best, least = level, due
		}
	}
	return best
}

// Widen runs an input that hit a limit, or mutants of it, under wider limits.
func (f *Fuzzer) Widen() error {
	w := &f.widening
	level := f.chooseLevel()
	defer func(start time.Time) { w.spent[level] += time.Since(start) }(time.Now())
	job := &target.Exploration{Limits: f.limits(levelSteps(level)), Values: levelValues(level), Budget: levelSteps(level)}
	job.Limits.Time = max(job.Limits.Time, time.Duration(job.Limits.Steps)*stepTime)

	pending := w.pending[level]
	if len(pending) == 0 {
		parent := w.limited[f.random.IntN(len(w.limited))].slots
		job.Parent = parent[:min(len(parent), job.Values)]
		job.Focus = min(len(job.Parent), 1+f.random.IntN(manyValues))
		_, err := f.explore(job, nil)
		return err
	}
	e := pending[len(pending)-1]
	w.pending[level] = pending[:len(pending)-1]
	job.Manner, job.Parent, job.MaxRuns = target.Repeat, e.slots, 1
	_, err := f.explore(job, func(wider *entry) {
		// One that found something has been admitted, and so added, already.
		if wider.limited() && wider.leads == 0 && level+1 < levels {
			w.pending[level+1] = appendBounded(w.pending[level+1], wider)
		}
	})
	return err
}
