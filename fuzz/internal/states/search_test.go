package states

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"seltzer/fuzz/target"
	"seltzer/fuzz/trace"
)

const (
	machineStates, machineInputs = 300, 5
	ends                         = -1
)

// machine is a program with a goal on each transition, and a target that keeps some of its states.
type machine struct {
	next    [machineStates][machineInputs]int
	random  *rand.Rand
	room    int
	kept    []int
	covered []trace.Coverage
	tests   int
	steps   int
}

func newMachine(seed uint64, room int) *machine {
	m := &machine{random: rand.New(rand.NewPCG(seed, 0)), room: room, covered: make([]trace.Coverage, machineStates*machineInputs)}
	for state := range m.next {
		for input := range m.next[state] {
			m.next[state][input] = m.random.IntN(machineStates)
		}
		m.next[state][0] = (state + 1) % machineStates
		if state%30 == 0 {
			m.next[state][1] = ends
		}
	}
	return m
}

func (m *machine) walk(state int, slots []target.Slot) (end int, goals []uint32) {
	for _, slot := range slots {
		if state != ends {
			state, goals = m.next[state][slot.Value], append(goals, uint32(state*machineInputs+int(slot.Value)))
		}
	}
	return state, goals
}

func (m *machine) Move(batch *target.Moves, visit func(int, *target.Arrival)) error {
	// A target may stop after any move.
	for i, move := range batch.Moves[:len(batch.Moves)-m.random.IntN(2)*(len(batch.Moves)/3)] {
		state, slots := max(int(move.From)-1, 0), move.Slots
		if move.From != target.Start && !slices.Contains(m.kept, state) {
			visit(i, &target.Arrival{Outcome: target.Lost})
			continue
		}
		if move.From != target.Start && len(slots) == 0 {
			slots = []target.Slot{{Value: m.random.Uint64N(machineInputs)}}
		}
		m.steps += len(slots)
		end, goals := m.walk(state, slots)
		a := &target.Arrival{State: target.State(end + 1), Coarse: uint64(end + 1), Slots: slots, Goals: goals, Coverage: trace.Clean, Steps: int64(len(slots))}
		if end == ends {
			a.Outcome = target.Ended
		} else if !slices.Contains(m.kept, end) {
			m.kept = append(m.kept[max(len(m.kept)+1-m.room, 0):], end)
		}
		visit(i, a)
	}
	return nil
}

func (m *machine) Level(goal uint32) trace.Coverage { return m.covered[goal] }
func (m *machine) Reward(int)                       {}
func (m *machine) Remaining() time.Duration         { return time.Hour }

func (m *machine) run(slots []target.Slot, _ int64) error {
	m.tests++
	_, goals := m.walk(0, slots)
	for _, goal := range goals {
		m.covered[goal] = trace.Clean
	}
	return nil
}

func (m *machine) coverAll(t *testing.T, seed uint64, memory int64) {
	t.Helper()
	s := New(m, m.run, Options{Seed: seed, Goals: len(m.covered), Memory: memory})
	for steps := 0; slices.Contains(m.covered, trace.Open); steps++ {
		if err := s.Step(); err != nil || steps > 100_000 {
			t.Fatalf("seed %d: error %v after %d steps, with goal %d open", seed, err, steps, slices.Index(m.covered, trace.Open))
		}
	}
}

func TestEachTransitionCostsAboutOneMoveAndFewTestsCoverAll(t *testing.T) {
	for seed := range uint64(20) {
		m := newMachine(seed, machineStates)
		m.coverAll(t, seed, 1<<30)
		if goals := len(m.covered); m.tests > goals/10 || m.steps > 8*goals {
			t.Errorf("seed %d: %d transitions took %d moves and %d tests", seed, goals, m.steps, m.tests)
		}
	}
}

func TestStatesThatTheTargetHasLostAreMadeAgain(t *testing.T) {
	for seed := range uint64(20) {
		newMachine(seed, machineStates/4).coverAll(t, seed, 1<<30)
	}
}

func TestAGraphThatOutgrowsItsMemoryStartsOver(t *testing.T) {
	const memory = 64 << 10
	m := newMachine(1, machineStates)
	s := New(m, m.run, Options{Goals: len(m.covered), Memory: memory})
	for steps, most := 0, int64(0); s.bytes >= most; steps++ {
		most = s.bytes
		if err := s.Step(); err != nil || steps > 100_000 {
			t.Fatalf("error %v; after %d steps the graph still has %d bytes", err, steps, s.bytes)
		}
	}
	if m.tests == 0 {
		t.Error("the graph was dropped before its tours were run")
	}
}

// lock opens a stage for each right key and closes at a wrong one. Its log makes each move lead to a new state.
type lock struct {
	machine
	moves, furthest int
}

const lockStages, lockKeys = 12, 40

func (l *lock) Move(batch *target.Moves, visit func(int, *target.Arrival)) error {
	for i, move := range batch.Moves {
		stage, slots := int(move.From)%(lockStages+1), move.Slots
		if move.From != target.Start && len(slots) == 0 {
			slots = []target.Slot{{Value: l.random.Uint64N(lockKeys)}}
		}
		for _, slot := range slots {
			if stage++; int(slot.Value) != stage {
				stage = 0
			}
		}
		l.moves, l.furthest = l.moves+1, max(l.furthest, stage)
		visit(i, &target.Arrival{State: target.State(l.moves*(lockStages+1) + stage), Coarse: uint64(stage), Slots: slots, Coverage: trace.Clean})
	}
	return nil
}

func TestEndlessStatesDoNotHideTheFewThatDiffer(t *testing.T) {
	for seed := range uint64(3) {
		l := &lock{machine: *newMachine(seed, 0)}
		s := New(l, l.run, Options{Seed: seed, Memory: 1 << 30})
		for l.furthest < lockStages {
			if err := s.Step(); err != nil || l.moves > 400_000 {
				t.Fatalf("seed %d: error %v; %d moves have opened %d stages", seed, err, l.moves, l.furthest)
			}
		}
	}
}
