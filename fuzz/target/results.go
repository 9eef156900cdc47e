package target

import (
	"errors"
	"slices"
	"unsafe"

	"seltzer/fuzz/input"
	"seltzer/fuzz/trace"
)

const mostSignal = 64

var errDamaged = errors.New("the program has damaged its results")

// reader copies results out of shared memory, and checks the copies: the target could change the
// originals after the check. Its buffers are reused for each result.
type reader struct {
	sites, goals uint32
	rest         []byte
	readStdin    bool // some run has

	header   resultHeader
	slots    []Slot
	features []Feature
	bytes    []byte
	result   trace.Result
}

// take copies the next count elements into buffer.
func take[T any](r *reader, buffer []T, count uint32) ([]T, bool) {
	var element T
	size := (uint64(count)*uint64(unsafe.Sizeof(element)) + 7) &^ 7
	if size > uint64(len(r.rest)) {
		return buffer[:0], false
	}
	buffer = append(buffer[:0], view[T](r.rest)[:count]...)
	r.rest = r.rest[size:]
	return buffer, true
}

// next reads one result, but for its Input.
func (r *reader) next() error {
	var one [1]resultHeader
	if _, ok := take(r, one[:], 1); !ok {
		return errDamaged
	}
	h := one[0]
	if h.records > maxRecords || h.slots > MaxValues || h.goals > r.goals || h.raised > 2*r.sites || h.steps < 0 ||
		h.features >= MaxFeatures || h.string > 1+MaxText ||
		h.termination > uint8(trace.BoundaryViolation) || h.coverage > uint8(trace.Clean) ||
		h.faultSignal > mostSignal || h.faultCause > uint8(trace.ByLeak) {
		return errDamaged
	}
	var haveRecords, haveSlots, haveFeatures, haveGoals, haveBytes bool
	r.result.Trace, haveRecords = take(r, r.result.Trace, h.records)
	r.slots, haveSlots = take(r, r.slots, h.slots)
	r.features, haveFeatures = take(r, r.features, uint32(h.features))
	r.result.NewGoals, haveGoals = take(r, r.result.NewGoals, h.goals)
	r.bytes, haveBytes = take(r, r.bytes, max(h.string, 1)-1)
	r.readStdin = r.readStdin || h.readStdin != 0
	r.header, r.result.Termination, r.result.Steps = h, trace.Termination(h.termination), h.steps
	r.result.Cut, r.result.Rejected = h.cut != 0, h.rejected != 0
	r.result.Fault = trace.Fault{Address: h.faultAddress, Number: h.faultSignal, Cause: trace.Cause(h.faultCause)}
	if !haveRecords || !haveSlots || !haveFeatures || !haveGoals || !haveBytes || !r.inBounds() {
		return errDamaged
	}
	return nil
}

func (r *reader) inBounds() bool {
	for i := range r.result.Trace {
		record := &r.result.Trace[i]
		if record.Reads > r.header.slots || record.Site >= r.sites {
			return false
		}
	}
	return r.areValid(r.slots, r.result.NewGoals) && !slices.ContainsFunc(r.features, func(f Feature) bool { return f.Outcome >= 2*r.sites })
}

func (r *reader) areValid(slots []Slot, goals []uint32) bool {
	for _, slot := range slots {
		if slot.Kind > uint32(input.HighUint128) || slot.Place >= placeCount {
			return false
		}
	}
	return !slices.ContainsFunc(goals, func(goal uint32) bool { return goal >= r.goals })
}

// nextTraced reads one whole result of a run that was executed, not explored.
func (r *reader) nextTraced() (*trace.Result, error) {
	if err := r.next(); err != nil {
		return nil, err
	}
	r.result.Input = splitSlots(r.result.Input, r.slots)
	return &r.result, nil
}

// InputOf returns the values and kinds of slots.
func InputOf(slots []Slot) input.Input { return splitSlots(input.Input{}, slots) }

// splitSlots reuses the memory of in.
func splitSlots(in input.Input, slots []Slot) input.Input {
	values := slices.Grow(in.Values[:0], len(slots))[:len(slots)]
	kinds := slices.Grow(in.Kinds[:0], len(slots))[:len(slots)]
	for i, slot := range slots {
		values[i], kinds[i] = slot.Value, input.Kind(slot.Kind)
	}
	return input.Input{Values: values, Kinds: kinds}
}
