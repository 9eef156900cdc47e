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
	// A move may take this many times the steps of the way to its state.
	stepGrowth = 2
	// A state whose snapshot is lost so often in a row is given up.
	mostLosses = 3
	// Other searches are rewarded for the new code and for the test.
	findsPerGoal = 2
	// Moves get this many times the steps of the ways that other searches suggest.
	movesPerSuggestion = 16
	// States that have been visited are tried again with made-up values, which their alphabet may lack.
	batchesPerRevisit, guessesPerRevisit = 16, 8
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

// purpose says why a move is made.
type purpose struct {
	node int32
	kind moveKind
}

type moveKind uint8

const (
	fromAlphabet moveKind = iota
	madeUp
	suggested
	restoring
)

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

// Suggest offers the state that some values lead to, which another search has found. The slots must not change.
func (s *Search) Suggest(slots []target.Slot, steps int64) {
	const mostSuggestions, longestSuggestion = 256, 1 << 14
	if len(s.suggested) < mostSuggestions && len(slots) <= longestSuggestion {
		s.suggested = append(s.suggested, suggestion{slots, steps})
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

func (s *Search) beginBatch() {
	s.batch = target.Moves{Moves: s.batch.Moves[:0], Limits: s.options.Limits, Seed: s.random.Uint64()}
	s.purposes = s.purposes[:0]
}

// planRestoring takes the latest losses first.
func (s *Search) planRestoring() {
	for len(s.lost) > 0 && len(s.purposes) < s.batchSize {
		number := s.lost[len(s.lost)-1]
		s.lost = s.lost[:len(s.lost)-1]
		slots, steps := s.spell(s.wayTo(number))
		s.add(purpose{number, restoring}, target.Move{Slots: slots}, steps)
	}
}

func (s *Search) plan() {
	s.beginBatch()
	if s.planRestoring(); len(s.purposes) > 0 {
		return
	}
	s.planSuggestion()
	for len(s.purposes) < s.batchSize && s.waiting() {
		if number := s.next(); s.nodes[number].queued {
			s.planVisit(number)
		}
	}
	// A batch that only waits for its own results stays short.
	if len(s.nodes) > root+1 && (len(s.purposes) == 0 || s.random.IntN(batchesPerRevisit) == 0) {
		for end := len(s.purposes) + s.batchSize; len(s.purposes) < end; {
			s.planGuesses(root+1+s.random.Int32N(int32(len(s.nodes)-1)), guessesPerRevisit)
		}
	}
}

// planSuggestion takes the cheapest, if the moves have earned it.
func (s *Search) planSuggestion() {
	if len(s.suggested) == 0 {
		return
	}
	cheapest := 0
	for i, each := range s.suggested {
		if each.steps < s.suggested[cheapest].steps {
			cheapest = i
		}
	}
	if next := s.suggested[cheapest]; next.steps*movesPerSuggestion <= s.credit || len(s.nodes) <= root+2 {
		s.suggested, s.credit = slices.Delete(s.suggested, cheapest, cheapest+1), max(s.credit-next.steps*movesPerSuggestion, 0)
		s.add(purpose{root, suggested}, target.Move{Slots: next.slots}, next.steps)
	}
}

func (s *Search) planVisit(number int32) {
	n := &s.nodes[number]
	n.queued = false
	for _, word := range n.place.words[n.tried:] {
		s.add(purpose{number, fromAlphabet}, target.Move{From: n.state, Slots: s.words.all[word]}, n.steps)
	}
	s.planGuesses(number, n.place.visit(number))
}

func (s *Search) planGuesses(number int32, count int) {
	for n := &s.nodes[number]; count > 0; count-- {
		s.add(purpose{number, madeUp}, target.Move{From: n.state}, n.steps)
	}
}

func (s *Search) add(p purpose, move target.Move, steps int64) {
	s.purposes, s.batch.Moves = append(s.purposes, p), append(s.batch.Moves, move)
	s.batch.Limits.Steps = max(s.batch.Limits.Steps, s.options.Limits.Steps+stepGrowth*steps)
}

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
		s.enqueue(&s.nodes[to], to)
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

func pop[T any](queue *[]T) T {
	var zero T
	first := (*queue)[0]
	(*queue)[0], *queue = zero, (*queue)[1:]
	return first
}
