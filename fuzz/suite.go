package fuzz

import (
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"seltzer/fuzz/goal"
	"seltzer/fuzz/input"
	"seltzer/fuzz/internal/aim"
	"seltzer/fuzz/program"
	"seltzer/fuzz/target"
	"seltzer/fuzz/trace"
)

const (
	// A goal that runs claim this often, but no replay bears out, rests on something that a replay
	// does not repeat. The search then stops asking for it, unless it is all that is wanted.
	mostFailures = 8
	// A replay gets this many steps more than the run took, so that a slow run is not taken for endless.
	spareSteps = 1_000_000
)

// candidate is a run that claims new goals or a new fault.
type candidate struct {
	input    input.Input
	goals    []uint32
	steps    int64
	fault    trace.Fault
	newFault bool
	// unknown says that the input has not run yet, so that it may cover anything.
	unknown bool
}

// suite confirms candidates, hands them on as tests, and knows what is covered.
type suite struct {
	*engine
	mutex sync.Mutex
	fresh *target.Process // the quick build, which is nearest to what validators run

	achieved []bool // by the tests
	sought   sought
	missing  int  // goals that sought has as open, without inlined copies
	gaveUp   bool // on some goal
	failures []uint8
	tests    int
	guesses  guesses
	crashes  crashes
	grace    grace

	version atomic.Int64 // grows when sought changes
	covered atomic.Int64 // coverage goals that achieved has
}

func newSuite(e *engine) (*suite, error) {
	fresh, err := target.New(e.Executable, e.Program, e.widestMemory())
	if err != nil {
		return nil, err
	}
	fresh.Excuse(e.excuses.list)
	goals := len(e.Program.Goals)
	s := &suite{
		engine: e, fresh: fresh,
		achieved: make([]bool, goals), sought: newSought(goals), missing: goals, failures: make([]uint8, goals),
		guesses: guesses{byGoal: make([]uint8, goals)}, crashes: crashes{wanted: e.Crashed != nil}, grace: grace{began: time.Now()},
	}
	for number, reachable := range aim.Reachable(e.Program) {
		wanted := e.Objective.Wanted.Has(e.Program.KindOf(uint32(number)))
		if s.isCopy(uint32(number)) {
			wanted = e.SaveExtra != nil
			s.missing--
		}
		if !reachable || !wanted {
			s.settle(uint32(number), trace.Clean)
		}
	}
	s.version.Add(1)
	return s, nil
}

func (s *suite) close() { s.fresh.Close() }

func (s *suite) copySought(to sought) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	for filled := range fillings {
		copy(to[filled], s.sought[filled])
	}
}

// offer confirms a candidate and saves it if it adds to the suite, or if the suite is empty. It returns
// how many goals it added, and whether the candidate did what it claimed.
func (s *suite) offer(c candidate) (added int, truthful bool, err error) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if s.tests > 0 && !c.unknown && !c.newFault && !slices.ContainsFunc(c.goals, s.sought.isOpen) {
		return 0, true, nil
	}
	var replays [fillings]target.Replay
	for filled := range fillings {
		if replays[filled], err = s.replay(c.input, c.steps, filled); err != nil {
			return 0, true, err
		}
	}
	if err := s.reportCrash(replays[zeroes]); err != nil {
		return 0, true, err
	}
	if truthful = true; slices.Equal(replays[zeroes].Goals, replays[garbage].Goals) {
		truthful = s.noteFailures(c.goals, replays[zeroes])
		added, err = s.keep(replays[zeroes], c.steps)
	} else {
		added, err = s.guess(c, replays)
	}
	if err == nil {
		err = s.proveHits(replays)
	}
	switch {
	case err != nil:
		return added, truthful, err
	case s.missing > 0:
		if added > 0 && s.lineup.cooperates && !s.gaveUp && s.hasAllSomehow() {
			s.grace.start()
		}
		return added, truthful, s.ctx.Err()
	case s.looksForCrashes():
		return added, truthful, s.ctx.Err()
	case s.gaveUp || s.Objective.FirstHit:
		return added, truthful, stop(SearchExhausted)
	default:
		return added, truthful, stop(AllGoalsCovered)
	}
}

func (s *suite) hasAllSomehow() bool {
	for number := range uint32(len(s.achieved)) {
		if s.sought.level(number) == trace.Open && !s.isCopy(number) {
			return false
		}
	}
	return true
}

func (s *suite) replay(in input.Input, steps int64, filled filling) (target.Replay, error) {
	limits := s.Limits
	limits.Memory = s.widestMemory()
	limits.InputBytes, limits.Steps = 8*target.MaxValues, steps+spareSteps
	limits.Time = max(limits.Time, s.Optimizer.Limits.Time, 2*time.Second)
	return s.fresh.Replay(s.ctx, in, limits, filled == garbage)
}

// noteFailures counts the claims that the replay does not bear out, and reports whether there are none.
func (s *suite) noteFailures(claimed []uint32, replay target.Replay) bool {
	truthful := true
	for _, number := range claimed {
		confirmed := contains(replay.Goals, number)
		truthful = truthful && confirmed
		if !confirmed || s.isCoverage(number) && (replay.Coverage <= s.sought.level(number) || s.shuns(replay)) {
			s.fail(number)
		}
	}
	return truthful
}

func (s *suite) fail(number uint32) {
	if !s.sought.isOpen(number) || s.Objective.FirstHit && s.missing == 1 {
		return
	}
	if s.failures[number]++; s.failures[number] == mostFailures {
		s.gaveUp = s.gaveUp || s.sought.level(number) == trace.Open
		s.settle(number, trace.Clean)
	}
}

// settle says that a goal is covered so well, whatever the filling.
func (s *suite) settle(number uint32, coverage trace.Coverage) {
	for filled := range fillings {
		s.settleFor(filled, number, coverage)
	}
}

func (s *suite) settleFor(filled filling, number uint32, coverage trace.Coverage) {
	if s.sought[filled][number] >= coverage {
		return
	}
	s.sought[filled][number] = coverage
	if !s.sought.isOpen(number) && !s.isCopy(number) {
		s.missing--
	}
	s.version.Add(1)
}

func (s *suite) isCopy(number uint32) bool { return s.Program.KindOf(number) == goal.InlinedCopy }

func (s *suite) isCoverage(number uint32) bool {
	return s.Program.KindOf(number).IsCoverage() || s.isCopy(number)
}

func (s *suite) shuns(replay target.Replay) bool { return s.Repeatable && replay.Luck != 0 }

// gains counts the coverage goals that a test would cover better than they are, were it of the given quality.
func (s *suite) gains(goals []uint32, coverage trace.Coverage) int {
	count := 0
	for _, number := range goals {
		if s.sought.level(number) < coverage && s.isCoverage(number) {
			count++
		}
	}
	return count
}

// keep saves the tests of a replay that are of use, and returns how many goals they are the first to cover.
func (s *suite) keep(replay target.Replay, steps int64) (added int, err error) {
	if s.tests > 0 && s.gains(replay.Goals, trace.Clean) == 0 {
		return 0, nil
	}
	for _, shortened := range s.shorten(replay, steps) {
		coverage := max(shortened.Coverage, trace.Fragile)
		if s.tests > 0 && (s.gains(shortened.Goals, coverage) == 0 || s.shuns(shortened)) {
			continue
		}
		added += s.gains(shortened.Goals, trace.Fragile)
		hasNewCopy := slices.ContainsFunc(shortened.Goals, func(number uint32) bool {
			return s.isCopy(number) && s.sought.level(number) < coverage
		})
		if test := s.testOf(shortened); hasNewCopy {
			err = s.SaveExtra(test)
			s.count(test)
		} else {
			err = s.save(test)
		}
		if err != nil {
			return added, err
		}
		for _, number := range shortened.Goals {
			if s.isCoverage(number) {
				s.settle(number, coverage)
			}
		}
	}
	return added, nil
}

func contains(sorted []uint32, number uint32) bool {
	_, found := slices.BinarySearch(sorted, number)
	return found
}

func (s *suite) testOf(replay target.Replay) goal.Test {
	return goal.Test{
		Input:        prefix(replay.Input, replay.Input.Len()),
		Goals:        slices.DeleteFunc(slices.Clone(replay.Goals), func(number uint32) bool { return !s.Program.KindOf(number).IsCoverage() }),
		ReachesError: contains(replay.Goals, program.ErrorGoal), Fragile: replay.Coverage != trace.Clean, Luck: replay.Luck,
	}
}

func (s *suite) save(test goal.Test) error {
	var done bool
	var err error
	if test.Luck&goal.Uninitialised != 0 && s.SaveGuess != nil {
		err = s.SaveGuess(test)
	} else {
		done, err = s.Save(test)
	}
	if err != nil {
		return err
	}
	if s.count(test); done {
		return stop(ErrorReached)
	}
	return nil
}

// count notes a test that the caller has kept.
func (s *suite) count(test goal.Test) {
	s.tests++
	for _, number := range test.Goals {
		if !s.achieved[number] {
			s.achieved[number] = true
			s.covered.Add(1)
		}
	}
}
