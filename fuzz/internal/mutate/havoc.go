package mutate

import (
	"math"
	"math/bits"
	"time"

	"seltzer/fuzz/internal/search"
	"seltzer/fuzz/target"
	"seltzer/fuzz/trace"
)

const (
	// stepsPerExploration makes one last some hundred microseconds, against the ten that it costs to hand out.
	stepsPerExploration = 100_000
	// Explorations grow once finds are rare, since then nothing is gained by hearing of them soon.
	effortPerGrowth = 0.002
	mostGrowth      = 8
	mostRuns        = 1 << 16
	// baseSteps and baseValues are what any run may use, unless the user allows less. They are small so that
	// inputs which set the size of a loop or an array find their goals at small sizes first.
	baseSteps  = 20_000
	baseValues = 512
	// A mutant may take twice its parent's steps, and those of some further reads.
	stepGrowth    = 2
	mostPaidReads = 32
	// A run this long is worth resuming from a snapshot, though some explorations must change its start.
	longRunSteps              = 2000
	explorationsPerFreshStart = 3
	// A program that would read for ever has only spent time on what follows the focus. That is mostly cut off.
	explorationsPerWholeTail = 4
	longestCutTail           = 8
	// Dependencies are asked for only where blind choice would seldom hit the values that matter.
	manyValues = 16
	// Few programs read uninitialised locals, but the others lose nothing if those are not zero.
	explorationsPerGarbageSwitch = 8
)

// extraValues is the die for how many values a mutant may read past its parent's. Few keep a run short.
var extraValues = [...]int{8, 32, 32, 128, baseValues}

// An entry's worth is its share of the time.
const (
	// An outcome that has never occurred and leads to an open goal gets the most, the more the nearer that is.
	openWorth, nearGoalWorth = 1, 3
	// A higher count may open a goal that no comparison points to.
	frequentWorth = 0.5
	settledWorth  = 0.25
	hopelessWorth = 0.05
)

// Mutate runs mutants of the input whose turn it is.
func (f *Fuzzer) Mutate() error {
	if err := f.Adopt(); err != nil {
		return err
	}
	if len(f.outcomes.queue) == 0 {
		return f.generate()
	}
	if f.oneIn(2) {
		if approached, err := f.approachGoal(); approached {
			return err
		}
	}
	l := f.outcomes.queue[0]
	parent, start := l.entry, time.Now()
	_, err := f.explore(f.planMutation(l), nil)
	f.outcomes.queue.charge(l, time.Since(start).Seconds()/f.worth(l))
	if l.entry == parent && parent.passedOver {
		// A crawl has stopped here, so these operands are no longer one pair of many.
		f.examinations.add(parent)
	}
	return err
}

// generate makes up inputs from nothing.
func (f *Fuzzer) generate() error {
	e := f.plan(&entry{}, 0)
	e.Manner, e.Values = target.Extend, f.allowedValues(0, baseValues)
	_, err := f.explore(e, func(found *entry, _ *target.Find) {
		if found.limited() {
			f.widening.add(found)
		}
	})
	return err
}

// Adopt runs what other searches found, so that it is kept if it is news here too.
func (f *Fuzzer) Adopt() error {
	for _, in := range f.host.NewEntries() {
		slots := make([]target.Slot, in.Len())
		for i, value := range in.Values {
			slots[i].Value = value
		}
		_, err := f.explore(&target.Exploration{
			Manner: target.Repeat, Parent: slots, MaxRuns: 1, Budget: 1,
			Limits: f.limits(adoptionLevel.Widen(f.options.Limits).Steps), Values: len(slots) + 1,
		}, nil)
		if err != nil {
			return err
		}
	}
	return nil
}

// adoptionLevel lets another's entry run for some milliseconds. Widening takes up those that need more.
const adoptionLevel search.Level = 1

func (f *Fuzzer) worth(l *outcomeEntry) float64 {
	site, direction := l.outcome/2, l.outcome%2 == 1
	other, otherHopeful := f.options.Aim.Distance(site, !direction)
	_, hopeful := f.options.Aim.Distance(site, direction)
	switch {
	case otherHopeful && !l.frequent && f.outcomes.nearest[l.outcome^1] == nil:
		return openWorth + nearGoalWorth/math.Sqrt(float64(1+other))
	case l.frequent && hopeful:
		return frequentWorth
	case hopeful || otherHopeful:
		return settledWorth
	default:
		return hopelessWorth
	}
}

// limits are those of a run of so many steps. Exploring counts the values that are read, not their bytes.
func (f *Fuzzer) limits(steps int64) trace.Limits {
	limits := f.options.Limits
	limits.Steps, limits.InputBytes = steps, math.MaxInt32
	return limits
}

// allowedSteps is what a mutant of a run may take.
func (f *Fuzzer) allowedSteps(parentSteps, stepsPerRead int64, furtherReads int) int64 {
	return stepGrowth*parentSteps + stepsPerRead*int64(furtherReads) + min(baseSteps, f.options.Limits.Steps)
}

// allowedValues is what a mutant of an input of some length may read, if it wants so many more.
func (f *Fuzzer) allowedValues(length, more int) int {
	return max(length, min(length+more, max(f.options.Limits.InputBytes, 2*length)))
}

// plan returns an exploration of the first values of an entry, with limits in proportion to its cost.
func (f *Fuzzer) plan(e *entry, length int) *target.Exploration {
	extra := extraValues[f.random.IntN(len(extraValues))] + length/4
	steps := f.allowedSteps(e.steps, e.stepsPerRead(), min(extra, mostPaidReads))
	if e.ending == trace.Timeout {
		// Or each generation of endless runs would be slower than the last.
		steps = e.stepLimit
	}
	return &target.Exploration{
		Manner: e.garbage, Parent: e.slots[:length], Focus: length,
		Limits: f.limits(steps), Values: f.allowedValues(length, extra),
		Budget: stepsPerExploration,
	}
}

func (f *Fuzzer) planMutation(l *outcomeEntry) *target.Exploration {
	focus, length := l.focus(), len(l.entry.slots)
	if l.entry.limited() && !f.oneIn(explorationsPerWholeTail) {
		length = min(length, focus+f.random.IntN(longestCutTail))
	}
	e := f.plan(l.entry, length)
	e.Focus = focus
	e.Budget *= min(1+int64(l.effort/effortPerGrowth), mostGrowth)
	if f.oneIn(explorationsPerGarbageSwitch) {
		e.Manner ^= target.Garbage
	}
	e.Partner = f.outcomes.queue[f.random.IntN(len(f.outcomes.queue))].entry.slots
	e.Partner = e.Partner[:min(len(e.Partner), 2*length+baseValues)]
	if l.entry.steps > longRunSteps && focus > 0 && !f.oneIn(explorationsPerFreshStart) {
		// Every order of magnitude is as likely for how far back the edits may reach.
		reach := 1 << f.random.IntN(bits.Len(uint(focus))+1)
		e.Keep = focus - 1 - f.random.IntN(min(focus, reach))
	}
	if f.options.Dependencies != nil && !l.frequent && focus > manyValues && focus <= baseValues {
		e.Favoured, _ = f.options.Dependencies(target.InputOf(l.entry.slots[:focus]), l.note.Site)
		e.Favoured = e.Favoured[max(len(e.Favoured)-manyValues, 0):]
	}
	return e
}
