package selection

import (
	"cmp"
	"math/rand/v2"
	"slices"

	"seltzer/fuzz/internal/tree"
)

// maxPivots bounds a class of pivots. The next would be chosen once in 100,000 walks.
const maxPivots = 8

// pivot is an uncovered node that does not depend on the input directly.
type pivot struct {
	ref          tree.Ref
	distance     float64
	bytes, depth uint32

	// What follows is filled in when a walk first needs it.
	surveyed bool
	entries  []tree.Ref // of the loops on its path, deepest first
	counts   []siteCount
}

// siteCount tells how the path to a pivot leaves the nodes of one Boolean instruction.
type siteCount struct {
	site   uint32
	taken  [2]uint32
	inBody bool
}

func (c *siteCount) total() int          { return int(c.taken[0] + c.taken[1]) }
func (c *siteCount) falseShare() float64 { return float64(c.taken[0]) / float64(c.total()) }

// sortPivots applies the paper's "Strict weak ordering of a partition class of IID nodes".
func sortPivots(pivots []*pivot, center int) {
	slices.SortStableFunc(pivots, func(p, q *pivot) int {
		return cmp.Or(
			cmp.Compare(p.distance, q.distance),
			cmp.Compare(offCenter(p.bytes, center), offCenter(q.bytes, center)),
			cmp.Compare(p.bytes, q.bytes),
			cmp.Compare(p.depth, q.depth),
		)
	})
}

func (s *Selector) addPivot(ref tree.Ref) {
	n := s.tree.Node(ref)
	l := s.location(n)
	switch len(l.pivots) {
	case 0:
		s.pivoted = append(s.pivoted, n.Location)
		s.leaders = append(s.leaders, ref)
	case maxPivots:
		if n.Distance > l.pivots[maxPivots-1].distance {
			return
		}
	}
	l.pivots = append(l.pivots, &pivot{ref: ref, distance: n.Distance, bytes: n.Bytes, depth: n.Depth})
	sortPivots(l.pivots, centerClass(s.tree))
	l.pivots = l.pivots[:min(len(l.pivots), maxPivots)]
}

// TakeLeadingPivots returns the nodes that became the first pivot of their execution ID since the
// last call.
func (s *Selector) TakeLeadingPivots() []tree.Ref {
	leaders := s.leaders
	s.leaders = nil
	return leaders
}

// chooseClass returns the pivots of a random uncovered execution ID, or nil if there are none.
func (s *Selector) chooseClass() []*pivot {
	for len(s.pivoted) > 0 {
		i := s.random.IntN(len(s.pivoted))
		l := &s.locations[s.pivoted[i]]
		n := s.tree.Node(l.pivots[0].ref)
		if _, useful := s.guide(s.tree.Site(n), n.Missing()); useful && !s.tree.Covered(n) {
			sortPivots(l.pivots, centerClass(s.tree))
			return l.pivots
		}
		l.pivots = nil
		s.pivoted = removeAt(s.pivoted, i)
	}
	return nil
}

// biasedIndex returns an index below count: each takes three quarters of the probability that the
// earlier ones left, and the last takes it all.
func biasedIndex(random *rand.Rand, count int) int {
	i := 0
	for i < count-1 && random.IntN(4) == 0 {
		i++
	}
	return i
}

// survey finds the loops of the path to a pivot, and counts its directions.
func (s *Selector) survey(p *pivot) {
	if p.surveyed {
		return
	}
	p.surveyed = true
	s.path = s.tree.Path(p.ref, s.path)
	s.loops.Detect(s.tree, s.path)
	for _, loop := range s.loops.Found {
		p.entries = append(p.entries, loop.Entry)
	}
	// A node is added after its ancestors, so along a path the later Ref is the deeper.
	slices.SortFunc(p.entries, func(a, b tree.Ref) int { return cmp.Compare(b, a) })
	p.entries = slices.Clone(p.entries[:min(len(p.entries), maxPivots)])

	places := map[uint32]int{}
	for i, ref := range s.path[:len(s.path)-1] {
		n := s.tree.Node(ref)
		site := s.tree.Site(n)
		place, known := places[site]
		if !known {
			place, places[site] = len(p.counts), len(p.counts)
			p.counts = append(p.counts, siteCount{site: site})
		}
		c := &p.counts[place]
		c.taken[tree.Side(n.Successor(1) == s.path[i+1])]++
		c.inBody = c.inBody || s.loops.InBody(n.Location)
	}
	s.surveyed += int64(cap(p.counts))
}

// Size is about the number of bytes that the selector takes.
func (s *Selector) Size() int64 {
	const perCandidate, perLocation, perClass, perCount = 24, 64, 128 * maxPivots, 16
	return int64(perCandidate*(cap(s.sensitive.heap)+cap(s.untouched.heap))+
		perLocation*cap(s.locations)+perClass*len(s.pivoted)) + perCount*s.surveyed
}
