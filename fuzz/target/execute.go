package target

import (
	"context"
	"errors"
	"math"
	"slices"
	"unsafe"

	"seltzer/fuzz/goal"
	"seltzer/fuzz/input"
	"seltzer/fuzz/trace"
)

// bytesPerCommand bounds the inputs that are written at once, since the target may hand a batch
// back in parts and the rest is then written again.
const bytesPerCommand = 128 << 10

// Execute implements trace.Executor. A run that takes the whole process with it, which only one that
// damages the runtime can, has an empty result.
func (p *Process) Execute(ctx context.Context, batch *trace.Batch, visit trace.Visitor) error {
	return p.execute(ctx, batch, 0, visit)
}

func (p *Process) execute(ctx context.Context, batch *trace.Batch, options uint32, visit trace.Visitor) error {
	portion := len(batch.Inputs)
	if batch.Filter != nil {
		options |= optionFilter
		p.writeFilter(batch.Filter)
	}
	for next := 0; next < len(batch.Inputs); {
		if err := p.ensureStarted(ctx); err != nil {
			return err
		}
		sent := p.writeInputs(batch.Inputs[next:min(next+portion, len(batch.Inputs))])
		done, failure := p.send(ctx, commandExecute, options, batch.Limits, MaxValues, batch.Covered)
		if ctx.Err() != nil {
			p.Restart()
			return context.Cause(ctx)
		}
		if failure == nil && (done == 0 || done > sent) {
			failure = errDamaged
		}
		for end := next + min(done, sent); next < end; next++ {
			result, err := p.reader.nextTraced()
			if err != nil {
				failure = err
				break
			}
			result.Input.Bytes, result.Input.Window = batch.Inputs[next].Bytes, batch.Inputs[next].Window
			if !visit(next, result) {
				next = len(batch.Inputs)
			}
		}
		portion = 2 * max(done, 1)
		if failure == nil {
			continue
		}
		p.Restart()
		lost := trace.Result{Termination: trace.Crash}
		if errors.Is(failure, errStuck) {
			lost.Termination = trace.Timeout
		}
		p.reader.header = resultHeader{}
		if next >= len(batch.Inputs) || !visit(next, &lost) {
			break
		}
		next++
	}
	return nil
}

func (p *Process) writeFilter(filter *trace.Filter) {
	r := p.shared.regions
	watch := p.shared.bytes[r.filterWatch:][:p.reader.sites]
	for site := range watch {
		watch[site] = 1
		if site < len(filter.Skip) && filter.Skip[site] {
			watch[site] = 0
		}
	}
	keys := view[uint64](p.shared.bytes[r.filterPath:r.inputs])
	keys[copy(keys[:maxRecords], filter.Path)] = math.MaxUint64
}

// writeInputs writes at least the first input, or two if that is only a string, and returns how many it wrote.
func (p *Process) writeInputs(inputs []input.Input) int {
	const wordBytes = 8
	region := p.shared.bytes[p.shared.regions.inputs:p.shared.regions.results]
	used, count := 0, 0
	for ; count < len(inputs) && (used < bytesPerCommand || count == 1 && inputs[0].Len() == 0); count++ {
		in, h := &inputs[count], &view[inputHeader](region[used:])[0]
		*h = inputHeader{values: uint32(min(in.Len(), MaxValues))}
		used += int(unsafe.Sizeof(*h))
		used += wordBytes * copy(view[uint64](region[used:]), in.Values[:h.values])
		if in.Bytes != nil {
			size := copy(region[used:used+MaxText], in.Bytes)
			h.string, h.windowStart, h.windowLength = uint32(1+size), uint32(in.Window.Start), uint32(in.Window.Length)
			used += (size + wordBytes - 1) &^ (wordBytes - 1)
		}
	}
	p.shared.header().inputCount = uint32(count)
	return count
}

// Replay is what an input does when it is run as a test.
type Replay struct {
	Input    input.Input // the values that the program read
	Goals    []uint32    // all that it covered, in rising order
	Coverage trace.Coverage
	Ending   trace.Termination
	Steps    int64
	Fault    trace.Fault
	// AteTest says that it read standard input before its last value.
	AteTest  bool
	Rejected bool
	Luck     goal.Luck // only what one run can show: goal.ChangingFile
}

// Replay runs an input as a test: in a new process, and only until its values are
// used up. The process is a fork of one that has never run the program, as long as p is used for
// nothing else. With garbage, uninitialised locals are not zero.
func (p *Process) Replay(ctx context.Context, in input.Input, bounds trace.Limits, garbage bool) (Replay, error) {
	var replay Replay
	options := uint32(optionFork | optionEndWithInput)
	if garbage {
		options |= optionGarbage
	}
	bounds.TraceLength = 0
	batch := trace.Batch{Inputs: []input.Input{in}, Limits: bounds}
	err := p.execute(ctx, &batch, options, func(_ int, result *trace.Result) bool {
		replay = Replay{
			Input:    result.Input.Clone(),
			Goals:    slices.Compact(slices.Sorted(slices.Values(result.NewGoals))),
			Coverage: trace.Coverage(p.reader.header.coverage),
			Ending:   result.Termination,
			Steps:    result.Steps,
			Fault:    result.Fault,
			Rejected: result.Rejected,
			AteTest:  p.reader.header.ateTest != 0,
			Luck:     goal.Luck(p.reader.header.luck) & goal.ChangingFile,
		}
		return true
	})
	return replay, err
}

// ExecuteLogged runs one input on a tracing build, in a fork, and visits the result with the log that
// the run wrote. The options go to the tracing runtime. Both arguments of visit are valid only during
// the call, and the log is untrusted.
func (p *Process) ExecuteLogged(ctx context.Context, in input.Input, bounds trace.Limits, options []uint64, visit func(*trace.Result, []byte)) error {
	if err := p.ensureStarted(ctx); err != nil {
		return err
	}
	region := p.shared.bytes[p.shared.regions.log:]
	h, log := &view[logHeader](region)[0], region[unsafe.Sizeof(logHeader{}):]
	*h = logHeader{capacity: uint32(len(log))}
	copy(h.options[:], options)
	batch := trace.Batch{Inputs: []input.Input{in}, Limits: bounds}
	return p.execute(ctx, &batch, optionFork, func(_ int, result *trace.Result) bool {
		visit(result, slices.Clone(log[:min(int(h.used), len(log))]))
		return true
	})
}
