package mutate

import (
	"container/heap"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"seltzer/fuzz/corpus"
	"seltzer/fuzz/input"
	"seltzer/fuzz/internal/search"
	"seltzer/fuzz/target"
	"seltzer/fuzz/trace"
)

const (
	// An exploration of strings begins with a run that only listens, and is the longer for it.
	stepsPerByteExploration = 2 * stepsPerExploration
	// A run may take this many times as long as the slowest batch of seeds took for one.
	seedTimeFactor = 5
	// So many entries of other searches are run at once.
	adoptionsPerBatch = 64
	// An entry of this cost has a worth of 1.
	usualCost = 5000
)

// LoopOptions configures a Loop.
type LoopOptions struct {
	Options
	Corpus   *corpus.Corpus
	Reader   *corpus.Reader
	MaxBytes int
	// WideLimits are those of the seeds, and of an input that has hit the others.
	WideLimits trace.Limits
}

// Loop mutates the byte strings of the corpus. Each worker has one, and each of its exported steps takes about a
// millisecond, or else as long as a few runs.
type Loop struct {
	host       Host
	tuner      Tuner
	options    LoopOptions
	random     *rand.Rand
	dictionary *dictionary
	words      [wordsPerDraw][]byte

	queue  turnQueue[*waitingEntry]
	limits trace.Limits // of a mutant, beside what its parent earns it
	stages
	watchedWith int // the version of the aim that the watches were set by
}

// waitingEntry is an entry of the corpus in this worker's queue.
type waitingEntry struct {
	*corpus.Entry
	turn
}

// NewLoop returns a Loop that has run nothing yet.
func NewLoop(host Host, tuner Tuner, options LoopOptions) *Loop {
	return &Loop{
		host: host, tuner: tuner, options: options, random: rand.New(rand.NewPCG(options.Seed, 0)),
		dictionary: newDictionary(options.Literals, options.Words), limits: options.Limits, watchedWith: -1,
		stages: stages{nearest: make([]*descent, 2*options.Sites)},
	}
}

// Seed runs strings as they are, keeps those that find something, and fits the limits of mutants to them.
func (l *Loop) Seed(seeds []input.Input) error {
	var steps []int64
	start := time.Now()
	err := l.repeat(seeds, l.options.WideLimits, func(_ int, find *target.Find) error {
		if !search.HitLimit(find.Termination) {
			steps = append(steps, find.Steps)
		}
		return l.keep(l.contentOf(find, nil))
	})
	if slices.Sort(steps); len(steps) > 0 {
		l.limits.Steps = max(l.limits.Steps, steps[len(steps)/2])
		l.limits.Time = max(l.limits.Time, min(seedTimeFactor*time.Since(start)/time.Duration(len(seeds)), l.options.WideLimits.Time))
	}
	return err
}

// TakeUp is Seed for what another search has kept, which says nothing of the limits that mutants need.
func (l *Loop) TakeUp(inputs []input.Input) error {
	return l.repeat(inputs, search.Level(1).Widen(l.limits), func(_ int, find *target.Find) error { return l.keep(l.contentOf(find, nil)) })
}

// repeat runs each string once, and visits those that find something.
func (l *Loop) repeat(inputs []input.Input, limits trace.Limits, visit func(int, *target.Find) error) error {
	for done := 0; done < len(inputs); {
		plan := &target.Exploration{
			Manner: target.Repeat, Strings: inputs[done:], Text: &target.Text{}, Limits: limits,
			MaxRuns: len(inputs) - done, Budget: 100 * stepsPerByteExploration,
		}
		runs, err := l.explore(plan, func(find *target.Find) error { return visit(done+find.Number, find) })
		if err != nil {
			return err
		}
		done += max(runs.Full+runs.Partial, 1) // One that kills the target is not counted.
	}
	return nil
}

// Adopt runs what other searches and workers have found, so that it is no news here either, and queues it.
func (l *Loop) Adopt() error {
	var entries []*corpus.Entry
	var contents []corpus.Content
	var inputs []input.Input
	limits := l.limits
	for size := 0; len(inputs) < adoptionsPerBatch && size < input.MaxBytes; {
		entry := l.options.Corpus.Take(l.options.Reader)
		if entry == nil {
			break
		}
		if content, known := l.options.Corpus.Load(entry); known && content.Input.Bytes != nil {
			entries, contents, inputs = append(entries, entry), append(contents, content), append(inputs, content.Input)
			limits.Steps, size = max(limits.Steps, 2*content.Steps), size+content.Input.Size()
			l.enqueue(entry, content)
		}
	}
	return l.repeat(inputs, limits, func(i int, find *target.Find) error {
		if content := l.contentOf(find, nil); len(contents[i].Features) == 0 {
			l.options.Corpus.Replace(entries[i], content)
			l.noteLimited(content)
		}
		return nil
	})
}

// enqueue charges an entry's first turn in advance. New entries come all the time, and the slow ones would else take most of it.
func (l *Loop) enqueue(entry *corpus.Entry, content corpus.Content) {
	firstTurn := time.Duration(2*leastTextRuns*costOf(content)) * search.StepTime
	heap.Push(&l.queue, &waitingEntry{entry, turn{effort: firstTurn.Seconds() / worthOf(entry, content)}})
	l.ungrown = appendLatest(l.ungrown, entry, mostUngrown)
	if entry.Pioneer {
		l.unexamined = append(l.unexamined, entry)
	}
	if entry.Pioneer && content.Steps > l.limits.Steps {
		l.costly = appendLatest(l.costly, entry, mostLimited)
	}
}

// Mutate runs mutants of the entry whose turn it is.
func (l *Loop) Mutate() error {
	if err := l.Adopt(); err != nil {
		return err
	}
	if len(l.queue) == 0 {
		return l.mutate(nil, l.plan(corpus.Content{Input: input.OfBytes(nil)}))
	}
	next, start := l.queue[0], time.Now()
	parent, known := l.options.Corpus.Load(next.Entry)
	if !known {
		heap.Pop(&l.queue)
		return nil
	}
	plan := l.plan(parent)
	plan.Budget *= min(1+int64(next.effort/effortPerGrowth), mostGrowth)
	if l.random.IntN(2*explorationsPerGarbageSwitch) == 0 {
		plan.Manner = target.Garbage
	}
	err := l.mutate(next.Entry, plan)
	l.queue.charge(next, time.Since(start).Seconds()/worthOf(next.Entry, parent))
	return err
}

func costOf(content corpus.Content) int64 { return content.Steps + int64(len(content.Input.Bytes)) }

// worthOf is an entry's share of the time. One that runs four times as fast gets twice as much.
func worthOf(entry *corpus.Entry, content corpus.Content) float64 {
	worth := math.Sqrt(usualCost / float64(1+costOf(content)))
	if entry.Pioneer {
		return worth
	}
	return countWorth * worth
}

// plan returns an exploration of a string, with limits in proportion to its cost.
func (l *Loop) plan(parent corpus.Content) *target.Exploration {
	size := len(parent.Input.Bytes)
	cost, limits := costOf(parent), l.limits
	if !search.HitLimit(parent.Ending) { // Or each generation of endless runs would be slower than the last.
		limits.Steps += textStepGrowth * parent.Steps
	}
	limits.Time = max(limits.Time, min(time.Duration(limits.Steps)*search.StepTime, l.options.WideLimits.Time))
	partner := parent
	if len(l.queue) > 0 {
		if other, known := l.options.Corpus.Load(l.queue[l.random.IntN(len(l.queue))].Entry); known {
			partner = other
		}
	}
	text := &target.Text{
		Length: size, Longest: l.options.MaxBytes, Sizing: target.Free,
		Words: l.dictionary.draw(l.words[:], l.random), Features: parent.Features,
	}
	if len(parent.Features) > 0 {
		text.Cost = cost
	}
	return &target.Exploration{
		Strings: []input.Input{parent.Input, partner.Input}, Text: text, Limits: limits,
		MaxRuns: mostRuns, Budget: max(stepsPerByteExploration, leastTextRuns*cost),
	}
}

// mutate keeps what an exploration finds. A cheaper string takes the place of the parent, if that is an entry.
func (l *Loop) mutate(parent *corpus.Entry, plan *target.Exploration) error {
	var cheapest *corpus.Content
	_, err := l.explore(plan, func(find *target.Find) error {
		content := l.contentOf(find, plan.Strings[0].Bytes)
		if find.Cheaper {
			cheapest = new(content)
		}
		switch {
		case len(find.Firsts) > 0 && search.HitLimit(find.Termination):
			l.noteLimited(content)
		case find.Termination == trace.Timeout:
			content.Features = nil // Its counts only say that it ran for long.
			l.noteLimited(content)
		default:
			return l.keep(content)
		}
		return nil
	})
	if cheapest != nil && parent != nil {
		// A higher count may meanwhile have taken the parent's place.
		if now, _ := l.options.Corpus.Load(parent); slices.Equal(now.Features, plan.Text.Features) {
			cheapest.Features, cheapest.Focus = now.Features, now.Focus
			l.options.Corpus.Replace(parent, *cheapest)
		}
	}
	return err
}

func (l *Loop) keep(content corpus.Content) error {
	entry, err := l.options.Corpus.Offer(content, l.options.Reader)
	if entry != nil {
		l.enqueue(entry, content)
	}
	return err
}

// contentOf also notes how near the find came to each outcome that is still open.
func (l *Loop) contentOf(find *target.Find, parent []byte) corpus.Content {
	content := corpus.Content{Input: find.Input(), Steps: find.Steps, Ending: find.Termination, Rejected: find.Rejected, Features: slices.Clone(find.Firsts)}
	if find.Raised >= 0 {
		content.Features = append(content.Features, target.Feature{Outcome: uint32(find.Raised), Count: uint32(find.RaisedCount)})
	}
	for content.Focus < min(len(parent), len(find.Bytes)) && parent[content.Focus] == find.Bytes[content.Focus] {
		content.Focus++
	}
	l.noteDistances(find.Notes, content)
	return content
}

func (l *Loop) explore(plan *target.Exploration, visit func(*target.Find) error) (target.Runs, error) {
	if version := l.options.Aim.Version(); version != l.watchedWith {
		l.watchedWith = version
		for site := range uint32(l.options.Sites) {
			l.watch(site)
		}
	}
	plan.Seed = l.random.Uint64()
	var failure error
	runs, err := l.host.Explore(plan, func(find *target.Find) {
		if failure == nil {
			failure = visit(find)
		}
	})
	if failure != nil {
		err = failure
	}
	return runs, err
}

// watch has the target measure a site for as long as one of its outcomes is new and of use.
func (l *Loop) watch(site uint32) {
	var watch target.Watch
	if l.isOpen(trace.Outcome(site, false)) || l.isOpen(trace.Outcome(site, true)) {
		watch = target.Measure
	}
	l.tuner.SetWatch(site, watch)
}

func (l *Loop) isOpen(outcome uint32) bool {
	_, hopeful := l.options.Aim.Distance(outcome/2, outcome%2 == 1)
	return hopeful && l.nearest[outcome] == nil
}
