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

func TestStatesGoCoarseFirstAndAreCounted(t *testing.T) {
	const each = 50
	random := rand.New(rand.NewPCG(1, 0))
	var s states
	run := &entry{slots: make([]target.Slot, 2*each)}
	for reads := range 2 * each {
		s.add(run, reads, reads >= each)
	}
	visited := map[int]bool{}
	for range each {
		reads := len(s.next(random).prefix)
		if reads < each || visited[reads] {
			t.Fatalf("the state after %d reads went before a coarse one that was waiting", reads)
		}
		visited[reads] = true
	}
	for range each {
		s.next(random)
	}
	before := s.bytes
	s.thin(random)
	var bytes int64
	for _, kept := range slices.Concat(s.coarse, s.exact, s.visited) {
		bytes += kept.size()
	}
	if s.bytes != bytes || bytes == 0 || bytes > before*3/4 {
		t.Errorf("thinning %d bytes left %d, counted as %d", before, bytes, s.bytes)
	}
}
