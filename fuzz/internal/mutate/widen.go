package mutate

import (
	"slices"
	"time"

	"seltzer/fuzz/internal/search"
	"seltzer/fuzz/target"
	"seltzer/fuzz/trace"
)

const (
	levels = int(search.TopLevel) + 1
	// A level's runs may read one value for each of so many bytes that it allows.
	bytesPerValue = 2
	// Only the latest inputs that hit a limit are kept.
	mostLimited = 64
	// A level that an input is climbing to waits for only this part of its cost.
	climbingDivisor = 16
)

// widening keeps the inputs that hit a limit. Every level gets the same time, so an endless loop
// costs a bounded share, and a long run is found as soon as the budget can afford it.
type widening struct {
	base    trace.Limits
	limited []*entry
	pending [levels][]*entry // not yet run at this level, newest last
	spent   [levels]time.Duration
}

func (w *widening) steps(level int) int64 { return search.Level(level).Widen(w.base).Steps }

func (w *widening) values(level int) int {
	return min(search.Level(level).Widen(w.base).InputBytes/bytesPerValue+1, target.MaxValues)
}

func (w *widening) add(e *entry) {
	w.limited = appendBounded(w.limited, e)
	for level := range levels {
		if w.steps(level) > e.steps && w.values(level) > len(e.slots) {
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

// CanWiden says whether Widen has work.
func (f *Fuzzer) CanWiden() bool { return len(f.widening.limited) > 0 }

// chooseLevel counts the cost of the next run in, so that a dear level waits until the cheap ones have
// had as much time as it will take. One that an input is climbing to waits less.
func (f *Fuzzer) chooseLevel() int {
	w := &f.widening
	best, least := 0, time.Duration(0)
	for level := range levels {
		cost := time.Duration(w.steps(level)) * search.StepTime
		if level > 0 && cost > f.host.Remaining()/2 {
			break
		}
		due := w.spent[level] + cost
		if len(w.pending[level]) > 0 {
			due = w.spent[level] + cost/climbingDivisor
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
	plan := &target.Exploration{Limits: search.Level(level).Widen(w.base), Values: w.values(level), Budget: w.steps(level)}

	pending := w.pending[level]
	if len(pending) == 0 {
		parent := w.limited[f.random.IntN(len(w.limited))].slots
		plan.Parent = parent[:min(len(parent), plan.Values)]
		plan.Focus = min(len(plan.Parent), 1+f.random.IntN(manyValues))
		_, err := f.explore(plan, nil)
		return err
	}
	e := pending[len(pending)-1]
	w.pending[level] = pending[:len(pending)-1]
	plan.Manner, plan.Parent, plan.MaxRuns = target.Repeat, e.slots, 1
	_, err := f.explore(plan, func(wider *entry, _ *target.Find) {
		// One that found something has been admitted, and so added, already.
		if wider.limited() && wider.uses == 0 && level+1 < levels {
			w.pending[level+1] = appendBounded(w.pending[level+1], wider)
		}
	})
	return err
}
