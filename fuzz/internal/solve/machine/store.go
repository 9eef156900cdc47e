package machine

const (
	noState = -1
	// States lie in chunks, so that growing copies none of them.
	chunkStates = 1 << 10
)

// store holds states, each with the state and the round that first led to it.
type store struct {
	stateWords, words int
	chunks            [][]uint64
	parents           []int32
	triedSingly       []bool // with each flag alone
	seen              map[uint64]struct{}
}

func newStore(latches, inputs int) store {
	return store{stateWords: wordsFor(latches), words: wordsFor(latches) + wordsFor(inputs), seen: map[uint64]struct{}{}}
}

func (s *store) bytes() int64 { return int64(len(s.parents)) * int64(8*s.words+bytesPerState) }

// add returns the number of a new state, whose bits are all clear.
func (s *store) add(parent int32) int32 {
	if len(s.parents)%chunkStates == 0 {
		s.chunks = append(s.chunks, make([]uint64, chunkStates*s.words))
	}
	s.parents, s.triedSingly = append(s.parents, parent), append(s.triedSingly, false)
	return int32(len(s.parents) - 1)
}

func (s *store) record(number int32) bitset {
	return s.chunks[number/chunkStates][int(number%chunkStates)*s.words:][:s.words]
}

func (s *store) state(number int32) bitset { return s.record(number)[:s.stateWords] }
func (s *store) round(number int32) bitset { return s.record(number)[s.stateWords:] }

func (s *store) isNew(hash uint64) bool {
	_, seen := s.seen[hash]
	if !seen {
		s.seen[hash] = struct{}{}
	}
	return !seen
}

// entry orders states by their rank, then by their distance, and then by their age.
type entry uint64

const distanceShift, rankShift = 32, 48

func newEntry(rank, distance int, state int32) entry {
	return entry(rank)<<rankShift | entry(distance)<<distanceShift | entry(state)
}

func (e entry) state() int32 { return int32(e) }

func (e entry) postponed() entry { return e + 1<<rankShift }

// queue is a heap with the least entry on top. That of container/heap would allocate for each entry.
type queue []entry

func (q *queue) push(e entry) {
	*q = append(*q, e)
	heap, position := *q, len(*q)-1
	for ; position > 0 && heap[(position-1)/2] > e; position = (position - 1) / 2 {
		heap[position] = heap[(position-1)/2]
	}
	heap[position] = e
}

func (q *queue) pop() entry {
	heap, size := *q, len(*q)-1
	top, last, position := heap[0], heap[size], 0
	for child := 1; child < size; position, child = child, 2*child+1 {
		if child+1 < size && heap[child+1] < heap[child] {
			child++
		}
		if heap[child] >= last {
			break
		}
		heap[position] = heap[child]
	}
	heap[position], *q = last, heap[:size]
	return top
}
