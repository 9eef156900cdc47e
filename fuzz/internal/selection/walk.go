package selection

import (
	"math"
	"math/rand/v2"

	"seltzer/fuzz/internal/tree"
)

// generator is one of the paper's three sources of directions.
type generator uint8

const (
	uniform    generator = iota
	trueFirst            // G(1,0)
	falseFirst           // G(0,1)
	generators
)

// habit is how a walk leaves the nodes of one Boolean instruction: the paper's F and G.
type habit struct {
	falseShare float64
	generator  generator
	period     int // the paper's K
	position   int
	inBody     bool

	nearestShare float64 // that of the nearest pivot, or NaN if its path lacks the instruction
	sum          float64 // of the estimates of falseShare
	estimates    int
}

// side draws the direction of the next step.
func (h *habit) side(random *rand.Rand) int {
	if h.generator == uniform {
		return tree.Side(random.Float64() >= h.falseShare)
	}
	falses, position := int(math.Round(h.falseShare*float64(h.period))), h.position
	h.position = (position + 1) % h.period
	if h.generator == falseFirst {
		return tree.Side(position >= falses)
	}
	return tree.Side(position < h.period-falses)
}

// walker holds the habits of one walk.
type walker struct {
	habits []habit
	places map[uint32]int // by site
}

func (w *walker) reset() {
	if w.places == nil {
		w.places = map[uint32]int{}
	}
	clear(w.places)
	w.habits = w.habits[:0]
}

// learn derives the habits from the paths to pivots, of which the first is the nearest to flipping.
// Each further pivot gives an estimate of the share at which f would be zero, if it were linear.
func (w *walker) learn(pivots []*pivot, random *rand.Rand) {
	w.reset()
	for i, p := range pivots {
		t := -p.distance / (pivots[0].distance - p.distance)
		for _, c := range p.counts {
			place, known := w.places[c.site]
			if !known {
				place, w.places[c.site] = len(w.habits), len(w.habits)
				w.habits = append(w.habits, habit{falseShare: c.falseShare(), nearestShare: math.NaN()})
			}
			h := &w.habits[place]
			h.period += c.total()
			h.inBody = h.inBody || c.inBody
			if i == 0 {
				h.nearestShare = c.falseShare()
			}
			if estimate := c.falseShare() + t*(h.nearestShare-c.falseShare()); estimate-estimate == 0 {
				h.sum += estimate
				h.estimates++
			}
		}
	}
	for i := range w.habits {
		w.habits[i].settle(random)
	}
}

func (h *habit) settle(random *rand.Rand) {
	switch {
	case h.estimates > 0:
		h.falseShare = max(0, min(1, h.sum/float64(h.estimates)))
	case h.inBody:
		h.falseShare = (h.falseShare + 0.5) / 2
	}
	if h.inBody {
		h.generator = generator(random.IntN(int(generators)))
	}
}

func (w *walker) side(site uint32, random *rand.Rand) int {
	if place, known := w.places[site]; known {
		return w.habits[place].side(random)
	}
	return random.IntN(2)
}

// monteCarlo is the paper's search from an IID pivot: it goes back to the entry of a loop on the
// pivot's path, and walks on from there as the paths to the nearer pivots do.
func (s *Selector) monteCarlo() (tree.Ref, error) {
	class := s.chooseClass()
	if class == nil {
		return tree.None, nil
	}
	chosen := class[biasedIndex(s.random, len(class))]
	similar := make([]*pivot, 0, maxPivots)
	for _, p := range class {
		if p.bytes == chosen.bytes {
			s.survey(p)
			similar = append(similar, p)
		}
	}
	s.walker.learn(similar, s.random)
	if len(chosen.entries) == 0 {
		return s.walk(tree.Root)
	}
	return s.walk(chosen.entries[biasedIndex(s.random, len(chosen.entries))])
}

// walkFromRoot walks with no habits. It finds the deferred paths that no pivot leads to.
func (s *Selector) walkFromRoot() (tree.Ref, error) {
	if s.tree.Len() == 0 {
		return tree.None, nil
	}
	s.walker.reset()
	return s.walk(tree.Root)
}

// walk follows the habits from a node until they lead off the tree at an open node, and returns
// that. From a closed node it moves towards the root, and past the root it returns None.
func (s *Selector) walk(ref tree.Ref) (tree.Ref, error) {
	for ref != tree.None {
		n := s.tree.Node(ref)
		if n.Closed() {
			ref = n.Parent
			continue
		}
		site := s.tree.Site(n)
		side := s.walker.side(site, s.random)
		if !s.tree.Passable(n, side) {
			if s.worthwhile(ref) {
				return ref, nil
			}
			side = 1 - side
		}
		if !s.tree.Passable(n, side) {
			continue // the node has just been given up, and is closed
		}
		_, useful := s.guide(site, side == 1)
		switch next := n.Successor(side); {
		case useful && next != tree.None:
			ref = next
		case useful:
			if err := s.expand(ref, side); err != nil {
				return tree.None, err
			}
			if next = n.Successor(side); next != tree.None {
				ref = next
			}
		case next != tree.None:
			s.tree.Set(next, tree.Hopeless)
		default:
			s.tree.Drop(ref, side)
		}
	}
	return tree.None, nil
}
