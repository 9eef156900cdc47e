package mutate

import (
	"math"
	"math/bits"
	"time"

	"seltzer/fuzz/input"
	"seltzer/fuzz/target"
	"seltzer/fuzz/trace"
)

const (
	// stepsPerJob makes a job last some hundred microseconds, against the ten that it costs to hand out.
	stepsPerJob     = 100_000
	effortPerGrowth = 0.002
	mostGrowth      = 8
	mostRuns        = 1 << 16
	// baseSteps and baseValues are what any run may use. They are small so that inputs which set the
	// size of a loop or an array find their goals at small sizes first.
	baseSteps  = 20_000
	baseValues = 512
	// A run this long is worth resuming from a snapshot rather than repeating.
	longRunSteps = 2000
	// Dependencies are asked for only where blind choice would seldom hit the values that matter.
	manyValues = 16
	// Few programs read uninitialised locals, but the others lose nothing if those are not zero.
	jobsPerGarbageSwitch = 8
	// Looking at states slows a run, so mutants do it seldom, and only when the state search has run dry.
	jobsPerStateCheck = 8
)

// Mutate runs mutants of the input whose turn it is.
func (f *Fuzzer) Mutate() error {
	for _, discovery := range f.host.Discoveries() {
		if err := f.adopt(discovery); err != nil {
			return err
		}
	}
	if len(f.corpus.queue) == 0 {
		return f.generate()
	}
	l := f.corpus.queue[0]
	start := time.Now()
	_, err := f.explore(f.planMutation(l), nil)
	f.corpus.charge(l, time.Since(start).Seconds()/f.worth(l))
	return err
}

// generate makes up inputs from nothing.
func (f *Fuzzer) generate() error {
	e := f.plan(&entry{}, 0)
	e.Manner, e.Values = target.Extend, baseValues
	_, err := f.explore(e, func(found *entry) {
		if found.limited() {
			f.widening.add(found)
		}
	})
	return err
}

// adopt runs what another search found, so that it enters the corpus if it is news here too.
func (f *Fuzzer) adopt(in input.Input) error {
	slots := make([]target.Slot, in.Len())
	for i, value := range in.Values {
		slots[i].Value = value
	}
	_, err := f.explore(&target.Exploration{
		Manner: target.Repeat, Parent: slots, MaxRuns: 1, Budget: 1,
		Limits: f.limits(adoptionSteps), Values: len(slots) + 1,
	}, nil)
	return err
}

// adoptionSteps lets a discovery run for some milliseconds. Widening takes up those that need more.
const adoptionSteps = 2_000_000

// worth is a lead's share of the time. It is highest where the other outcome has never occurred and
// leads straight to an open goal.
func (f *Fuzzer) worth(l *lead) float64 {
	site, direction := l.outcome/2, l.outcome%2 == 1
	other, otherHopeful := f.options.Aim.Distance(site, !direction)
	_, hopeful := f.options.Aim.Distance(site, direction)
	switch {
	case otherHopeful && !l.frequent && f.corpus.nearest[l.outcome^1] == nil:
		return 1 + 3/math.Sqrt(float64(1+other))
	case l.frequent && hopeful:
		return 0.5
	case hopeful || otherHopeful:
		return 0.25
	default:
		return 0.05
	}
}

func (f *Fuzzer) limits(steps int64) trace.Limits {
	limits := f.options.Limits
	limits.Steps, limits.InputBytes = steps, math.MaxInt32
	return limits
}

// plan returns an exploration of the first values of an entry, with limits in proportion to its cost.
func (f *Fuzzer) plan(e *entry, length int) *target.Exploration {
	extra := [...]int{8, 32, 32, 128, baseValues}[f.random.IntN(5)] + length/4
	steps := 2*e.steps + e.steps/int64(len(e.slots)+1)*int64(min(extra, 32)) + baseSteps
	if e.ending == trace.Timeout {
		// Or each generation of endless runs would be slower than the last.
		steps = e.stepLimit
	}
	return &target.Exploration{
		Manner: e.garbage, Parent: e.slots[:length], Focus: length,
		Limits: f.limits(steps), Values: length + extra,
		Budget: stepsPerJob,
	}
}

func (f *Fuzzer) planMutation(l *lead) *target.Exploration {
	focus, length := l.focus(), len(l.entry.slots)
	// A program that would read for ever has only spent time on what follows the focus.
	if l.entry.limited() && f.random.IntN(4) > 0 {
		length = min(length, focus+f.random.IntN(8))
	}
	e := f.plan(l.entry, length)
	e.Focus = focus
	// Jobs grow once finds are rare, since then nothing is gained by hearing of them soon.
	e.Budget *= min(1+int64(l.effort/effortPerGrowth), mostGrowth)
	if f.random.IntN(jobsPerGarbageSwitch) == 0 {
		e.Manner ^= target.Garbage
	}
	if f.random.IntN(jobsPerStateCheck) == 0 && length < baseValues && (len(f.states.coarse) == 0 || f.states.seen <= 2) {
		e.Manner |= f.states.manner()
	}
	e.Partner = f.corpus.queue[f.random.IntN(len(f.corpus.queue))].entry.slots
	e.Partner = e.Partner[:min(len(e.Partner), 2*length+baseValues)]
	if l.entry.steps > longRunSteps && focus > 0 && f.random.IntN(3) > 0 {
		e.Keep = focus - 1 - f.random.IntN(min(focus, 1<<f.random.IntN(bits.Len(uint(focus))+1)))
	}
	if f.options.Dependencies != nil && !l.frequent && focus > manyValues && focus <= baseValues {
		e.Favoured, _ = f.options.Dependencies(target.InputOf(l.entry.slots[:focus]), l.note.Site)
		e.Favoured = e.Favoured[max(len(e.Favoured)-manyValues, 0):]
	}
	return e
}
