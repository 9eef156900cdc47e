package analysis

import (
	"cmp"
	"math"
	"slices"

	"seltzer/fuzz/trace"
)

// How many blocks survive each round of the bisection. A block that changes the node surely holds a
// sensitive value. One that makes the run leave the path may hide one, but mostly does not.
const (
	changingBlocks = 16
	leavingBlocks  = 8
)

// block is a range of input values, and what changing them all did to the node.
type block struct {
	first, end      int
	changes, leaves bool
}

// chooseValues picks the values to mutate: all of a short input. A long one is halved again and
// again, keeping the blocks that affect the node at the depth focus, so that the number of runs
// grows with the logarithm of its length.
func (s *sensitivity) chooseValues(focus int) error {
	s.values = s.values[:0]
	if len(s.base) <= MaxVariables {
		for index := range s.base {
			s.values = append(s.values, index)
		}
		return nil
	}
	for blocks := []block{{end: len(s.base)}}; len(blocks) > 0; {
		var halves []block
		for _, b := range blocks {
			if middle := (b.first + b.end) / 2; middle > b.first {
				halves = append(halves, block{first: middle, end: b.end}, block{first: b.first, end: middle})
			} else if len(s.values) < MaxVariables {
				s.values = append(s.values, b.first)
			}
		}
		if err := s.tryBlocks(halves, focus); err != nil {
			return err
		}
		blocks = promising(halves)
	}
	slices.Sort(s.values)
	return nil
}

// blockChanges is the number of ways in which a block is changed: in the lowest bit, which tends to
// keep the path; in all bits; and by a different amount for each value, so that equal values part
// and changes do not cancel out.
const blockChanges = 3

func (s *sensitivity) tryBlocks(blocks []block, focus int) error {
	edit := func(i int, values []uint64) {
		b := blocks[i/blockChanges]
		for index := b.first; index < b.end; index++ {
			scattered := uint64(index+1) * 0x9e3779b97f4a7c15
			values[index] ^= [blockChanges]uint64{1, math.MaxUint64, scattered ^ scattered>>32}[i%blockChanges]
		}
	}
	return s.batch.run(s.base, blockChanges*len(blocks), edit, func(i int, result *trace.Result) bool {
		b, mapped := &blocks[i/blockChanges], s.target.mapped(result.Trace)
		b.leaves = b.leaves || mapped <= focus
		for depth := range mapped {
			if changed(&s.target.Trace[depth], &result.Trace[depth]) {
				s.touched[depth] = true
				b.changes = b.changes || depth == focus
			}
		}
		return true
	})
}

// promising returns the blocks to halve next. A condition mostly tests what was read last, so later
// blocks go first; but sizes and modes are read first, so the earliest block always stays.
func promising(blocks []block) []block {
	slices.SortFunc(blocks, func(a, b block) int { return cmp.Compare(b.first, a.first) })
	var kept []block
	changing, leaving := 0, 0
	for _, b := range blocks {
		switch {
		case b.changes && (changing < changingBlocks || b.first == 0):
			changing++
		case !b.changes && b.leaves && (leaving < leavingBlocks || b.first == 0):
			leaving++
		default:
			continue
		}
		kept = append(kept, b)
	}
	return kept
}
