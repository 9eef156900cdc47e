// Package mutate holds the cheap searches past the paper: typed mutation, the editing of texts, operand
// substitution, the search of a program's states, and the widening of limits. Mutants are made and judged inside the
// target. This package chooses what to mutate, and keeps what was found.
package mutate

import (
	"math"
	"math/rand/v2"
	"slices"

	"seltzer/fuzz/input"
	"seltzer/fuzz/internal/aim"
	"seltzer/fuzz/internal/states"
	"seltzer/fuzz/target"
	"seltzer/fuzz/trace"
)

// Host is the engine as these searches see it. It saves the tests, and tells the other searches.
type Host interface {
	Explore(exploration *target.Exploration, visit func(*target.Find)) (target.Runs, error)
	Run(inputs []input.Input, limits trace.Limits, visit trace.Visitor) error
	NewEntries() []input.Input
	states.Host
}

// Tuner changes how the mutator in the target behaves. *target.Process is one.
type Tuner interface {
	SetWatch(site uint32, watch target.Watch)
	Hint(place uint32, value, choice uint64)
	Row(place uint32) (length int, fillsBuffer bool)
}

// Options configures a Fuzzer.
type Options struct {
	Seed         uint64
	Sites, Goals int
	// HasLoops says that the program reads input in a loop.
	HasLoops bool
	Aim      *aim.Map
	// Limits are where widening starts. The other searches begin with less, and go past them only in
	// proportion to what a wider run has taken.
	Limits trace.Limits
	// Literals are the program's, and Words the user's. Both are written into texts.
	Literals, Words [][]byte
	Memory          int64 // bytes for all inputs kept
	// OneGoal says that a single hit is all that counts. Runs that can no longer lead to one are then cut.
	OneGoal bool
	// Dependencies, if set, may name the values of an input on which a site depends.
	Dependencies func(in input.Input, site uint32) ([]int, bool)
}

// Fuzzer holds what one worker's searches of values share. Each of its exported steps takes about a millisecond,
// or else as long as one run.
type Fuzzer struct {
	host    Host
	tuner   Tuner
	options Options
	random  *rand.Rand

	outcomes     outcomes
	approaches   approaches
	texts        texts
	states       *states.Search
	widening     widening
	examinations examinations
	touring      bool
	watchedWith  int // the version of the aim that the watches were set by
}

// New returns a Fuzzer that has run nothing yet.
func New(host Host, tuner Tuner, options Options) *Fuzzer {
	f := &Fuzzer{
		host: host, tuner: tuner, options: options,
		random:       rand.New(rand.NewPCG(options.Seed, 0)),
		outcomes:     newOutcomes(options.Sites),
		examinations: examinations{attempts: make([]uint32, 2*options.Sites)},
		widening:     widening{base: options.Limits},
		watchedWith:  -1,
		approaches:   approaches{nearest: math.MaxInt},
		texts: texts{
			byCount: map[target.Feature]*textEntry{}, places: map[uint32]bool{},
		},
	}
	f.states = states.New(host, f.runTour, states.Options{
		Seed: options.Seed, Goals: options.Goals, Limits: f.limits(min(baseSteps, options.Limits.Steps)), Memory: options.Memory / 2, OneGoal: options.OneGoal,
	})
	return f
}

func (f *Fuzzer) oneIn(count int) bool { return f.random.IntN(count) == 0 }

// Nearest returns the comparison at a site whose operands were nearest to each other.
func (f *Fuzzer) Nearest(site uint32, direction bool) (trace.Record, bool) {
	if l := f.outcomes.nearest[trace.Outcome(site, direction)]; l != nil {
		return l.note, true
	}
	return trace.Record{}, false
}

// explore runs an exploration, and keeps what it finds.
func (f *Fuzzer) explore(e *target.Exploration, also func(*entry, *target.Find)) (target.Runs, error) {
	if version := f.options.Aim.Version(); version != f.watchedWith {
		f.watchedWith = version
		for site := range uint32(f.options.Sites) {
			f.watch(site)
		}
	}
	e.Seed = f.random.Uint64()
	if e.MaxRuns == 0 {
		e.MaxRuns = mostRuns
	}
	runs, err := f.host.Explore(e, func(find *target.Find) {
		found := &entry{
			slots: slices.Clone(find.Slots), steps: find.Steps, ending: find.Termination, stepLimit: e.Limits.Steps,
			garbage: e.Manner & target.Garbage,
		}
		f.admit(found, find)
		if also != nil {
			also(found, find)
		}
	})
	f.keepWithinMemory()
	return runs, err
}

func (f *Fuzzer) admit(found *entry, find *target.Find) {
	var nearer []trace.Record
	spellsWord := false
	for _, note := range find.Notes {
		spellsWord = spellsWord || note.Context > 0 // the letters that matched
		if f.outcomes.noteNearer(found, note) {
			f.watch(note.Site)
			f.noteApproach(f.outcomes.nearest[note.Outcome()])
			found.firsts = append(found.firsts, note)
		} else {
			nearer = append(nearer, note)
		}
	}
	if find.Raised >= 0 {
		f.outcomes.noteFrequent(found, uint32(find.Raised))
	}
	f.admitText(found, find)
	if found.uses == 0 {
		return
	}
	if len(found.firsts) > 0 && f.options.HasLoops && !f.touring {
		// New code may have been reached in a new state, before the last value or after it.
		reads := int(found.firsts[len(found.firsts)-1].Reads)
		f.states.Suggest(found.slots[:max(reads-f.random.IntN(2), 0)], found.steps)
	}
	found.nearer, found.passedOver = nearer, true
	if len(found.firsts) > 0 || find.Raised >= 0 || spellsWord || f.oneIn(nearerFindsPerExamination) {
		f.examinations.add(found)
	}
	if found.limited() {
		f.widening.add(found)
	}
}

// Most finds only come a little nearer to a condition, and have the operands that their parent had.
const nearerFindsPerExamination = 8

// watch has the target measure a site for as long as one of its outcomes is new and of use.
func (f *Fuzzer) watch(site uint32) {
	var watch target.Watch
	for _, side := range [...]struct {
		direction bool
		cut       target.Watch
	}{{false, target.CutFalse}, {true, target.CutTrue}} {
		_, hopeful := f.options.Aim.Distance(site, side.direction)
		if hopeful && f.outcomes.nearest[trace.Outcome(site, side.direction)] == nil {
			watch |= target.Measure
		}
		if f.options.OneGoal && f.options.Aim.WorthCutting(site, side.direction) {
			watch |= side.cut
		}
	}
	f.tuner.SetWatch(site, watch)
}

// keepWithinMemory gives up the longest inputs, which are also the slowest to mutate.
func (f *Fuzzer) keepWithinMemory() {
	if f.outcomes.bytes > f.options.Memory/2 {
		f.outcomes.shorten(f.options.Memory / 4)
	}
}
