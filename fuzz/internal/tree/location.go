package tree

import (
	"math"
	"math/bits"

	"seltzer/fuzz/trace"
)

// Location is what is known of one execution ID.
type Location struct {
	ID trace.ID

	witnesses [2]uint32 // the first input that took each direction
	nearest   float64   // the least |f| seen
	champion  uint32    // the input that gave it
	paths     uint32    // how many paths were grafted for its sake alone
	lastPath  uint32    // the input of the latest of them
}

// Covered reports whether runs have taken both directions.
func (l *Location) Covered() bool { return l.witnesses[0] != noInput && l.witnesses[1] != noInput }

// locationIndex is a hash table with linear probing. It is read once for most records of every run,
// where a Go map would cost several times the rest of the work.
type locationIndex struct {
	slots []slot
	shift uint8
}

type slot struct {
	key      uint64
	location uint32
	used     bool
	covered  bool // a copy, which saves a look at the Location
}

func newLocationIndex() locationIndex { return makeLocationIndex(1 << 8) }

func makeLocationIndex(size uint64) locationIndex {
	return locationIndex{slots: make([]slot, size), shift: uint8(bits.LeadingZeros64(size - 1))}
}

func keyOf(id trace.ID) uint64 { return uint64(id.Context)<<32 | uint64(id.Site) }

// find returns the slot that holds a key, or the free one where it belongs.
func (x locationIndex) find(key uint64) *slot {
	i := key * 0x9e3779b97f4a7c15 >> (x.shift & 63)
	for x.slots[i].key != key && x.slots[i].used {
		i = (i + 1) & uint64(len(x.slots)-1)
	}
	return &x.slots[i]
}

// skipCovered returns the index of the first record from i on whose execution ID is uncovered, or
// the number of records.
func (x locationIndex) skipCovered(records []trace.Record, i int) int {
	for i < len(records) && x.find(keyOf(records[i].ID)).covered {
		i++
	}
	return i
}

// addLocation enters an execution ID that is not known yet.
func (t *Tree) addLocation(id trace.ID) *slot {
	if 4*len(t.Locations) >= len(t.index.slots) {
		old := t.index.slots
		t.index = makeLocationIndex(2 * uint64(len(old)))
		for _, s := range old {
			if s.used {
				*t.index.find(s.key) = s
			}
		}
	}
	s := t.index.find(keyOf(id))
	*s = slot{key: keyOf(id), location: uint32(len(t.Locations)), used: true}
	t.countUncovered(id.Site, 1)
	t.Locations = append(t.Locations, Location{ID: id, nearest: math.Inf(1)})
	return s
}
