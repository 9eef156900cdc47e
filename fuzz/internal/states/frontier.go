package states

import (
	"container/heap"

	"seltzer/fuzz/target"
)

// rank says how soon a state is visited.
type rank uint8

const (
	goalRank   rank = iota // the move that led here was the first to cover some goal
	effectRank             // no earlier move has covered the same set of goals
	coarseRank             // it differs from all others in more than the exact size of some number
	exactRank
	ranks
)

const (
	// One visit in so many goes to any rank, so that an endless one does not hide those behind it.
	visitsPerAnyRank = 8
	// And to any state of its rank, so that a wide level does not hide the deep ones.
	visitsPerAnyState = 8
)

// place holds the states that read at one place. Those that have moves left to try wait breadth first within their rank.
type place struct {
	alphabet
	queues  [ranks][]int32
	waiting int
	// barren counts the visits since one has found a goal. The place with the fewest goes next, so one part
	// of a program that has no end of states starves no other.
	barren   int
	position int // in the heap, while states wait
}

// frontier holds all the states that have moves left to try.
type frontier struct {
	places  map[uint32]*place
	turns   placeHeap
	hurried []int32 // their snapshots are fresh
	coarse  map[uint64]bool
	notable []int32 // the states of all ranks but the last
}

func newFrontier() frontier { return frontier{places: map[uint32]*place{}, coarse: map[uint64]bool{}} }

func (f *frontier) placeAt(number uint32) *place {
	if f.places[number] == nil {
		f.places[number] = &place{}
	}
	return f.places[number]
}

func (f *frontier) waiting() bool { return len(f.hurried)+len(f.turns) > 0 }

func (f *frontier) rankOf(a *target.Arrival, best rank) rank {
	if !f.coarse[a.Coarse] {
		f.coarse[a.Coarse] = true
		return min(best, coarseRank)
	}
	return best
}

// enqueue has a state wait for its turn.
func (f *frontier) enqueue(n *node, number int32) {
	if n.queued {
		return
	}
	p := n.place
	n.queued, p.queues[n.rank] = true, append(p.queues[n.rank], number)
	if p.waiting++; p.waiting == 1 {
		heap.Push(&f.turns, p)
	}
}

func (f *frontier) hurry(n *node, number int32) {
	if !n.queued {
		n.queued, f.hurried = true, append(f.hurried, number)
	}
}

func (f *frontier) setBarren(p *place, visits int) {
	if p.barren = visits; p.waiting > 0 {
		heap.Fix(&f.turns, p.position)
	}
}

// next takes a state from its queue. It may have had its visit out of turn.
func (s *Search) next() int32 {
	if len(s.hurried) > 0 {
		return pop(&s.hurried)
	}
	p, r := s.turns[0], goalRank
	if s.random.IntN(visitsPerAnyRank) == 0 {
		r = rank(s.random.IntN(int(ranks)))
	}
	for len(p.queues[r]) == 0 {
		r = (r + 1) % ranks
	}
	if queue := p.queues[r]; s.random.IntN(visitsPerAnyState) == 0 {
		other := s.random.IntN(len(queue))
		queue[0], queue[other] = queue[other], queue[0]
	}
	if p.waiting--; p.waiting == 0 {
		heap.Pop(&s.turns)
	}
	s.setBarren(p, p.barren+1)
	return pop(&p.queues[r])
}

type placeHeap []*place

func (h *placeHeap) Len() int           { return len(*h) }
func (h *placeHeap) Less(i, j int) bool { return (*h)[i].barren < (*h)[j].barren }

func (h *placeHeap) Swap(i, j int) {
	(*h)[i], (*h)[j] = (*h)[j], (*h)[i]
	(*h)[i].position, (*h)[j].position = i, j
}

func (h *placeHeap) Push(element any) {
	if p, ok := element.(*place); ok {
		p.position, *h = len(*h), append(*h, p)
	}
}

func (h *placeHeap) Pop() any {
	last := (*h)[len(*h)-1]
	*h = (*h)[:len(*h)-1]
	return last
}
