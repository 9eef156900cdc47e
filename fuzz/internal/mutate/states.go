package mutate

import (
	"math/rand/v2"
	"slices"

	"seltzer/fuzz/target"
)

const (
	// A visit tries about as many continuations as a reactive program has pairs of inputs.
	runsPerVisit = 32
	// Some programs have no end of states, and reporting one costs more than a run.
	fewWaiting = 4096
	// Where runs are so short that handing out a visit would cost more, it takes this many steps.
	leastVisitSteps = stepsPerExploration / 5
)

// visitReads is the die for how far a visit goes on: mostly one round of the program, and sometimes many.
var visitReads = [...]int{2, 3, 4, 8, 24, 96}

// state is a point at which the program waits for input, with the values that lead there.
type state struct {
	prefix       []target.Slot
	steps        int64 // of the run that it was seen in
	stepsPerRead int64
}

// states searches the program's state graph breadth first. Coarse states, which differ in more than
// the exact size of some number, come first.
type states struct {
	coarse, exact []state // not yet visited, oldest first
	visited       []state
	seen          int // how many the target has reported
	bytes         int64
}

func (s *states) add(e *entry, reads int, coarse bool) {
	next := state{prefix: e.slots[:reads], steps: e.steps, stepsPerRead: e.stepsPerRead()}
	if cap(next.prefix) > 2*reads+baseValues {
		next.prefix = slices.Clone(next.prefix) // so that the long run can be freed
	}
	s.bytes += next.size()
	if coarse {
		s.coarse = append(s.coarse, next)
	} else {
		s.exact = append(s.exact, next)
	}
}

// size counts the prefix in full, although states from one run share it.
func (s state) size() int64 { return 64 + int64(cap(s.prefix))*slotBytes }

// thin forgets about half of the states.
func (s *states) thin(random *rand.Rand) {
	for _, list := range []*[]state{&s.coarse, &s.exact, &s.visited} {
		*list = slices.Clone(slices.DeleteFunc(*list, func(old state) bool {
			drop := random.IntN(2) == 0
			if drop {
				s.bytes -= old.size()
			}
			return drop
		}))
	}
}

func (s *states) next(random *rand.Rand) state {
	queue := &s.coarse
	switch {
	case len(s.coarse) > 0:
	case len(s.visited) > 0 && (len(s.exact) == 0 || random.IntN(2) == 0):
		return s.visited[random.IntN(len(s.visited))]
	default:
		queue = &s.exact
	}
	// Mostly the oldest, but sometimes any, so that a wide level does not hide the deep ones.
	if random.IntN(4) == 0 {
		other := random.IntN(len(*queue))
		(*queue)[0], (*queue)[other] = (*queue)[other], (*queue)[0]
	}
	first := (*queue)[0]
	(*queue)[0], *queue = state{}, (*queue)[1:]
	if queue == &s.coarse || len(s.visited) == 0 {
		s.visited = append(s.visited, first)
	} else {
		s.bytes -= first.size()
	}
	return first
}

// manner looks for new states only while the search can keep up with them.
func (s *states) manner() target.Manner {
	switch {
	case len(s.coarse) >= fewWaiting:
		return 0
	case len(s.exact) >= fewWaiting:
		return target.CoarseStates
	default:
		return target.ExactStates
	}
}

// CanSearchStates says whether SearchStates has work.
func (f *Fuzzer) CanSearchStates() bool {
	s := &f.states
	// One state is seen twice, as a coarse and as an exact one.
	return s.seen > 2 && len(s.coarse)+len(s.exact)+len(s.visited) > 0
}

// SearchStates goes on from one state with a few made-up values, and notes the states that they reach.
func (f *Fuzzer) SearchStates() error {
	from := f.states.next(f.random)
	reads := visitReads[f.random.IntN(len(visitReads))]
	length := len(from.prefix)
	steps := f.allowedSteps(from.steps, stepGrowth*from.stepsPerRead, reads)
	_, err := f.explore(&target.Exploration{
		Manner: target.Extend | f.states.manner(), Parent: from.prefix, Keep: length,
		Limits: f.limits(steps), Values: f.allowedValues(length, reads),
		MaxRuns: max(runsPerVisit, int(leastVisitSteps/(from.steps+runsPerVisit))), Budget: 2 * stepsPerExploration,
	}, nil)
	return err
}
