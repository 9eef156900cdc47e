package states

import (
	"slices"
	"time"

	"seltzer/fuzz/trace"
)

const (
	// A validator runs a tour of this size in a small part of the time that it takes to start one.
	longestTour, mostTourSteps = 1000, 20_000_000
	// A tour ends if no wanted edge leaves so many of the nearest states.
	widestLook = 1 << 13
	// Or where so many visits to the nearest unvisited states have not shown one.
	mostBarrenVisits = 8
	// The longer that edges wait, the fewer tours they need. So moves get this many times as long as the last tours took.
	movesPerTours = 2
	// But tours begin while this many times their cost is left.
	toursMargin = 3
)

// tours holds the edges that cover wanted goals and are not yet part of a test.
type tours struct {
	pending []link
	endings []link // pending edges that end the run, which wait for the other tours to end with them
	direct  []link // are run by their shortest way, at once
	// offered says for each goal how well a tour has tried to cover it.
	offered []trace.Coverage

	current  tour
	underWay bool
	toursRun int
	// Of the latest tours: their time, their edges, and the time of the moves since.
	took, waited time.Duration
	joined       int
	// Of the current look: for each node the number of the look that last came to it, and by which edge.
	looks    uint32
	lookedAt []uint32
	cameBy   []link
}

// tour is a way from the start that is being put together.
type tour struct {
	way      []link
	promises []promise
	// What it has gained in size since its first wanted edge.
	values int
	steps  int64
	barren int // visits since its last one
}

// promise is a goal that a tour should cover.
type promise struct {
	by       link
	goal     uint32
	coverage trace.Coverage
}

func (s *Search) wants(goal uint32, coverage trace.Coverage) bool {
	return s.offered[goal] < coverage && (s.options.OneGoal || s.host.Level(goal) < coverage)
}

func (s *Search) isWanted(effect int32) bool {
	e := &s.effects.all[effect]
	for len(e.goals) > 0 && !s.wants(e.goals[0], e.coverage) {
		e.goals = e.goals[1:]
	}
	return len(e.goals) > 0
}

func (t *tours) hasTours() bool {
	return len(t.pending)+len(t.endings)+len(t.direct)+len(t.current.way) > 0
}

func (s *Search) toursAreDue() bool {
	s.underWay = s.underWay && s.hasTours()
	if s.underWay || len(s.direct) > 0 || !s.hasTours() {
		return s.hasTours()
	}
	cost := s.took * time.Duration(len(s.pending)) / time.Duration(max(s.joined, 1))
	if !s.waiting() && len(s.lost) == 0 || s.bytes > s.options.Memory || s.waited > movesPerTours*s.took || toursMargin*cost > s.host.Remaining() {
		s.underWay, s.took, s.waited, s.joined, s.toursRun = true, 0, 0, len(s.pending), 0
	}
	return s.underWay
}

// advanceTour runs one tour, or brings the current one nearer to that.
func (s *Search) advanceTour() error {
	defer func(start time.Time) { s.took += time.Since(start) }(time.Now())
	if len(s.direct) > 0 {
		way := s.wayThrough(pop(&s.direct))
		s.offer(way)
		return s.run(s.spell(way))
	}
	if s.current.way == nil {
		first, found := s.nextPending()
		if !found {
			return nil
		}
		s.extend(s.wayThrough(first))
		s.current.values, s.current.steps = 0, 0
	}
	for t := &s.current; t.values < longestTour && t.steps < mostTourSteps; {
		leg, unvisited := s.lookFrom(s.edge(t.way[len(t.way)-1]).to)
		if leg != nil && s.edge(leg[len(leg)-1]).to != nowhere {
			s.extend(leg)
			continue
		}
		if unvisited != nowhere && t.barren < mostBarrenVisits && s.host.Remaining() > toursMargin*s.took/time.Duration(s.toursRun+1) {
			t.barren++
			return s.visitNow(unvisited)
		}
		s.extend(leg)
		break
	}
	return s.finishTour()
}

func (s *Search) extend(leg []link) {
	t := &s.current
	slots, steps := s.spell(leg)
	t.way, t.promises = append(t.way, leg...), append(t.promises, s.offer(leg)...)
	t.values, t.steps, t.barren = t.values+len(slots), t.steps+steps, 0
}

func (s *Search) finishTour() error {
	t := s.current
	s.current = tour{}
	s.toursRun++
	err := s.run(s.spell(t.way))
	// States with one name may differ in what the name leaves out, and then a tour goes astray.
	for _, p := range t.promises {
		if s.host.Level(p.goal) < p.coverage && !slices.Equal(s.wayThrough(p.by), t.way) {
			s.direct = append(s.direct, p.by)
		}
	}
	return err
}

func (s *Search) wayThrough(last link) []link { return append(s.wayTo(last.from), last) }

func (s *Search) nextPending() (link, bool) {
	for len(s.pending) > 0 {
		l := pop(&s.pending)
		if e := s.edge(l); e.to == nowhere {
			s.endings = append(s.endings, l)
		} else if s.isWanted(e.effect) {
			return l, true
		}
	}
	for len(s.endings) > 0 {
		if l := pop(&s.endings); s.isWanted(s.edge(l).effect) {
			return l, true
		}
	}
	return link{}, false
}

// offer notes that a run will take some edges.
func (s *Search) offer(way []link) (promises []promise) {
	for _, l := range way {
		number := s.edge(l).effect
		if !s.isWanted(number) {
			continue
		}
		e := s.effects.all[number]
		promises = append(promises, promise{l, e.goals[0], e.coverage})
		for _, goal := range e.goals {
			s.offered[goal] = max(s.offered[goal], e.coverage)
		}
	}
	return promises
}

// lookFrom returns the way through the nearest wanted edge. One that ends the run comes last, and a crash
// not at all, since it would make the whole tour fragile. It also returns the nearest state that waits for a visit.
func (s *Search) lookFrom(start int32) (leg []link, unvisited int32) {
	if unvisited = nowhere; start == nowhere {
		return nil, nowhere
	}
	s.looks++
	s.lookedAt = append(s.lookedAt, make([]uint32, max(len(s.nodes)-len(s.lookedAt), 0))...)
	s.cameBy = append(s.cameBy, make([]link, len(s.lookedAt)-len(s.cameBy))...)
	s.lookedAt[start] = s.looks
	var ending []link
	queue := []int32{start}
	for i := 0; i < len(queue) && i < widestLook; i++ {
		if unvisited == nowhere && s.nodes[queue[i]].queued {
			unvisited = queue[i]
		}
		for index, e := range s.nodes[queue[i]].edges {
			l := link{queue[i], int32(index)}
			switch isWanted := s.isWanted(e.effect); {
			case isWanted && e.to != nowhere:
				return s.wayBack(l, start), unvisited
			case isWanted && ending == nil && s.effects.all[e.effect].coverage == trace.Clean:
				ending = s.wayBack(l, start)
			case e.to != nowhere && s.lookedAt[e.to] != s.looks:
				s.lookedAt[e.to], s.cameBy[e.to], queue = s.looks, l, append(queue, e.to)
			}
		}
	}
	return ending, unvisited
}

func (s *Search) wayBack(last link, start int32) []link {
	way := []link{last}
	for ; last.from != start; way = append(way, last) {
		last = s.cameBy[last.from]
	}
	slices.Reverse(way)
	return way
}
