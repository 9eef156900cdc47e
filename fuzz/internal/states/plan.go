package states

import (
	"slices"

	"seltzer/fuzz/target"
)

const (
	// A move may take this many times the steps of the way to its state.
	stepGrowth = 2
	// Moves get this many times the steps of the ways that other searches suggest.
	movesPerSuggestion = 16
	// States that have been visited are tried again with made-up values, which their alphabet may lack.
	batchesPerRevisit, guessesPerRevisit = 16, 8
)

// purpose says why a move is made.
type purpose struct {
	node int32
	kind moveKind
}

type moveKind uint8

const (
	fromAlphabet moveKind = iota
	madeUp
	suggested
	restoring
)

func (s *Search) beginBatch() {
	s.batch = target.Moves{Moves: s.batch.Moves[:0], Limits: s.options.Limits, Seed: s.random.Uint64()}
	s.purposes = s.purposes[:0]
}

// planRestoring takes the latest losses first.
func (s *Search) planRestoring() {
	for len(s.lost) > 0 && len(s.purposes) < s.batchSize {
		number := s.lost[len(s.lost)-1]
		s.lost = s.lost[:len(s.lost)-1]
		slots, steps := s.spell(s.wayTo(number))
		s.add(purpose{number, restoring}, target.Move{Slots: slots}, steps)
	}
}

func (s *Search) plan() {
	s.beginBatch()
	if s.planRestoring(); len(s.purposes) > 0 {
		return
	}
	s.planSuggestion()
	for len(s.purposes) < s.batchSize && s.waiting() {
		if number := s.next(); s.nodes[number].queued {
			s.planVisit(number)
		}
	}
	// A batch that only waits for its own results stays short.
	if len(s.nodes) > root+1 && (len(s.purposes) == 0 || s.random.IntN(batchesPerRevisit) == 0) {
		for end := len(s.purposes) + s.batchSize; len(s.purposes) < end; {
			s.planGuesses(s.anyState(), guessesPerRevisit)
		}
	}
}

// anyState gives the notable states half of the draws, since a counter or a log makes others without end.
func (s *Search) anyState() int32 {
	if len(s.notable) > 0 && s.random.IntN(2) == 0 {
		return s.notable[s.random.IntN(len(s.notable))]
	}
	return root + 1 + s.random.Int32N(int32(len(s.nodes)-1))
}

// planSuggestion takes the cheapest, if the moves have earned it.
func (s *Search) planSuggestion() {
	if len(s.suggested) == 0 {
		return
	}
	cheapest := 0
	for i, each := range s.suggested {
		if each.steps < s.suggested[cheapest].steps {
			cheapest = i
		}
	}
	if next := s.suggested[cheapest]; next.steps*movesPerSuggestion <= s.credit || len(s.nodes) <= root+2 {
		s.suggested, s.credit = slices.Delete(s.suggested, cheapest, cheapest+1), max(s.credit-next.steps*movesPerSuggestion, 0)
		s.add(purpose{root, suggested}, target.Move{Slots: next.slots}, next.steps)
	}
}

func (s *Search) planVisit(number int32) {
	n := &s.nodes[number]
	n.queued = false
	for _, word := range n.place.words[n.tried:] {
		s.add(purpose{number, fromAlphabet}, target.Move{From: n.state, Slots: s.words.all[word]}, n.steps)
	}
	s.planGuesses(number, n.place.visit(number))
}

func (s *Search) planGuesses(number int32, count int) {
	for n := &s.nodes[number]; count > 0; count-- {
		s.add(purpose{number, madeUp}, target.Move{From: n.state}, n.steps)
	}
}

func (s *Search) add(p purpose, move target.Move, steps int64) {
	s.purposes, s.batch.Moves = append(s.purposes, p), append(s.batch.Moves, move)
	s.batch.Limits.Steps = max(s.batch.Limits.Steps, s.options.Limits.Steps+stepGrowth*steps)
}
