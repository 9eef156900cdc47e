package sat

// mark is what the analysis of one conflict has found out about a variable.
type mark uint8

const (
	unmarked mark = iota
	involved      // in the conflict, or implied by those that are
	needed        // not so implied
)

// Beyond this depth, finding that a literal is implied costs more than it saves.
const deepestImplication = 200

// resolve learns a clause from a conflict, and goes back to where that clause implies something.
func (s *Solver) resolve(conflict clause) {
	if len(s.levels) == 0 {
		s.refuted = true
		return
	}
	s.conflicts++
	s.rememberBest()
	s.analyse(conflict)
	s.reward(s.marked)
	s.minimise()
	glue, level := s.measureLearnt()
	for _, v := range s.marked {
		s.variables[v].mark = unmarked
	}
	s.Ticks += 4 * int64(len(s.marked))
	s.noteGlue(glue)
	s.backtrack(level)
	reason := noClause
	if len(s.learnt) > 1 {
		reason = s.attach(s.learnt, glue)
	}
	s.assign(s.learnt[0], reason)
}

// analyse resolves until one literal of the present level is left, and puts that first in the learnt clause.
func (s *Solver) analyse(conflict clause) {
	s.learnt, s.marked = append(s.learnt[:0], 0), s.marked[:0]
	level, position := int32(len(s.levels)), len(s.trail)
	for open, at := 0, conflict; ; {
		s.renewLease(at)
		for _, l := range s.literals(at) {
			v := &s.variables[l.variable()]
			if v.mark != unmarked || v.level == 0 {
				continue
			}
			v.mark, s.marked = involved, append(s.marked, l.variable())
			if v.level == level {
				open++
			} else {
				s.learnt = append(s.learnt, l)
			}
		}
		for position--; s.variables[s.trail[position].variable()].mark == unmarked; {
			position--
		}
		if open--; open == 0 {
			s.learnt[0] = s.trail[position].Not()
			return
		}
		at = s.variables[s.trail[position].variable()].reason
	}
}

// minimise drops the literals that the others imply.
func (s *Solver) minimise() {
	s.levelStamps = append(s.levelStamps, make([]int64, max(0, len(s.levels)+1-len(s.levelStamps)))...)
	for _, l := range s.learnt {
		s.levelStamps[s.variables[l.variable()].level] = s.conflicts
	}
	kept := s.learnt[:1]
	for _, l := range s.learnt[1:] {
		if !s.followsFromMarked(l.variable(), 0) {
			kept = append(kept, l)
		}
	}
	s.learnt = kept
}

func (s *Solver) followsFromMarked(number int32, depth int) bool {
	reason := s.variables[number].reason
	if reason == noClause || depth > deepestImplication {
		return false
	}
	for _, l := range s.literals(reason) {
		v := &s.variables[l.variable()]
		if v.mark == unmarked && v.level > 0 && l.variable() != number {
			v.mark, s.marked = needed, append(s.marked, l.variable())
			if s.levelStamps[v.level] == s.conflicts && s.followsFromMarked(l.variable(), depth+1) {
				v.mark = involved
			}
		}
		if v.mark == needed && l.variable() != number {
			return false
		}
	}
	return true
}

// measureLearnt counts the clause's levels, finds the second highest, and puts a literal of that second.
func (s *Solver) measureLearnt() (glue, level int) {
	for i, l := range s.learnt[1:] {
		own := int(s.variables[l.variable()].level)
		if s.levelStamps[own] == s.conflicts {
			s.levelStamps[own], glue = 0, glue+1
		}
		if own > level {
			level, s.learnt[1], s.learnt[i+1] = own, l, s.learnt[1]
		}
	}
	return max(glue, 1), level
}
