package fuzz

import "slices"

// Strategies is a set of searches.
type Strategies uint16

const (
	byPaper Strategies = 1 << iota
	byMutation
	byText
	bySubstitution
	byStates
	byDescent
	byWidening
	byRestarts
	byGrowth
	bySolver
	byRounds
)

// The three strategies. Paper alone has none of the additions, and repeats itself for a seed.
const (
	Paper  = byPaper
	Mutate = byMutation | byText | bySubstitution | byStates | byDescent | byWidening | byRestarts | byGrowth
	Solve  = bySolver | byRounds
	All    = Paper | Mutate | Solve
)

// searchNames has the name of each search in the statistics, by its bit.
var searchNames = []string{"paper", "mutate", "text", "substitute", "states", "descend", "widen", "restart", "grow", "solve", "rounds"}

// SearchNames lists all searches.
func SearchNames() []string { return slices.Clone(searchNames) }

// SearchNamed returns the set of one search, which is empty if there is no such search.
func SearchNamed(name string) Strategies {
	if bit := slices.Index(searchNames, name); bit >= 0 {
		return 1 << bit
	}
	return 0
}

// HasAny reports whether the two sets share a search.
func (s Strategies) HasAny(others Strategies) bool { return s&others != 0 }
