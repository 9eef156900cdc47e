package mutate

import (
	"math"
	"slices"
	"time"

	"seltzer/fuzz/input"
	"seltzer/fuzz/target"
	"seltzer/fuzz/trace"
)

const (
	examinedRecords = 16 << 10
	// These bound the runs that one entry costs.
	mostComparisons   = 48
	matchesPerOperand = 6
	// An operand seldom comes from a value that was read long before, or is found there by chance.
	lookBack = 4096

	leastPatchRuns = 8
	// New code has comparisons that no patch has been aimed at yet, so it gets many more runs.
	patchSteps        = 2 * stepsPerExploration
	pioneerPatchSteps = 10 * patchSteps
	// An entry's steps say nothing of forks, or of what its patches will do, so the clock bounds those.
	slowestStep = 25 * time.Nanosecond
)

// CanSubstitute says whether Substitute has work.
func (f *Fuzzer) CanSubstitute() bool { return f.examinations.waiting() }

// Substitute looks at the comparisons of a new entry. Where an operand is one of the input's values, or
// a simple transform of it, it tries the value that would give the other operand, and its neighbours.
// The idea is Redqueen's (Aschermann et al., NDSS 2019).
func (f *Fuzzer) Substitute() error {
	if f.options.OneGoal && f.oneIn(2) {
		f.preferNearest()
	}
	e := f.examinations.next()
	if e.uses == 0 || len(e.slots) == 0 {
		return nil
	}
	comparisons, words, err := f.comparisonsOf(e)
	if err != nil {
		return err
	}
	s := substitution{slots: e.slots, seen: map[target.Patch]bool{}}
	for _, w := range words {
		s.spellOn(w)
	}
	starts := make([]int, len(comparisons))
	for i, comparison := range comparisons {
		starts[i] = len(s.patches)
		s.consider(comparison)
	}
	for _, hint := range s.hints {
		f.tuner.Hint(e.slots[hint.Index].Place, hint.Value, f.random.Uint64())
	}
	tried, err := f.tryPatches(e, s.patches)
	for i, start := range starts {
		if start < tried {
			f.examinations.attempts[opposite(&comparisons[i])]++
		}
	}
	return err
}

// comparisonsOf returns the comparisons worth inverting, the most promising first: those at which the
// entry is nearest to a new outcome, and then the last ones, which ended the run. It also returns
// the words that were spelled in part.
func (f *Fuzzer) comparisonsOf(e *entry) ([]trace.Record, []word, error) {
	var open, others []trace.Record
	var words []word
	wanted := func(r *trace.Record) bool {
		_, hopeful := f.options.Aim.Distance(r.Site, !r.Direction())
		return hopeful
	}
	isOpen := func(r *trace.Record) bool { return f.outcomes.nearest[opposite(r)] == nil }
	// These are known even where they lie past the end of the trace, or a later round of a loop hides them.
	for _, note := range slices.Backward(slices.Concat(e.nearer, e.firsts)) {
		if wanted(&note) && isOpen(&note) && len(open) < mostComparisons {
			open = append(open, note)
		}
	}
	noted := len(open)
	e.nearer = nil
	limits := f.limits(e.steps + 1)
	limits.TraceLength, limits.StackSize = examinedRecords, math.MaxInt32
	limits.InputBytes = 0
	for _, slot := range e.slots {
		limits.InputBytes += input.Kind(slot.Kind).Size()
	}
	err := f.host.Run([]input.Input{target.InputOf(e.slots)}, limits, func(_ int, result *trace.Result) bool {
		words = longestWords(result.Trace, wanted)
		seen := map[trace.ID]bool{}
		for i := len(result.Trace) - 1; i >= 0 && len(open) < mostComparisons; i-- {
			r := &result.Trace[i]
			if r.Reads == 0 || !wanted(r) || len(others) >= mostComparisons && !isOpen(r) || seen[r.ID] {
				continue
			}
			seen[r.ID] = true
			if isOpen(r) {
				open = append(open, *r)
			} else {
				others = append(others, *r)
			}
		}
		return true
	})
	f.examinations.sortByAttempts(open[noted:])
	return append(open, others...), words, err
}

func opposite(r *trace.Record) uint32 { return trace.Outcome(r.Site, !r.Direction()) }

// tryPatches returns how many of the patches it got to. A slow entry gets only its best ones, and
// fewer still if it has reached no new code.
func (f *Fuzzer) tryPatches(e *entry, all []target.Patch) (int, error) {
	budget := int64(patchSteps)
	if len(e.firsts) > 0 {
		budget = pioneerPatchSteps
	}
	allowed := max(leastPatchRuns, int(budget/(e.steps+int64(len(e.slots))+1)))
	deadline := time.Now().Add(time.Duration(budget) * slowestStep)
	patches := all
	for ran := 0; len(patches) > 0 && ran < allowed && (ran < leastPatchRuns || time.Now().Before(deadline)); {
		plan := f.plan(e, len(e.slots))
		plan.Manner, plan.Patches, plan.Keep = plan.Manner|target.Patching, patches, len(e.slots)
		plan.Budget = 2 * max(budget, leastPatchRuns*e.steps)
		for _, patch := range patches {
			plan.Keep = min(plan.Keep, int(patch.Index))
			if patch.Continues == 0 && plan.MaxRuns < allowed-ran {
				plan.MaxRuns++
			}
		}
		runs, err := f.explore(plan, nil)
		if err != nil {
			return 0, err
		}
		// The patch that kills the target is never counted, and must not be tried for ever.
		for range max(runs.Full+runs.Partial, 1) {
			patches = patches[slices.IndexFunc(patches, func(p target.Patch) bool { return p.Continues == 0 })+1:]
			ran++
		}
	}
	return len(all) - len(patches), nil
}

// substitution collects the patches for one input.
type substitution struct {
	slots   []target.Slot
	patches []target.Patch
	hints   []target.Patch // values that were compared with an input as it was read
	seen    map[target.Patch]bool
}

func (s *substitution) patch(index int, value uint64) target.Patch {
	return target.Patch{Value: input.Kind(s.slots[index].Kind).Normalize(value), Index: uint32(index)}
}

func (s *substitution) add(index int, value uint64) {
	if patch := s.patch(index, value); patch.Value != s.slots[index].Value && !s.seen[patch] {
		s.seen[patch] = true
		s.patches = append(s.patches, patch)
	}
}

// addAround adds the value that makes the operands equal, and those on either side of it.
func (s *substitution) addAround(index int, value uint64) {
	s.add(index, value)
	s.add(index, value+1)
	s.add(index, value-1)
}

func (s *substitution) consider(r trace.Record) {
	end := min(int(r.Reads), len(s.slots))
	if r.Left == 1 && r.Right == 0 && end > 0 && input.Kind(s.slots[end-1].Kind) == input.Bool {
		s.add(end-1, s.slots[end-1].Value^1)
	}
	for _, pair := range [...][2]uint64{{r.Left, r.Right}, {r.Right, r.Left}} {
		s.replaceOperand(r.Flags&trace.Float != 0, pair[0], pair[1], end)
		if r.Flags&trace.Float == 0 {
			s.replaceBytes(pair[0], pair[1], end)
			s.replaceDigits(pair[0], pair[1], end)
			s.replaceProduct(pair[0], pair[1], end)
		}
	}
	// An operand that is a recent value plus or minus something, or xor something, moves with it.
	for index := end - 1; index >= max(end-2, 0); index-- {
		slot := s.slots[index]
		kind := input.Kind(slot.Kind)
		switch {
		case kind.Float() && r.Flags&trace.Float != 0:
			s.add(index, kind.FloatBits(kind.Number(slot.Value)-r.Value()))
			s.add(index, kind.FloatBits(kind.Number(slot.Value)+r.Value()))
		case r.Flags&trace.Float == 0 && r.Left != r.Right:
			s.addAround(index, slot.Value+r.Right-r.Left)
			s.add(index, slot.Value+r.Left-r.Right)
			s.add(index, slot.Value^r.Left^r.Right)
		}
	}
}

// replaceOperand finds the operand among the values before end, latest first, and puts wanted there.
func (s *substitution) replaceOperand(isFloat bool, operand, wanted uint64, end int) {
	matches := 0
	for index := end - 1; index >= max(end-lookBack, 0) && matches < matchesPerOperand; index-- {
		value, ok := replacement(s.slots[index], isFloat, operand, wanted)
		if !ok {
			continue
		}
		s.addAround(index, value)
		// Zero and one match by chance too often, unless the value has only just been read.
		if matches++; matches == 1 && (index == end-1 || operand+1 > 2) {
			s.hints = append(s.hints, target.Patch{Value: value, Index: uint32(index)})
		}
	}
}

// replacement returns the value for a slot that holds the operand, to make the operand be wanted.
func replacement(slot target.Slot, isFloat bool, operand, wanted uint64) (uint64, bool) {
	kind := input.Kind(slot.Kind)
	if isFloat {
		number, goal := math.Float64frombits(operand), math.Float64frombits(wanted)
		switch own := kind.Number(slot.Value); {
		case own == -number && own != 0:
			goal = -goal
		case own != number && (!math.IsNaN(own) || !math.IsNaN(number)):
			return 0, false
		}
		if kind.Float() {
			return kind.FloatBits(goal), true
		}
		return uint64(int64(goal)), true
	}
	switch {
	case kind == input.Untyped && operand > math.MaxUint8 && -operand > 128:
		return 0, false
	case slot.Value == operand, kind.Normalize(operand) == slot.Value && operand>>(8*kind.Size()-1) == 1:
		return wanted, true
	case kind.Normalize(operand) == slot.Value && int64(operand)>>(8*kind.Size()-1) == -1:
		return wanted, true
	case operand+1 <= 2:
		return 0, false
	case slot.Value == -operand:
		return -wanted, true
	case kind == input.Float64 && slot.Value>>32 == uint64(uint32(operand)):
		return wanted<<32 | slot.Value&math.MaxUint32, true
	}
	// The program may have cut the value to a narrower type, or masked its sign.
	for _, mask := range [...]uint64{math.MaxUint32, math.MaxInt32, math.MaxUint16, math.MaxUint8} {
		if slot.Value&mask == operand&mask && (operand <= mask || -operand <= mask) {
			return slot.Value&^mask | wanted&mask, true
		}
	}
	return 0, false
}
