package analysis

import (
	"seltzer/fuzz/input"
	"seltzer/fuzz/trace"
)

// A batch is long enough to hide the cost of waking the target, and small enough to stay in cache.
const (
	batchInputs = 256
	batchValues = 1 << 15
)

// batch runs variants of an input without allocating.
type batch struct {
	runner Runner
	inputs []input.Input
	values []uint64

	forward trace.Visitor // to visit, with the index made whole
	visit   trace.Visitor
	first   int
	stopped bool
}

func (b *batch) init(runner Runner) {
	b.runner = runner
	b.forward = func(i int, result *trace.Result) bool {
		b.stopped = !b.visit(b.first+i, result)
		return !b.stopped
	}
}

// run executes count copies of base, each changed by edit, until visit returns false.
func (b *batch) run(base []uint64, count int, edit func(i int, values []uint64), visit trace.Visitor) error {
	size := max(1, min(batchInputs, batchValues/max(1, len(base))))
	b.values = resize(b.values, size*len(base))
	b.visit, b.stopped = visit, false
	for b.first = 0; b.first < count && !b.stopped; b.first += size {
		b.inputs = resize(b.inputs, min(size, count-b.first))
		for i := range b.inputs {
			values := b.values[i*len(base):][:len(base)]
			copy(values, base)
			edit(b.first+i, values)
			b.inputs[i].Values = values
		}
		if err := b.runner(b.inputs, b.forward); err != nil {
			return err
		}
	}
	return nil
}
