package target

import (
	"context"
	"unsafe"

	"seltzer/fuzz/trace"
)

// State names all that a program holds when it asks for input. The name lasts as long as the build.
type State uint64

// Start is the state from which each run begins.
const Start State = 0

// Move takes the program from one state to the next. Values that it reads past the slots are made up.
type Move struct {
	From  State
	Slots []Slot
}

// Outcome is how a move has ended.
type Outcome uint32

// The outcomes.
const (
	Arrived    Outcome = iota // at a state from which further moves can be made
	Ended                     // the run is over, or its state cannot be kept
	FoundFault                // it crashed at a new place
	Lost                      // the target no longer has the state that the move was to leave
)

// Arrival is what came of a move. It and its slices are valid only while it is visited.
type Arrival struct {
	Outcome Outcome
	State   State
	// Coarse is the same for states that differ only in the exact size of large numbers.
	Coarse uint64
	Place  uint32 // of the next read

	Slots    []Slot // that the move has read
	Goals    []uint32
	Coverage trace.Coverage
	Steps    int64
}

// Moves is a batch of moves. The limits are those of each.
type Moves struct {
	Moves  []Move
	Limits trace.Limits
	Seed   uint64
}

// Move makes the first of the moves, and as many more as it can soon, and visits their arrivals.
func (p *Process) Move(ctx context.Context, batch *Moves, visit func(int, *Arrival)) (made int, err error) {
	if err := p.ensureStarted(ctx); err != nil {
		return 0, err
	}
	written := p.writeMoves(batch.Moves)
	p.shared.header().exploration = exploration{seed: batch.Seed}
	done, failure := p.send(ctx, commandMove, 0, batch.Limits, MaxValues, nil)
	var arrival Arrival
	for ; made < min(done, written); made++ {
		if err := p.reader.nextArrival(&arrival); err != nil {
			failure = err
			break
		}
		visit(made, &arrival)
	}
	if failure != nil {
		p.Restart()
	}
	if made < written && (failure != nil || made == 0) {
		visit(made, &Arrival{Outcome: Ended}) // Or it would be tried for ever.
		made++
	}
	return made, context.Cause(ctx)
}

func (p *Process) writeMoves(moves []Move) (written int) {
	free := view[Slot](p.shared.bytes[p.shared.regions.inputs:p.shared.regions.results])
	for _, move := range moves {
		slots := move.Slots[:min(len(move.Slots), MaxValues)]
		if len(free) <= len(slots) {
			break
		}
		*(*moveHeader)(unsafe.Pointer(&free[0])) = moveHeader{from: uint64(move.From), slots: uint32(len(slots))}
		free = free[1+copy(free[1:], slots):]
		written++
	}
	p.shared.header().inputCount = uint32(written)
	return written
}

func (r *reader) nextArrival(a *Arrival) error {
	var one [1]arrivalHeader
	_, haveHeader := take(r, one[:], 1)
	h := one[0]
	if !haveHeader || h.slots > MaxValues || h.goals > r.goals || h.steps < 0 || h.place >= placeCount ||
		h.outcome > uint32(Lost) || h.coverage > uint32(trace.Clean) {
		return errDamaged
	}
	var haveSlots, haveGoals bool
	a.Slots, haveSlots = take(r, a.Slots, h.slots)
	a.Goals, haveGoals = take(r, a.Goals, h.goals)
	if !haveSlots || !haveGoals || !r.areValid(a.Slots, a.Goals) {
		return errDamaged
	}
	a.Outcome, a.State, a.Coarse, a.Place = Outcome(h.outcome), State(h.state), h.coarse, h.place
	a.Coverage, a.Steps = trace.Coverage(h.coverage), int64(h.steps)
	return nil
}
