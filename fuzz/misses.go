package fuzz

import (
	"math"

	"seltzer/fuzz/program"
	"seltzer/fuzz/trace"
)

// nearnessByBlock has the blocks that a condition leads to which a run has made go the other way.
func nearnessByBlock(w *worker) map[int32]Miss {
	byBlock := map[int32]Miss{}
	for number, site := range w.Program.Sites {
		for side, block := range site.Next {
			// The run went the other way.
			taken := side == 0
			if block == site.Block || !w.Taken(uint32(number), taken) {
				continue
			}
			miss := Miss{Reached: true, Distance: w.nearness(uint32(number), taken)}
			if known, ok := byBlock[block]; !ok || known.Distance < 0 || miss.Distance >= 0 && miss.Distance < known.Distance {
				byBlock[block] = miss
			}
		}
	}
	return byBlock
}

// findMisses says for each uncovered branch how near the worker came to it.
func findMisses(achieved []bool, w *worker) (misses []Miss) {
	p, byBlock := w.Program, nearnessByBlock(w)
	for goal, block := range p.Goals {
		if p.KindOf(uint32(goal)).IsCoverage() && block != program.None && !achieved[goal] {
			miss := byBlock[block]
			miss.Goal = uint32(goal)
			misses = append(misses, miss)
		}
	}
	return misses
}

// nearness is the least difference of the operands seen with an outcome, or -1.
func (w *worker) nearness(site uint32, direction bool) float64 {
	var record trace.Record
	var ok bool
	if w.mutator != nil {
		record, ok = w.mutator.Nearest(site, direction)
	} else if w.loop != nil {
		record, ok = w.loop.Nearest(site, direction)
	}
	if distance := math.Abs(record.Value()); ok && distance <= math.MaxFloat64 {
		return distance
	}
	return -1
}
