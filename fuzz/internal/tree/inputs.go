package tree

import (
	"unsafe"

	"seltzer/fuzz/input"
	"seltzer/fuzz/internal/search"
)

// Start is an input that has run, and the limits that it takes to run it again.
type Start struct {
	input.Input
	// Level says under which limits it ran.
	Level search.Level
}

const noInput = 0

// inputStore holds each input once, however many nodes share it, and reuses the memory of those
// that none needs.
type inputStore struct {
	entries []storedInput
	free    []uint32
	size    int64
}

type storedInput struct {
	Start
	holders uint32
}

func (s Start) size() int64 {
	return int64(8*cap(s.Values)+cap(s.Kinds)) + int64(unsafe.Sizeof(storedInput{}))
}

// add copies an input. The caller is its first holder.
func (s *inputStore) add(start Start) uint32 {
	var index uint32
	if last := len(s.free) - 1; last >= 0 {
		index, s.free = s.free[last], s.free[:last]
		s.size -= s.entries[index].size()
	} else {
		index = uint32(len(s.entries))
		s.entries = append(s.entries, storedInput{})
	}
	e := &s.entries[index]
	e.Values = append(e.Values[:0], start.Values...)
	e.Kinds = append(e.Kinds[:0], start.Kinds...)
	e.Level, e.holders = start.Level, 1
	s.size += e.size()
	return index
}

// assign makes a holder give up its input for another. Either may be noInput.
func (s *inputStore) assign(holder *uint32, index uint32) {
	s.entries[index].holders++
	if old := *holder; old != noInput {
		if s.entries[old].holders--; s.entries[old].holders == 0 {
			s.free = append(s.free, old)
		}
	}
	*holder = index
}

// Best returns the node's best input. It is valid until the next run is added.
func (t *Tree) Best(n *Node) Start { return t.inputs.entries[n.best].Start }

// Beyond returns the input of a Deferred edge. It is valid until the next run is added.
func (t *Tree) Beyond(n *Node, side int) Start { return t.inputs.entries[n.next[side]].Start }

// Essentials returns the inputs from which to grow a smaller tree in place of this one, in at most
// about size bytes. Those that cover the Boolean instructions come first, then those nearest to
// covering an execution ID, then those that cover the instructions in further contexts.
func (t *Tree) Essentials(size int64) []Start {
	var starts []Start
	chosen := map[uint32]bool{noInput: true}
	choose := func(index uint32) {
		if start := t.inputs.entries[index].Start; !chosen[index] && start.size() <= size {
			chosen[index] = true
			size -= start.size()
			starts = append(starts, start)
		}
	}
	taken := map[[2]uint32]bool{}
	for _, l := range t.Locations {
		for side, witness := range l.witnesses {
			if outcome := [2]uint32{l.ID.Site, uint32(side)}; witness != noInput && !taken[outcome] {
				taken[outcome] = true
				choose(witness)
			}
		}
	}
	for _, l := range t.Locations {
		choose(l.champion)
	}
	for _, l := range t.Locations {
		choose(l.witnesses[0])
		choose(l.witnesses[1])
	}
	return starts
}
