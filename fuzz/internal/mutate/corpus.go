package mutate

import (
	"cmp"
	"container/heap"
	"slices"
	"unsafe"

	"seltzer/fuzz/target"
	"seltzer/fuzz/trace"
)

const slotBytes = int64(unsafe.Sizeof(target.Slot{}))

// entry is an input that found something.
type entry struct {
	slots     []target.Slot
	steps     int64
	stepLimit int64 // under which it ran
	ending    trace.Termination
	garbage   target.Manner  // target.Garbage if it ran with that, or else 0
	firsts    []trace.Record // the outcomes that it was the first to take
	nearer    []trace.Record // until it is examined: where its operands came nearer than any before
	leads     int            // how many leads it serves; with none it is forgotten
}

func (e *entry) limited() bool {
	return e.ending == trace.Timeout || e.ending == trace.BoundaryViolation
}

// lead is the best entry for one outcome: the one whose operands came nearest to each other, or the
// one that took it most often. An outcome has at most two leads, which bounds the corpus.
type lead struct {
	entry    *entry
	outcome  uint32
	frequent bool
	note     trace.Record // unless frequent: the comparison
	// effort is the time spent on the lead, divided by its worth. The lead with the least goes next.
	effort   float64
	position int // in the queue
}

// focus is the number of values that had been read when the outcome occurred.
func (l *lead) focus() int {
	if l.frequent {
		return len(l.entry.slots)
	}
	return min(int(l.note.Reads), len(l.entry.slots))
}

func outcomeOf(site uint32, direction bool) uint32 {
	if direction {
		return 2*site + 1
	}
	return 2 * site
}

type corpus struct {
	nearest, frequent []*lead // by outcome
	queue             leadQueue
	bytes             int64
}

func newCorpus(sites int) corpus {
	return corpus{nearest: make([]*lead, 2*sites), frequent: make([]*lead, 2*sites)}
}

// noteNearer makes e the lead of the note's outcome, and reports whether the outcome is new.
func (c *corpus) noteNearer(e *entry, note trace.Record) bool {
	outcome := outcomeOf(note.Site, note.Direction())
	isNew := c.nearest[outcome] == nil
	c.assign(&c.nearest[outcome], e, outcome).note = note
	return isNew
}

func (c *corpus) noteFrequent(e *entry, outcome uint32) {
	c.assign(&c.frequent[outcome], e, outcome).frequent = true
}

func (c *corpus) assign(place **lead, e *entry, outcome uint32) *lead {
	if e.leads++; e.leads == 1 {
		c.bytes += int64(len(e.slots)) * slotBytes
	}
	l := *place
	if l == nil {
		*place = &lead{entry: e, outcome: outcome}
		heap.Push(&c.queue, *place)
		return *place
	}
	if l.entry.leads--; l.entry.leads == 0 {
		c.bytes -= int64(len(l.entry.slots)) * slotBytes
	}
	// Progress earns a lead more time, but an endless crawl must not take all of it.
	l.entry, l.effort = e, l.effort*0.75
	heap.Fix(&c.queue, l.position)
	return l
}

func (c *corpus) charge(l *lead, effort float64) {
	l.effort += effort
	heap.Fix(&c.queue, l.position)
}

// shorten halves the longest entries until all fit in the given bytes.
func (c *corpus) shorten(bytes int64) {
	leads := slices.Clone(c.queue)
	for c.bytes > bytes {
		slices.SortFunc(leads, func(a, b *lead) int { return cmp.Compare(len(b.entry.slots), len(a.entry.slots)) })
		most := len(leads[0].entry.slots) / 2
		for _, l := range leads {
			if e := l.entry; len(e.slots) > most {
				c.bytes -= int64(len(e.slots)-most) * slotBytes
				e.slots = slices.Clone(e.slots[:most])
			}
		}
	}
}

// leadQueue is a heap by effort.
type leadQueue []*lead

func (q leadQueue) Len() int           { return len(q) }
func (q leadQueue) Less(i, j int) bool { return q[i].effort < q[j].effort }

func (q leadQueue) Swap(i, j int) {
	q[i], q[j] = q[j], q[i]
	q[i].position, q[j].position = i, j
}

func (q *leadQueue) Push(element any) {
	if l, ok := element.(*lead); ok {
		l.position = len(*q)
		*q = append(*q, l)
	}
}

func (q *leadQueue) Pop() any {
	last := (*q)[len(*q)-1]
	*q = (*q)[:len(*q)-1]
	return last
}
