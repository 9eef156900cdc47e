package states

import (
	"slices"

	"seltzer/fuzz/target"
	"seltzer/fuzz/trace"
)

const (
	// A state whose snapshot is lost so often in a row is given up.
	mostLosses = 3
	// Other searches are rewarded twice: for the new code, and for the test.
	findsPerGoal = 2
)

// postpone takes back a move that the target had no time for.
func (s *Search) postpone(p purpose) {
	switch p.kind {
	case fromAlphabet:
		s.hurry(&s.nodes[p.node], p.node)
	case restoring:
		s.lost = append(s.lost, p.node)
	case madeUp, suggested:
	}
}

func (s *Search) take(i int, a *target.Arrival) {
	p := s.purposes[i]
	switch n := &s.nodes[p.node]; {
	case p.kind == restoring:
		if a.Outcome == target.Arrived {
			// Another build has another name for it.
			n.state, s.byState[a.State] = a.State, p.node
			s.hurry(n, p.node)
		}
	case a.Outcome == target.Lost:
		if startsVisit := i == 0 || s.purposes[i-1].node != p.node; startsVisit && n.losses < mostLosses {
			n.losses++
			s.lost = append(s.lost, p.node)
		}
	default:
		if n.losses = 0; p.kind == fromAlphabet {
			n.tried++
		}
		if p.kind != suggested {
			s.credit += 1 + a.Steps
		}
		s.record(p, a)
	}
}

// record adds a move to the graph, unless the graph has one like it or it is of no use.
func (s *Search) record(p purpose, a *target.Arrival) {
	best := exactRank
	effect, isNewEffect := s.effectOf(a)
	if isNewEffect {
		best = s.noteEffect(p.node, effect, a.Goals)
	}
	to, isKnown := s.byState[a.State]
	if a.Outcome != target.Arrived {
		to, isKnown = nowhere, true
	} else if !isKnown {
		best = s.rankOf(a, best)
		to = s.addNode(a.State, s.placeAt(a.Place), best)
		if s.enqueue(&s.nodes[to], to); best < exactRank {
			s.notable = append(s.notable, to)
		}
	}
	isWanted, isNews := s.isWanted(effect), best < exactRank
	if p.kind == madeUp && isNews {
		s.learn(p.node, a.Slots)
	}
	isOfUse := isWanted || to != nowhere && to != p.node
	isUnlikeOthers := isNews || !isKnown || p.kind == fromAlphabet
	if a.Outcome != target.FoundFault && (!isOfUse || !isUnlikeOthers) {
		return
	}
	l := s.addEdge(p.node, edge{to: to, word: s.wordOf(a.Slots), effect: effect, steps: int32(a.Steps)})
	switch {
	case a.Outcome == target.FoundFault || s.options.OneGoal && slices.ContainsFunc(s.effects.all[effect].goals, s.isOpen):
		s.direct = append(s.direct, l)
	case isNewEffect && isWanted:
		s.pending = append(s.pending, l)
	}
}

func (s *Search) isOpen(goal uint32) bool { return s.host.Level(goal) < trace.Clean }

// noteEffect gives a new effect its wanted goals, and returns the rank that it earns.
func (s *Search) noteEffect(from, number int32, goals []uint32) rank {
	e, earned, isFind := &s.effects.all[number], effectRank, false
	for _, goal := range goals {
		wanted := s.wants(goal, e.coverage)
		if wanted {
			e.goals = append(e.goals, goal)
		}
		if !s.seen[goal] {
			s.seen[goal], earned, isFind = true, goalRank, isFind || wanted
		}
	}
	s.bytes += 4 * int64(cap(e.goals))
	if earned == goalRank && from != root {
		s.setBarren(s.nodes[from].place, 0)
	}
	if isFind {
		s.host.Reward(findsPerGoal)
	}
	return earned
}
