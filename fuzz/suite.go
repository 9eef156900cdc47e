package fuzz

import (
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"seltzer/fuzz/input"
	"seltzer/fuzz/internal/aim"
	"seltzer/fuzz/program"
	"seltzer/fuzz/target"
	"seltzer/fuzz/trace"
)

const (
	// A branch that runs claim this often, but no fresh process confirms, rests on something that
	// replay does not repeat. The search then stops asking for it.
	mostFailures = 8
	// A test longer than this is cut to what its goals need. Shorter ones are not worth the replays.
	longTest = 1000
	// A replay gets this many steps more than the run took, so that a slow run is not taken for endless.
	spareSteps = 1_000_000
)

// candidate is a run that claims new goals.
type candidate struct {
	input input.Input
	goals []uint32
	steps int64
	// unknown says that the input has not run yet, so that it may cover anything.
	unknown bool
	garbage bool // its uninitialised locals were not zero
}

// suite confirms candidates, hands them on as tests, and knows what is covered.
type suite struct {
	engine *engine
	mutex  sync.Mutex
	fresh  *target.Process // the quick build, which is nearest to what validators run

	achieved []bool // by the tests
	// sought is how well each goal is covered, but Clean for those that the searches need not look for.
	sought         []trace.Coverage
	missing        int // goals that sought does not have as Clean
	failures       []uint8
	guesses        []uint8 // by goal: speculative tests that may cover it
	tests, guessed int

	version         atomic.Int64 // grows when sought changes
	branchesCovered atomic.Int64
}

func newSuite(e *engine) (*suite, error) {
	fresh, err := target.New(e.Executable, e.Program, e.Limits.Memory)
	if err != nil {
		return nil, err
	}
	goals := len(e.Program.Goals)
	s := &suite{
		engine: e, fresh: fresh,
		achieved: make([]bool, goals), sought: make([]trace.Coverage, goals),
		failures: make([]uint8, goals), guesses: make([]uint8, goals),
	}
	for goal, reachable := range aim.Reachable(e.Program) {
		if reachable && e.SeekError == (goal == program.ErrorGoal) {
			s.missing++
		} else {
			s.sought[goal] = trace.Clean
		}
	}
	s.version.Store(1)
	return s, nil
}

func (s *suite) close() { s.fresh.Close() }

// copySought updates a worker's view.
func (s *suite) copySought(view []trace.Coverage) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	copy(view, s.sought)
}

// offer confirms a candidate and saves it if it adds to the suite, or if the suite is empty. It returns
// how many goals it added, and whether the candidate did what it claimed.
func (s *suite) offer(c candidate) (added int, truthful bool, err error) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if s.tests > 0 && !c.unknown && !slices.ContainsFunc(c.goals, func(goal uint32) bool { return s.sought[goal] < trace.Clean }) {
		return 0, true, nil
	}
	replay, err := s.replay(c.input, c.steps, false)
	if err != nil {
		return 0, true, err
	}
	other := replay
	if s.checksGarbage(c) {
		if other, err = s.replay(c.input, c.steps, true); err != nil {
			return 0, true, err
		}
	}
	if !slices.Equal(replay.Goals, other.Goals) {
		truthful = true
		added, err = s.guess(c, replay, other)
	} else {
		truthful = s.noteFailures(c.goals, replay)
		added, err = s.keep(replay, c.steps)
	}
	if err != nil {
		return added, truthful, err
	}
	if s.missing == 0 {
		return added, truthful, s.completion()
	}
	return added, truthful, s.engine.ctx.Err()
}

func (s *suite) completion() error {
	if s.engine.SeekError || slices.Contains(s.failures, mostFailures) || slices.Contains(s.guesses, guessesPerGoal) {
		return stop(SearchExhausted)
	}
	return stop(AllGoalsCovered)
}

func (s *suite) replay(in input.Input, steps int64, garbage bool) (target.Replay, error) {
	limits := s.engine.Limits
	limits.InputBytes, limits.Steps = 8*target.MaxValues, steps+spareSteps
	limits.Time = max(limits.Time, s.engine.Optimizer.Limits.Time, 2*time.Second)
	return s.fresh.Replay(s.engine.ctx, in, limits, garbage)
}

// noteFailures counts the claims that the replay does not bear out, and reports whether there are none.
func (s *suite) noteFailures(claimed []uint32, replay target.Replay) bool {
	truthful := true
	for _, goal := range claimed {
		confirmed := contains(replay.Goals, goal)
		truthful = truthful && confirmed
		if confirmed && replay.Coverage > s.sought[goal] || s.sought[goal] == trace.Clean || goal == program.ErrorGoal {
			continue
		}
		if s.failures[goal]++; s.failures[goal] == mostFailures {
			s.settle(goal, trace.Clean)
		}
	}
	return truthful
}

func (s *suite) settle(goal uint32, coverage trace.Coverage) {
	if s.sought[goal] >= coverage {
		return
	}
	s.sought[goal] = coverage
	if coverage == trace.Clean {
		s.missing--
	}
	s.version.Add(1)
}

// gains counts the goals that a test would cover better than they are, were it of the given quality.
func (s *suite) gains(goals []uint32, coverage trace.Coverage) int {
	count := 0
	for _, goal := range goals {
		if s.sought[goal] < coverage {
			count++
		}
	}
	return count
}

// shorten returns the tests to make of a replay. A test ends where its values do, so leaving off the
// last value avoids a crash or an endless loop, at the price of the goals that follow that value.
func (s *suite) shorten(whole target.Replay, steps int64) []target.Replay {
	tests := []target.Replay{whole}
	if whole.Coverage != trace.Clean && whole.Input.Len() > 0 {
		cut, err := s.replay(prefix(whole.Input, whole.Input.Len()-1), steps, false)
		if err == nil && cut.Coverage == trace.Clean {
			tests = []target.Replay{cut, whole}
		}
	}
	best := &tests[0]
	wanted := s.gains(best.Goals, trace.Clean)
	if best.Coverage != trace.Clean || best.Input.Len() <= longTest || wanted == 0 {
		return tests
	}
	// Growing lengths cost less together than the one replay above. The last value may be what the
	// program chokes on, but then the next length is tried.
	for length := 16; length < best.Input.Len()/2; length *= 4 {
		cut, err := s.replay(prefix(best.Input, length), steps, false)
		if err == nil && cut.Coverage == trace.Clean && s.gains(cut.Goals, trace.Clean) == wanted {
			*best = cut
		}
	}
	return tests
}

// prefix never parts the halves of a 128-bit value.
func prefix(in input.Input, length int) input.Input {
	if length > 0 && in.Kinds[length-1] == input.Low128 {
		length--
	}
	return in.Prefix(length)
}

// keep saves the tests of a replay that are of use, and returns how many goals they are the first to cover.
func (s *suite) keep(replay target.Replay, steps int64) (added int, err error) {
	for _, test := range s.shorten(replay, steps) {
		coverage := max(test.Coverage, trace.Fragile)
		if s.tests > 0 && s.gains(test.Goals, coverage) == 0 {
			continue
		}
		added += s.gains(test.Goals, trace.Fragile)
		if err := s.save(test, false); err != nil {
			return added, err
		}
		for _, goal := range branchesOf(test.Goals) {
			s.settle(goal, coverage)
		}
	}
	return added, nil
}

func contains(sorted []uint32, goal uint32) bool {
	_, found := slices.BinarySearch(sorted, goal)
	return found
}

func branchesOf(goals []uint32) []uint32 {
	if contains(goals, program.ErrorGoal) {
		return goals[1:]
	}
	return goals
}

func (s *suite) save(replay target.Replay, speculative bool) error {
	save := s.engine.Save
	if speculative && s.engine.SaveGuess != nil {
		save = func(test Test) (bool, error) { return false, s.engine.SaveGuess(test) }
	}
	done, err := save(Test{
		Input: prefix(replay.Input, replay.Input.Len()), Goals: branchesOf(replay.Goals),
		ReachesError: contains(replay.Goals, program.ErrorGoal), Fragile: replay.Coverage != trace.Clean,
	})
	if err != nil {
		return err
	}
	s.tests++
	for _, goal := range branchesOf(replay.Goals) {
		if !s.achieved[goal] {
			s.achieved[goal] = true
			s.branchesCovered.Add(1)
		}
	}
	if done {
		return stop(ErrorReached)
	}
	return nil
}
