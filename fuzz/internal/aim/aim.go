// Package aim uses the control-flow graph to say which outcomes can still lead to an open goal.
package aim

import (
	"math"

	"seltzer/fuzz/program"
)

const unreachable = math.MaxInt32

// Map holds each block's distance to the nearest open goal. It errs only towards "can lead there".
type Map struct {
	program *program.Program
	// before and returners are the reverse of Block.Next and Block.Callers.
	before, returners [][]int32
	distances         []int32
	lingers           []bool
	version           int
}

// New returns a map on which no goal is open.
func New(p *program.Program) *Map {
	m := &Map{
		program:   p,
		before:    reverse(p.Blocks, func(b *program.Block) []int32 { return b.Next }),
		returners: reverse(p.Blocks, func(b *program.Block) []int32 { return b.Callers }),
		distances: make([]int32, len(p.Blocks)),
		lingers:   make([]bool, len(p.Blocks)),
	}
	var loops []int32
	for block := range p.Blocks {
		for _, next := range p.Blocks[block].Next {
			if int(next) <= block {
				loops = append(loops, int32(block))
				break
			}
		}
	}
	m.measure(loops)
	for block, distance := range m.distances {
		m.lingers[block] = distance != unreachable
	}
	m.measure(nil)
	return m
}

// reverse packs all lists into one allocation, since large programs have a million blocks.
func reverse(blocks []program.Block, edges func(*program.Block) []int32) [][]int32 {
	counts, total := make([]int32, len(blocks)), 0
	for i := range blocks {
		for _, to := range edges(&blocks[i]) {
			counts[to]++
			total++
		}
	}
	room, reversed := make([]int32, total), make([][]int32, len(blocks))
	for i, count := range counts {
		reversed[i], room = room[:0:count], room[count:]
	}
	for i := range blocks {
		for _, to := range edges(&blocks[i]) {
			reversed[to] = append(reversed[to], int32(i))
		}
	}
	return reversed
}

// Reachable says for each goal whether the graph has a path to it from the program's entry.
func Reachable(p *program.Program) []bool {
	seen := make([]bool, len(p.Blocks))
	seen[p.Entry] = true
	for stack := []int32{p.Entry}; len(stack) > 0; {
		block := stack[len(stack)-1]
		stack = stack[:len(stack)-1]
		for _, next := range p.Blocks[block].Next {
			if !seen[next] {
				seen[next] = true
				stack = append(stack, next)
			}
		}
	}
	reachable := make([]bool, len(p.Goals))
	for goal, block := range p.Goals {
		reachable[goal] = block != program.None && (seen[block] || p.Jumps)
	}
	return reachable
}

// Update measures the distances anew.
func (m *Map) Update(open func(goal int) bool) {
	var targets []int32
	for goal, block := range m.program.Goals {
		if block != program.None && open(goal) {
			targets = append(targets, block)
		}
	}
	m.measure(targets)
	m.version++
}

// Version grows with each Update.
func (m *Map) Version() int { return m.version }

// measure first finds the blocks that reach a target without returning, and then those that reach one
// after returning. The second round must not cross from a function's entry to its callers: a caller
// gets back to its own call, and not to those of others.
func (m *Map) measure(targets []int32) {
	for i := range m.distances {
		m.distances[i] = unreachable
	}
	var queue []int32
	reach := func(block, distance int32) {
		if m.distances[block] == unreachable {
			m.distances[block] = distance
			queue = append(queue, block)
		}
	}
	for _, target := range targets {
		reach(target, 0)
	}
	for i := 0; i < len(queue); i++ { //nolint:intrange // the queue grows
		for _, earlier := range m.before[queue[i]] {
			reach(earlier, m.distances[queue[i]]+1)
		}
	}
	for i := 0; i < len(queue); i++ { //nolint:intrange // the queue grows
		block := queue[i]
		for _, returner := range m.returners[block] {
			reach(returner, m.distances[block]+1)
		}
		if m.program.Blocks[block].Entry {
			continue
		}
		for _, earlier := range m.before[block] {
			reach(earlier, m.distances[block]+1)
		}
	}
}

func (m *Map) next(site uint32, direction bool) int32 {
	if direction {
		return m.program.Sites[site].Next[1]
	}
	return m.program.Sites[site].Next[0]
}

// Distance is the number of blocks from an outcome of a site to the nearest open goal. It returns
// false if no open goal can follow.
func (m *Map) Distance(site uint32, direction bool) (int, bool) {
	distance := m.distances[m.next(site, direction)]
	if distance == unreachable && m.program.Jumps {
		return len(m.distances), true
	}
	return int(distance), distance != unreachable
}

// From is the number of blocks from one to the nearest open goal, or -1.
func (m *Map) From(block int32) int {
	if m.distances[block] == unreachable {
		return -1
	}
	return int(m.distances[block])
}

// WorthCutting says that no open goal can follow an outcome, although the run may go on for long.
func (m *Map) WorthCutting(site uint32, direction bool) bool {
	_, hopeful := m.Distance(site, direction)
	return !hopeful && m.lingers[m.next(site, direction)]
}
