// Package states searches the state graph of a program that reads input in a loop. The target keeps snapshots of the
// states, so each edge costs one move and no replay. Edges that cover open goals are joined into tours, which become the tests.
package states

import (
	"math/rand/v2"
	"slices"
	"time"

	"seltzer/fuzz/target"
	"seltzer/fuzz/trace"
)

const (
	// A batch takes about this long, which is many times what it costs to hand out.
	batchTime = 500 * time.Microsecond
	mostMoves = 4096
)

// Host is the engine as this search sees it.
type Host interface {
	Move(batch *target.Moves, visit func(int, *target.Arrival)) error
	// Level says how well a goal is covered.
	Level(goal uint32) trace.Coverage
	// Reward tells the scheduler of finds that will become tests later.
	Reward(finds int)
	Remaining() time.Duration
}

// Runner runs a tour, which has taken so many steps, as an ordinary input.
type Runner func(slots []target.Slot, steps int64) error

// Options configures a Search.
type Options struct {
	Seed   uint64
	Goals  int
	Limits trace.Limits // of a move from the first state
	Memory int64        // bytes for the graph
	// OneGoal says that a single hit is all that counts. Any other goal then only stands for new code.
	OneGoal bool
}

// Search is one worker's search.
type Search struct {
	host    Host
	run     Runner
	options Options
	random  *rand.Rand

	graph
	frontier
	tours
	seen      []bool // by goal: some move has covered it
	suggested []suggestion
	credit    int64   // steps of moves that have not yet paid for a suggestion
	lost      []int32 // nodes whose snapshots must be made again

	batch     target.Moves
	purposes  []purpose // of the batch's moves
	batchSize int
}

type suggestion struct {
	slots []target.Slot
	steps int64
}

// New returns a search that knows only the program's start.
func New(host Host, run Runner, options Options) *Search {
	s := &Search{
		host: host, run: run, options: options, random: rand.New(rand.NewPCG(options.Seed, 1)),
		tours: tours{offered: make([]trace.Coverage, options.Goals)}, seen: make([]bool, options.Goals), batchSize: 1,
	}
	s.startOver()
	return s
}

func (s *Search) startOver() {
	s.graph, s.frontier = newGraph(), newFrontier()
	s.lost, s.suggested = nil, append(s.suggested, suggestion{})
}

// Suggest offers the state that some values lead to, which another search has found.
func (s *Search) Suggest(slots []target.Slot, steps int64) {
	const mostSuggestions, longestSuggestion = 256, 4096
	if len(s.suggested) < mostSuggestions && len(slots) <= longestSuggestion {
		s.suggested = append(s.suggested, suggestion{slices.Clone(slots), steps})
	}
}

// HasWork is false for a program that is always in the same state.
func (s *Search) HasWork() bool {
	return len(s.suggested)+len(s.lost) > 0 || s.hasTours() || s.waiting() || len(s.nodes) > root+2
}

// Step makes one batch of moves, or runs one tour.
func (s *Search) Step() error {
	if s.toursAreDue() {
		return s.advanceTour()
	}
	if s.bytes > s.options.Memory {
		s.startOver()
	}
	defer func(start time.Time) { s.waited += time.Since(start) }(time.Now())
	s.plan()
	return s.makeMoves()
}

// visitNow visits a state out of its turn.
func (s *Search) visitNow(number int32) error {
	s.beginBatch()
	s.planVisit(number)
	err := s.makeMoves()
	if err != nil || !slices.Contains(s.lost, number) {
		return err
	}
	s.beginBatch()
	s.planRestoring()
	return s.makeMoves()
}

func (s *Search) makeMoves() error {
	if len(s.purposes) == 0 {
		return nil
	}
	start := time.Now()
	made := 0
	err := s.host.Move(&s.batch, func(i int, a *target.Arrival) {
		s.take(i, a)
		made++
	})
	for _, p := range s.purposes[made:] {
		s.postpone(p)
	}
	took := time.Since(start)
	s.batchSize = min(max(int(int64(made)*int64(batchTime)/int64(took+1)), 1), 2*s.batchSize, mostMoves)
	return err
}

func pop[T any](queue *[]T) T {
	var zero T
	first := (*queue)[0]
	(*queue)[0], *queue = zero, (*queue)[1:]
	return first
}
