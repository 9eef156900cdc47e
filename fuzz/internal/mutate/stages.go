package mutate

import (
	"container/heap"
	"slices"
	"time"

	"seltzer/fuzz/corpus"
	"seltzer/fuzz/input"
	"seltzer/fuzz/internal/search"
	"seltzer/fuzz/target"
	"seltzer/fuzz/trace"
)

const (
	// A run has a few hundred pairs of operands at most that stand in its string.
	substitutionsPerEntry = 256
	// In a longer string, blind choice would seldom hit the number that matters.
	longestDescent  = 1024
	growthsPerEntry = 6
	mostUngrown     = 256
	// A long string has its steps for each byte, as a parser that is linear needs them.
	stepsPerGrownByte = 64
	// New code may lie behind a long stretch of known code, so a string that shows nothing new is still widened so far.
	slowLevel search.Level = 2
	// Mutate would seldom come to a costly entry, so Widen gives one a turn after about so many strings, which take as long.
	slowPerCostly = 8
)

// stages is the work of the loop's other stages.
type stages struct {
	unexamined []*corpus.Entry  // newest last
	ungrown    []*corpus.Entry  // likewise
	limited    []corpus.Content // reached new code, and then a limit
	slow       []corpus.Content // reached only a limit
	costly     []*corpus.Entry  // reached new code, and take more steps than a mutant is sure of
	nearest    []*descent       // by outcome; nil until it is taken
	descents   turnQueue[*descent]
}

// descent is the string that took an outcome with operands nearest to each other.
type descent struct {
	corpus.Content
	note   trace.Record
	queued bool
	turn
}

// CanSubstitute says whether Substitute has work.
func (l *Loop) CanSubstitute() bool { return len(l.unexamined) > 0 }

// Substitute puts operands of its own comparisons into the entry that last reached new code.
func (l *Loop) Substitute() error {
	entry := l.unexamined[len(l.unexamined)-1]
	l.unexamined = l.unexamined[:len(l.unexamined)-1]
	parent, known := l.options.Corpus.Load(entry)
	if !known {
		return nil
	}
	plan := l.plan(parent)
	plan.Manner, plan.MaxRuns, plan.Budget = target.Substitute, substitutionsPerEntry, 2*plan.Budget
	return l.mutate(entry, plan)
}

func (l *Loop) noteDistances(notes []trace.Record, content corpus.Content) {
	for _, note := range notes {
		d := l.nearest[note.Outcome()]
		if d == nil {
			d = &descent{}
			l.nearest[note.Outcome()] = d
			l.watch(note.Site)
		}
		if d.note = note; len(content.Input.Bytes) > longestDescent || !l.isOpen(opposite(&note)) {
			continue
		}
		d.Content = corpus.Content{Input: content.Input, Steps: content.Steps, Ending: content.Ending}
		if d.queued {
			l.descents.charge(d, -d.effort*progressRefund)
		} else {
			d.queued = true
			heap.Push(&l.descents, d)
		}
	}
}

// Nearest returns the comparison at a site whose operands were nearest to each other.
func (l *Loop) Nearest(site uint32, direction bool) (trace.Record, bool) {
	if d := l.nearest[trace.Outcome(site, direction)]; d != nil {
		return d.note, true
	}
	return trace.Record{}, false
}

// CanDescend says whether Descend has work.
func (l *Loop) CanDescend() bool {
	for len(l.descents) > 0 && !l.isOpen(opposite(&l.descents[0].note)) {
		l.descents[0].Content, l.descents[0].queued = corpus.Content{}, false
		heap.Pop(&l.descents)
	}
	return len(l.descents) > 0
}

// Descend changes the numbers of a string that came near to an outcome, and keeps each mutant that comes nearer.
func (l *Loop) Descend() error {
	d, start := l.descents[0], time.Now()
	plan := l.plan(d.Content)
	plan.Manner = target.Descend
	err := l.mutate(nil, plan)
	l.descents.charge(d, time.Since(start).Seconds())
	return err
}

// CanGrow says whether Grow has work.
func (l *Loop) CanGrow() bool { return len(l.queue) > 0 }

// Grow makes long strings of an entry, for the faults that need a great length, count or depth. The newest go first,
// since a higher count is what has made many of them entries.
func (l *Loop) Grow() error {
	entry := l.queue[l.random.IntN(len(l.queue))].Entry
	if last := len(l.ungrown) - 1; last >= 0 {
		entry, l.ungrown = l.ungrown[last], l.ungrown[:last]
	}
	parent, known := l.options.Corpus.Load(entry)
	if !known {
		return nil
	}
	plan := l.plan(parent)
	plan.Limits.Steps = min(plan.Limits.Steps+stepsPerGrownByte*int64(l.options.MaxBytes), l.options.WideLimits.Steps)
	plan.Manner, plan.MaxRuns, plan.Budget, plan.Text.Cost = target.Grow, 1+growthsPerEntry, plan.Limits.Steps, 0
	return l.mutate(nil, plan)
}

// noteLimited has a find that a limit has cut short wait for wider ones.
func (l *Loop) noteLimited(content corpus.Content) {
	if !search.HitLimit(content.Ending) {
		return
	}
	queue := &l.limited
	if len(content.Features) == 0 {
		queue = &l.slow
	}
	*queue = appendLatest(*queue, content, mostLimited)
}

// appendLatest drops the oldest items, so that the list has no more than most.
func appendLatest[T any](list []T, item T, most int) []T {
	return append(list[max(len(list)+1-most, 0):], item)
}

// CanWiden says whether Widen has work.
func (l *Loop) CanWiden() bool { return len(l.limited)+len(l.slow)+len(l.costly) > 0 }

// Widen works on the strings that are too slow for the other stages.
func (l *Loop) Widen() error {
	var cut corpus.Content
	switch last := len(l.slow) - 1; {
	case len(l.limited) > 0:
		cut, l.limited = l.limited[0], l.limited[1:]
	case len(l.costly) > 0 && (last < 0 || l.random.IntN(slowPerCostly) == 0):
		entry := l.costly[l.random.IntN(len(l.costly))]
		parent, known := l.options.Corpus.Load(entry)
		if !known {
			return nil
		}
		return l.mutate(entry, l.plan(parent))
	default:
		cut, l.slow = l.slow[last], l.slow[:last]
	}
	return l.climb(cut)
}

// climb runs a string again at the next level, so that an endless one costs a bounded share.
func (l *Loop) climb(cut corpus.Content) error {
	limits := search.Level(1).Widen(l.limits)
	limits.Steps = max(limits.Steps, 8*cut.Steps)
	limits.Steps, limits.Time = min(limits.Steps, l.options.WideLimits.Steps), l.options.WideLimits.Time
	return l.repeat([]input.Input{cut.Input}, limits, func(_ int, find *target.Find) error {
		whole, top := l.contentOf(find, nil), l.options.WideLimits.Steps
		// Higher counts only say that it ran for longer.
		if whole.Features = slices.Concat(cut.Features, find.Firsts); len(whole.Features) == 0 {
			top = min(top, slowLevel.Widen(l.limits).Steps)
		}
		if whole.Ending == trace.Timeout && whole.Steps > cut.Steps && limits.Steps < top {
			l.noteLimited(whole)
			return nil
		}
		if search.HitLimit(whole.Ending) {
			whole.Steps = l.limits.Steps
		}
		return l.keep(whole)
	})
}
