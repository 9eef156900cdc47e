package states

import (
	"slices"

	"seltzer/fuzz/target"
)

const (
	mostWords   = 32
	longestWord = 1024
	// Guesses become rare while they teach the alphabet nothing.
	mostGuesses, visitsPerRareGuess = 32, 4
)

// alphabet holds the words, which are the values of one move, that are tried in each state that reads at one place.
// A made-up word joins it by leading to something new.
type alphabet struct {
	words []int32
	// visited holds the states that have tried all the words.
	visited []int32
}

// visit returns how many made-up words a state should try beside the alphabet's.
func (a *alphabet) visit(number int32) (guesses int) {
	a.visited = append(a.visited, number)
	if len(a.visited)%visitsPerRareGuess == 0 {
		guesses = 1
	}
	return max(guesses, mostGuesses/len(a.visited))
}

func (s *Search) learn(number int32, slots []target.Slot) {
	a := &s.nodes[number].place.alphabet
	if len(a.words) == mostWords || len(slots) > longestWord {
		return
	}
	word := s.wordOf(slots)
	if slices.Contains(a.words, word) {
		return
	}
	for _, visited := range a.visited {
		s.enqueue(&s.nodes[visited], visited)
	}
	a.words, a.visited = append(a.words, word), a.visited[:0]
}
