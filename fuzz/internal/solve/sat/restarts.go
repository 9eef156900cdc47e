package sat

import "math"

// The search takes turns at two modes (Biere and Fleury, POS 2020). The focused one restarts as soon as its clauses
// get worse, which suits a refutation. The stable one seldom does, and works on its best assignment.
const (
	firstModeConflicts = 1000
	recentGlues        = 32
	pastGlues          = 1 << 13
	restartMargin      = 1.1
	stableRestartUnit  = 512
	reductionUnit      = 400
	rephasingUnit      = 1000
)

// restarts holds the number of conflicts at which each kind of upkeep is next due.
type restarts struct {
	recentGlue, pastGlue float64

	nextRestart, nextReduction, nextRephasing int64
	stableRestarts, reductions, rephasings    int64
	// A mode lasts for a multiple of the ticks that the first one took.
	modeTicks, nextMode, modes int64
	longestTrail               int
}

func (s *Solver) noteGlue(glue int) {
	s.recentGlue += (float64(glue) - s.recentGlue) / float64(min(s.conflicts, recentGlues))
	s.pastGlue += (float64(glue) - s.pastGlue) / float64(min(s.conflicts, pastGlues))
}

// rememberBest is called at a conflict, for which only the last level is to blame.
func (s *Solver) rememberBest() {
	sound := int(s.levels[len(s.levels)-1])
	if !s.stable || sound <= s.longestTrail {
		return
	}
	s.longestTrail = sound
	for _, l := range s.trail[:sound] {
		s.variables[l.variable()].best = l & 1
	}
}

// maintain is called between decisions.
func (s *Solver) maintain() {
	switch {
	case s.conflicts < firstModeConflicts:
		s.modeTicks = s.Ticks
		s.restartIfDue()
	case s.conflicts >= s.nextReduction:
		s.reductions++
		s.nextReduction = s.conflicts + int64(reductionUnit*math.Sqrt(float64(s.reductions))) + int64(len(s.arena))/rephasingUnit
		s.reduce()
	case s.Ticks >= s.nextMode:
		s.modes++
		s.nextMode = s.Ticks + s.modeTicks*(s.modes/2+1)
		s.switchMode()
		s.rephase()
	case s.stable && s.conflicts >= s.nextRephasing:
		s.rephase()
	default:
		s.restartIfDue()
	}
}

// rephase lets the stable mode start over from the latest signs.
func (s *Solver) rephase() {
	s.backtrack(len(s.assumed))
	s.rephasings++
	s.nextRephasing, s.longestTrail = s.conflicts+rephasingUnit*s.rephasings, 0
	for v := range s.variables {
		s.variables[v].best = s.variables[v].saved
	}
}

func (s *Solver) restartIfDue() {
	switch {
	case s.conflicts < s.nextRestart:
	case s.stable:
		s.stableRestarts++
		// The lowest bit of a count gives mostly short runs, and now and then one of any length.
		s.nextRestart = s.conflicts + stableRestartUnit*(s.stableRestarts&-s.stableRestarts)
		s.backtrack(len(s.assumed))
	case s.recentGlue > restartMargin*s.pastGlue:
		s.nextRestart = s.conflicts + 2
		s.backtrack(s.reusableLevel())
	}
}

// reusableLevel is the last level whose decision a restart would only make again.
func (s *Solver) reusableLevel() int {
	level := len(s.assumed)
	if len(s.trail) == len(s.variables) {
		return len(s.levels)
	}
	next := s.links[s.choose().variable()].stamp
	for level < len(s.levels) && s.links[s.trail[s.levels[level]].variable()].stamp > next {
		level++
	}
	return level
}
