package mutate

import (
	"cmp"
	"container/heap"
	"slices"
	"unsafe"

	"seltzer/fuzz/internal/search"
	"seltzer/fuzz/target"
	"seltzer/fuzz/trace"
)

const slotBytes = int64(unsafe.Sizeof(target.Slot{}))

// Progress earns an entry back this part of its effort. An endless crawl must not take all the time.
const progressRefund = 0.25

// entry is an input that found something.
type entry struct {
	slots      []target.Slot
	steps      int64
	stepLimit  int64 // under which it ran
	ending     trace.Termination
	garbage    target.Manner  // target.Garbage if it ran with that, or else 0
	firsts     []trace.Record // the outcomes that it was the first to take
	nearer     []trace.Record // until it is examined: where its operands came nearer than any before
	distance   int            // if not zero: 1 + the least from the other side of one of those to the one goal
	passedOver bool           // it has not been put up for examination
	uses       int            // how many times it is the best for an outcome; with none it is forgotten
}

func (e *entry) limited() bool { return search.HitLimit(e.ending) }

func (e *entry) stepsPerRead() int64 { return e.steps / int64(len(e.slots)+1) }

func (e *entry) size() int64 { return int64(len(e.slots)) * slotBytes }

// outcomeEntry is the best entry for one outcome: the one whose operands came nearest to each other, or the
// one that took it most often. An outcome has at most these two, which bounds their number.
type outcomeEntry struct {
	entry    *entry
	outcome  uint32
	frequent bool
	note     trace.Record // unless frequent: the comparison
	turn
}

// focus is the number of values that had been read when the outcome occurred.
func (l *outcomeEntry) focus() int {
	if l.frequent {
		return len(l.entry.slots)
	}
	return min(int(l.note.Reads), len(l.entry.slots))
}

type outcomes struct {
	nearest, frequent []*outcomeEntry // by outcome
	queue             turnQueue[*outcomeEntry]
	bytes             int64
}

func newOutcomes(sites int) outcomes {
	return outcomes{nearest: make([]*outcomeEntry, 2*sites), frequent: make([]*outcomeEntry, 2*sites)}
}

// noteNearer makes e the nearest for the note's outcome, and reports whether the outcome is new.
func (c *outcomes) noteNearer(e *entry, note trace.Record) bool {
	outcome := trace.Outcome(note.Site, note.Direction())
	isNew := c.nearest[outcome] == nil
	c.assign(&c.nearest[outcome], e, outcome).note = note
	return isNew
}

func (c *outcomes) noteFrequent(e *entry, outcome uint32) {
	c.assign(&c.frequent[outcome], e, outcome).frequent = true
}

func (c *outcomes) assign(holder **outcomeEntry, e *entry, outcome uint32) *outcomeEntry {
	if e.uses++; e.uses == 1 {
		c.bytes += e.size()
	}
	l := *holder
	if l == nil {
		*holder = &outcomeEntry{entry: e, outcome: outcome}
		heap.Push(&c.queue, *holder)
		return *holder
	}
	if l.entry.uses--; l.entry.uses == 0 {
		c.bytes -= l.entry.size()
	}
	l.entry = e
	c.queue.charge(l, -l.effort*progressRefund)
	return l
}

// shorten halves the longest entries until all fit in the given bytes.
func (c *outcomes) shorten(bytes int64) {
	all := slices.Clone(c.queue)
	for c.bytes > bytes {
		slices.SortFunc(all, func(a, b *outcomeEntry) int { return cmp.Compare(len(b.entry.slots), len(a.entry.slots)) })
		most := len(all[0].entry.slots) / 2
		for _, l := range all {
			if e := l.entry; len(e.slots) > most {
				c.bytes -= int64(len(e.slots)-most) * slotBytes
				e.slots = slices.Clone(e.slots[:most])
			}
		}
	}
}
