package sat

import (
	"cmp"
	"slices"
)

// clause is a position in the arena. There lie its size, its glue, its lease, and then its literals, of which
// the first two are watched.
type clause uint32

const noClause clause = 0

const (
	sizeWord    = 0
	glueWord    = 1 // the number of levels that a learnt clause spans; zero for a given one
	leaseWord   = 2 // the number of reductions that it will outlive
	headerWords = 3
	// binary marks the watch of a clause with two literals, which need not be looked at.
	binary clause = 1 << 31
)

// Clauses that span few levels propagate often (Audemard and Simon, IJCAI 2009).
const (
	keptGlue   = 2
	usefulGlue = 6
)

type watch struct {
	blocker Literal // another literal of the clause: while it holds, the clause is of no concern
	clause  clause
}

type clauses struct {
	arena   []Literal
	watches [][]watch // by the literal whose falsity calls for a look
	// given is a position before which the arena holds no learnt clause.
	given clause
}

func (c *clauses) literals(at clause) []Literal {
	return c.arena[at+headerWords : at+headerWords+clause(c.arena[at+sizeWord])]
}

func (c *clauses) after(at clause) clause { return at + headerWords + clause(c.arena[at+sizeWord]) }

func (c *clauses) attach(literals []Literal, glue int) clause {
	if len(c.arena) == 0 {
		c.arena, c.given = append(c.arena, 0), 1 // so that no clause is noClause
	}
	at := clause(len(c.arena))
	c.arena = append(append(c.arena, Literal(len(literals)), Literal(glue), 0), literals...)
	c.renewLease(at)
	c.watchClause(at)
	return at
}

func (c *clauses) renewLease(at clause) {
	if c.arena[at+leaseWord] = 1; c.arena[at+glueWord] <= usefulGlue {
		c.arena[at+leaseWord] = 2
	}
}

func (c *clauses) watchClause(at clause) {
	literals := c.literals(at)
	if len(literals) == 2 {
		at |= binary
	}
	c.watches[literals[0]] = append(c.watches[literals[0]], watch{literals[1], at})
	c.watches[literals[1]] = append(c.watches[literals[1]], watch{literals[0], at})
}

// propagate assigns all that the clauses imply. It returns a clause that has become false, or noClause.
func (s *Solver) propagate() clause {
	for s.head < len(s.trail) {
		s.head++
		if conflict := s.visitWatches(s.trail[s.head-1].Not()); conflict != noClause {
			return conflict
		}
	}
	return noClause
}

func (s *Solver) visitWatches(falsified Literal) (conflict clause) {
	values, watches := s.values, s.watches[falsified]
	s.Ticks += 2 + int64(len(watches))/2
	kept, next := 0, 0
	for next < len(watches) && conflict == noClause {
		w := watches[next]
		watches[kept] = w
		kept, next = kept+1, next+1
		other, at := w.blocker, w.clause&^binary
		if values[other] == isTrue {
			continue
		}
		if w.clause&binary == 0 {
			literals := s.literals(at)
			other = literals[0] ^ literals[1] ^ falsified
			if watches[kept-1].blocker = other; values[other] == isTrue {
				continue
			}
			spare := 2
			for spare < len(literals) && values[literals[spare]] == isFalse {
				spare++
			}
			if spare < len(literals) {
				moved := literals[spare]
				literals[0], literals[1], literals[spare] = other, moved, falsified
				s.watches[moved] = append(s.watches[moved], watch{other, at})
				kept--
				continue
			}
		}
		if values[other] == isFalse {
			conflict = at
		} else {
			s.assign(other, at)
		}
	}
	if kept < next {
		s.watches[falsified] = append(watches[:kept], watches[next:]...)
	}
	return conflict
}

// reduce forgets most of the learnt clauses that have not been used of late, and all that facts have settled.
func (s *Solver) reduce() {
	s.backtrack(0)
	var idle []clause
	for at := s.given; int(at) < len(s.arena); at = s.after(at) {
		switch {
		case s.arena[at+glueWord] <= keptGlue:
		case s.arena[at+leaseWord] > 0:
			s.arena[at+leaseWord]--
		default:
			idle = append(idle, at)
		}
	}
	slices.SortFunc(idle, func(a, b clause) int {
		return cmp.Or(cmp.Compare(s.arena[b+glueWord], s.arena[a+glueWord]), cmp.Compare(s.arena[b+sizeWord], s.arena[a+sizeWord]))
	})
	forgotten := idle[:len(idle)*3/4]
	slices.Sort(forgotten)
	s.compact(forgotten)
}

// compact needs all facts to be propagated: then a clause that is not satisfied has two open literals.
func (s *Solver) compact(forgotten []clause) {
	for l := range s.watches {
		s.watches[l] = s.watches[l][:0]
	}
	free := clause(1)
	s.given = free
	var next clause
	for at := free; int(at) < len(s.arena); at = next {
		next = s.after(at)
		if len(forgotten) > 0 && forgotten[0] == at {
			forgotten = forgotten[1:]
			continue
		}
		if slices.ContainsFunc(s.literals(at), s.Holds) {
			continue
		}
		open := slices.DeleteFunc(s.literals(at), func(l Literal) bool { return s.values[l] == isFalse })
		s.arena[at+sizeWord] = Literal(len(open))
		copy(s.arena[free:], s.arena[at:s.after(at)])
		s.watchClause(free)
		if s.given == free && s.arena[free+glueWord] == 0 {
			s.given = s.after(free)
		}
		free = s.after(free)
	}
	s.Ticks += int64(len(s.arena)) / 2
	s.arena = s.arena[:free]
}
