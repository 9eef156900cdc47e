package target

import (
	"context"
	"regexp"
	"slices"

	"seltzer/fuzz/input"
	"seltzer/fuzz/trace"
)

// maxPartner bounds the slots of a partner, and the patches of one exploration.
const maxPartner = 1 << 14

// runsPerMutant bounds those of one string, which runs again for each checksum that is mended.
const runsPerMutant = 17

// Manner is how an exploration derives its runs from the parent.
type Manner uint32

// The manners. All make up the values that a run reads past the parent's end.
const (
	Mutate     Manner = 0
	Extend     Manner = optionExtend     // change nothing, only go on
	Repeat     Manner = optionReplay     // change nothing, and report the run even if it finds nothing
	Patching   Manner = optionPatch      // try the patches in turn
	Substitute Manner = optionSubstitute // for a text: put the operands of its comparisons into it
	Descend    Manner = optionDescend    // for a text: change its numbers, and measure distances
	Grow       Manner = optionGrow       // for a string: repeat a piece of it until it is long
	Garbage    Manner = optionGarbage    // add to another manner: uninitialised locals are not zero
)

// Exploration is a batch of mutants, which the target makes by itself.
type Exploration struct {
	Manner  Manner
	Parent  []Slot
	Partner []Slot // a source of values to splice in
	Patches []Patch
	Text    *Text // if set, only this part of the parent is edited, and Partner holds bytes
	// Strings, if set, takes the place of the slots: it has the parent, which is the Text, and the partner. To
	// Repeat, it has any number, which run in turn and are reported only if they are one or find something.
	Strings []input.Input
	Seed    uint64

	Keep     int   // the values before this index stay, so runs can resume from there
	Focus    int   // the values just before this index are changed most
	Favoured []int // and so are these

	Limits  trace.Limits
	Values  int // the most that a run may read
	Covered []trace.Coverage
	MaxRuns int
	Budget  int64 // steps for all runs together
}

// Find is a run that found something. It and its slices are valid only while it is visited.
type Find struct {
	Slots []Slot
	// Bytes is its string, if the exploration was of strings. Number counts the runs before it.
	Bytes  []byte
	Number int
	// Firsts has some of the outcomes that no run had taken before.
	Firsts []Feature
	// Notes has a record for each outcome that is new, or whose operands were nearer than ever.
	Notes    []trace.Record
	NewGoals []uint32
	// Raised is an outcome, 2*site + direction, that occurred more often than ever; or -1.
	Raised      int
	RaisedCount uint8
	// Cheaper says that the run has all the features of the Text, at less than its cost.
	Cheaper     bool
	Termination trace.Termination
	Steps       int64
	Fault       trace.Fault
	Rejected    bool
}

// Input returns a copy of what the run read.
func (f *Find) Input() input.Input {
	if f.Bytes != nil {
		return input.OfBytes(slices.Clone(f.Bytes))
	}
	return InputOf(f.Slots)
}

// Runs counts the runs of an exploration.
type Runs struct {
	Full    int // of main, from fresh state to its end
	Partial int // resumed half-way, cut by a limit, or ended as hopeless
}

// Explore has the target make and run mutants by itself, and visits those that found something.
func (p *Process) Explore(ctx context.Context, e *Exploration, visit func(*Find)) (Runs, error) {
	if err := p.ensureStarted(ctx); err != nil {
		return Runs{}, err
	}
	options := p.writeExploration(e)
	done, failure := p.send(ctx, commandExplore, options, e.Limits, e.Values, e.Covered)
	h := p.shared.header()
	most := e.MaxRuns
	if e.Strings != nil && e.Manner&Repeat == 0 {
		most *= runsPerMutant
	}
	runs := Runs{Full: min(int(h.fullRuns), most)}
	runs.Partial = min(int(h.partialRuns), most-runs.Full)
	for range min(done, most) {
		if err := p.reader.next(); err != nil {
			failure = err
			break
		}
		result := &p.reader.result
		number, bytes := min(int(p.reader.header.number), e.MaxRuns-1), p.reader.bytes
		switch {
		case e.Strings == nil:
			bytes = nil
		case e.Manner&Repeat != 0:
			bytes = e.Strings[number].Bytes
		default:
			bytes = input.OfBytes(bytes[:min(len(bytes), e.Text.Longest)]).Bytes
		}
		visit(&Find{
			Bytes: bytes, Number: number, Firsts: p.reader.features,
			Slots: p.reader.slots, Notes: result.Trace, NewGoals: result.NewGoals,
			Raised: int(p.reader.header.raised) - 1, Termination: result.Termination, Steps: result.Steps,
			Fault: result.Fault, Rejected: result.Rejected, RaisedCount: p.reader.header.raisedCount, Cheaper: p.reader.header.cheaper != 0,
		})
	}
	if failure != nil {
		p.Restart()
	}
	return runs, context.Cause(ctx)
}

func (p *Process) writeExploration(e *Exploration) (options uint32) {
	if e.Strings != nil {
		if written := p.writeInputs(e.Strings); e.Manner&Repeat != 0 {
			e.MaxRuns = min(e.MaxRuns, written)
		}
		p.shared.header().exploration = exploration{seed: e.Seed, budget: e.Budget, maxRuns: uint32(e.MaxRuns), text: p.writeText(e.Text)}
		return uint32(e.Manner) | optionText | optionBytes
	}
	region := p.shared.bytes[p.shared.regions.inputs:p.shared.regions.results]
	parent := copy(view[Slot](region)[:MaxValues], e.Parent)
	partner := copy(view[Slot](region)[parent:parent+maxPartner], e.Partner)
	if e.Manner&Patching != 0 {
		partner = copy(view[Patch](region)[parent:parent+maxPartner], e.Patches)
	}
	plan := exploration{
		seed: e.Seed, budget: e.Budget, maxRuns: uint32(e.MaxRuns),
		parentLength: uint32(parent), partnerLength: uint32(partner),
		keep: uint32(clamp(e.Keep, parent)), focus: uint32(clamp(e.Focus, parent)),
		favouredCount: uint32(min(len(e.Favoured), maxFavoured)),
	}
	for i := range plan.favouredCount {
		plan.favoured[i] = uint32(e.Favoured[i])
	}
	options = uint32(e.Manner)
	if e.Text != nil && e.Text.liesWithin(parent) {
		plan.text, options = p.writeText(e.Text), options|optionText
	}
	p.shared.header().exploration = plan
	return options
}

// Watch says what exploring runs do at a site, beyond counting it.
type Watch uint8

// A site that is not watched costs next to nothing.
const (
	CutFalse Watch = 1 << iota // end the run if the site is false
	CutTrue
	Measure // note new outcomes and nearer operands
)

// SetWatch says how to watch a site from the next exploration on.
func (p *Process) SetWatch(site uint32, watch Watch) {
	p.shared.bytes[p.shared.regions.watch:p.shared.regions.nearest][site] = byte(watch)
}

// Hint offers a value to all later reads at a place. Past the room for hints, it takes the
// position that choice selects.
func (p *Process) Hint(at uint32, value, choice uint64) {
	known := &view[place](p.shared.bytes[p.shared.regions.places:])[at%placeCount]
	count := min(known.hintCount, placeHints)
	switch {
	case slices.Contains(known.hints[:count], value):
	case count < placeHints:
		known.hints[count], known.hintCount = value, count+1
	default:
		known.hints[choice%placeHints] = value
	}
}

// symbolName takes from what the target has written no more than is safe to print.
var symbolName = regexp.MustCompile(`^[\w.$]*`)

// TakeForks returns how many runs have needed a fork since the last call, and the function that the last one called, if that is known.
func (p *Process) TakeForks() (count int, cause string) {
	h := p.shared.header()
	count, h.forks = int(h.forks), 0
	if count > 0 {
		cause = string(symbolName.Find(h.forkCause[:]))
	}
	return count, cause
}

// TakeHeat returns, for each site, how often a sample of the exploring runs since the last call has evaluated it.
func (p *Process) TakeHeat() []int64 {
	counts := view[uint32](p.shared.bytes[p.shared.regions.heat:])[:2*p.reader.sites]
	heat := make([]int64, p.reader.sites)
	for outcome, count := range counts {
		heat[outcome/2] += int64(count)
	}
	clear(counts)
	return heat
}
