package mutate

import (
	"container/heap"
	"math/bits"
	"slices"
	"time"

	"seltzer/fuzz/target"
	"seltzer/fuzz/trace"
)

const (
	// The first run of an exploration only listens, at several times the cost of the others.
	leastTextRuns = 32
	wordsPerDraw  = 24
	// An entry that only raised a count gets this part of the time of one that reached new code.
	countWorth = 0.25
	// Real code may take many more steps for one edit, such as a count in a header.
	textStepGrowth = 4
	// One exploration in so many adds a text to a list, and as many drop one.
	explorationsPerListEdit = 3
)

// textEntry is an input with texts, cut down to the cheapest that is known to have its features.
type textEntry struct {
	entry
	spans    []span
	features []target.Feature
	worth    float64
	turn
}

// texts holds the entries of the text search. A parser's progress lies in more than the nearest operands, so
// it keeps each input that took a new outcome, and one for each order of magnitude of an outcome's count.
type texts struct {
	queue      turnQueue[*textEntry]
	byCount    map[target.Feature]*textEntry // with the bit length for a count
	places     map[uint32]bool               // that have read several bytes in a row
	dictionary *dictionary                   // made for the first text
	words      [wordsPerDraw][]byte
	bytes      int64
}

func (e *entry) cost() int64 { return e.steps + int64(len(e.slots)) }

func (f *Fuzzer) admitText(found *entry, find *target.Find) {
	if len(found.firsts) == 0 && find.Raised < 0 || found.ending == trace.Timeout {
		return
	}
	spans := f.findSpans(found.slots)
	if len(spans) == 0 {
		return
	}
	s := &textEntry{entry: *found, spans: spans, worth: 1}
	for _, note := range found.firsts[max(len(found.firsts)-target.MaxFeatures+1, 0):] {
		s.features = append(s.features, target.Feature{Outcome: note.Outcome(), Count: 1})
	}
	if find.Raised >= 0 {
		s.features = append(s.features, target.Feature{Outcome: uint32(find.Raised), Count: uint32(find.RaisedCount)})
	}
	t := &f.texts
	if t.dictionary == nil {
		t.dictionary = newDictionary(f.options.Literals, f.options.Words)
	}
	if len(found.firsts) == 0 {
		s.worth = countWorth
		class := target.Feature{Outcome: uint32(find.Raised), Count: uint32(bits.Len8(find.RaisedCount))}
		if old := t.byCount[class]; old != nil {
			old.features = s.features
			t.replace(old, found, s.spans)
			return
		}
		t.byCount[class] = s
	}
	t.bytes += found.size()
	heap.Push(&t.queue, s)
}

func (t *texts) replace(s *textEntry, by *entry, spans []span) {
	t.bytes += by.size() - s.size()
	s.entry, s.spans = *by, spans
}

// shorten drops the longest entries until the others fit in the given bytes.
func (t *texts) shorten(bytes int64) {
	entries := slices.Clone(t.queue)
	slices.SortFunc(entries, func(a, b *textEntry) int { return len(b.slots) - len(a.slots) })
	clear(t.byCount)
	for ; t.bytes > bytes; entries = entries[1:] {
		t.bytes -= entries[0].size()
		heap.Remove(&t.queue, entries[0].position)
	}
}

// CanEditText says whether EditText has work.
func (f *Fuzzer) CanEditText() bool { return len(f.texts.queue) > 0 }

// EditText runs mutants of one text of the entry whose turn it is.
func (f *Fuzzer) EditText() error {
	if err := f.Adopt(); err != nil {
		return err
	}
	t := &f.texts
	s := t.queue[0]
	start := time.Now()
	features := &s.features[0]
	_, err := f.explore(f.planText(s), func(found *entry, find *target.Find) {
		// A find with a higher count may just have taken the entry's place.
		if !find.Cheaper || &s.features[0] != features {
			return
		}
		if spans := f.findSpans(found.slots); len(spans) > 0 {
			t.replace(s, found, spans)
		}
	})
	t.queue.charge(s, time.Since(start).Seconds()/s.worth)
	if t.bytes > f.options.Memory/4 {
		t.shorten(f.options.Memory / 8)
	}
	return err
}

// anyText returns the bytes of any entry's text.
func (f *Fuzzer) anyText() []target.Slot {
	s := f.texts.queue[f.random.IntN(len(f.texts.queue))]
	chosen := s.spans[f.random.IntN(len(s.spans))]
	start := chosen.start + chosen.row*f.chooseRow(chosen.rows())
	return s.slots[start : start+chosen.row]
}

// chooseRow favours the last text of a list, which in an entry that has been cut down is the one that matters.
func (f *Fuzzer) chooseRow(rows int) int {
	if f.oneIn(2) {
		return rows - 1
	}
	return f.random.IntN(rows)
}

func (f *Fuzzer) planText(s *textEntry) *target.Exploration {
	chosen, slots := s.spans[f.random.IntN(len(s.spans))], s.slots
	rows := chosen.rows()
	row := f.chooseRow(rows)
	if isList := chosen.sizing == target.Fixed && chosen.counter != noCounter; isList && f.oneIn(explorationsPerListEdit) {
		row = f.chooseRow(rows + 1)
		slots = chosen.withRow(slots, row, f.anyText())
	} else if isList && rows > 1 && f.oneIn(explorationsPerListEdit) {
		slots = chosen.withoutRow(slots, f.random.IntN(rows))
		row = f.chooseRow(rows - 1)
	}
	text := &target.Text{
		Start: chosen.start + row*chosen.row, Length: chosen.row, Sizing: chosen.sizing, SizeIndex: chosen.counter,
		Words: f.texts.dictionary.draw(f.texts.words[:], f.random), Features: s.features, Cost: s.cost(),
	}
	e := &target.Exploration{
		Manner: s.garbage, Parent: slots, Partner: f.anyText(), Text: text,
		Limits: f.limits(textStepGrowth*s.steps + f.options.Limits.Steps), Values: f.allowedValues(len(slots), len(slots)+baseValues),
		Budget: max(stepsPerExploration, leastTextRuns*s.cost()), Keep: text.Start,
	}
	if chosen.sizing == target.Counted {
		e.Keep = chosen.counter
	}
	return e
}
