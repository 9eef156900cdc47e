package mutate

import (
	"math/rand/v2"
	"slices"
	"testing"

	"seltzer/fuzz/target"
	"seltzer/fuzz/trace"
)

func TestTheCorpusKeepsItsBounds(t *testing.T) {
	const sites, room = 5, 400 * slotBytes
	random := rand.New(rand.NewPCG(1, 0))
	c := newOutcomes(sites)
	for step := range 2000 {
		found := &entry{slots: make([]target.Slot, random.IntN(200))}
		for range random.IntN(3) {
			c.noteNearer(found, trace.Record{ID: trace.ID{Site: random.Uint32N(sites)}, Flags: trace.Flags(random.IntN(2))})
		}
		c.noteFrequent(found, random.Uint32N(2*sites))
		c.queue.charge(c.queue[0], random.Float64())
		if step%10 == 0 {
			if c.shorten(room); c.bytes > room {
				t.Fatalf("step %d: %d bytes are left after shortening to %d", step, c.bytes, room)
			}
		}

		uses, bytes := map[*entry]int{}, int64(0)
		for _, l := range c.queue {
			uses[l.entry]++
		}
		for e, count := range uses {
			if bytes += int64(len(e.slots)) * slotBytes; e.uses != count {
				t.Fatalf("step %d: an entry has %d uses, and counts %d", step, count, e.uses)
			}
		}
		if len(c.queue) > 4*sites || c.bytes != bytes {
			t.Fatalf("step %d: %d entries hold %d bytes, counted as %d", step, len(c.queue), bytes, c.bytes)
		}
		if slices.ContainsFunc(c.queue, func(l *outcomeEntry) bool { return l.effort < c.queue[0].effort }) {
			t.Fatalf("step %d: the entry that goes next is not the one with the least effort", step)
		}
	}
}
