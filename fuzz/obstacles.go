package fuzz

import (
	"cmp"
	"slices"

	"seltzer/fuzz/program"
)

// mostObstacles is more than a person reads.
const mostObstacles = 100

// Obstacle is a way that runs have come to and never gone.
type Obstacle struct {
	// Miss has the first goal that lies behind it, and how near its condition came to turning.
	Miss
	// Held counts the open goals to which it is the nearest obstacle.
	Held int
	// ToHit is the number of blocks from it to the hit that ends the search, or -1 if there is none behind it.
	ToHit int
}

// frontier divides a program's graph into what runs have seen and what they have not.
type frontier struct {
	*program.Program
	seen     []bool
	goalsAt  map[int32][]uint32 // the open ones of coverage
	nearness map[int32]Miss     // of the blocks that an outcome leads to which no run has had
}

// findObstacles returns those that hold back the most goals or, where one hit is sought, those nearest to it.
func findObstacles(achieved []bool, w *worker) []Obstacle {
	f := frontier{Program: w.Program, seen: make([]bool, len(w.Program.Blocks)), goalsAt: map[int32][]uint32{}, nearness: nearnessByBlock(w)}
	entered := make([]bool, len(f.Blocks))
	for number, site := range f.Sites {
		for side, next := range site.Next {
			if w.Taken(uint32(number), side == 1) {
				entered[site.Block], entered[next] = true, true
			}
		}
	}
	for goal, block := range f.Goals {
		if block != program.None && f.KindOf(uint32(goal)).IsCoverage() {
			if entered[block] = entered[block] || achieved[goal]; !achieved[goal] {
				f.goalsAt[block] = append(f.goalsAt[block], uint32(goal))
			}
		}
	}
	// Only a search for coverage keeps a test for each goal that it passes.
	gates := f.flood(func(block int32) bool {
		_, untaken := f.nearness[block]
		return !entered[block] && (untaken || w.Objective.SeeksCoverage() && f.goalsAt[block] != nil)
	})
	obstacles := f.share(gates)
	w.aim.Update(func(goal int) bool { return w.Objective.FirstHit && w.Objective.Wanted.Has(f.KindOf(uint32(goal))) })
	for i, gate := range gates {
		obstacles[i].ToHit = w.aim.From(gate)
	}
	obstacles = slices.DeleteFunc(obstacles, func(o Obstacle) bool {
		return o.Goal == program.ErrorGoal || w.Objective.FirstHit && o.ToHit < 0 || !w.Objective.FirstHit && o.Held == 0
	})
	slices.SortStableFunc(obstacles, func(a, b Obstacle) int { return cmp.Or(a.ToHit-b.ToHit, b.Held-a.Held) })
	return obstacles[:min(len(obstacles), mostObstacles)]
}

// flood marks what can be reached from the entry without passing a gate, and returns the gates that it meets.
func (f *frontier) flood(isGate func(block int32) bool) (gates []int32) {
	f.seen[f.Entry] = true
	for queue := []int32{f.Entry}; len(queue) > 0; queue = queue[1:] {
		for _, next := range f.Blocks[queue[0]].Next {
			switch {
			case f.seen[next]:
			case isGate(next):
				gates = append(gates, next)
			default:
				queue = append(queue, next)
			}
			f.seen[next] = true
		}
	}
	return gates
}

// share gives each goal behind the gates to the nearest of them.
func (f *frontier) share(gates []int32) []Obstacle {
	type step struct {
		block int32
		from  *Obstacle
	}
	obstacles, queue := make([]Obstacle, len(gates)), make([]step, len(gates))
	for i, gate := range gates {
		miss, known := f.nearness[gate]
		if !known {
			miss = Miss{Reached: true, Distance: -1}
		}
		obstacles[i].Miss, queue[i] = miss, step{gate, &obstacles[i]}
	}
	for ; len(queue) > 0; queue = queue[1:] {
		at := queue[0]
		if goals := f.goalsAt[at.block]; goals != nil {
			at.from.Goal, at.from.Held = cmp.Or(at.from.Goal, goals[0]), at.from.Held+len(goals)
		}
		for _, next := range f.Blocks[at.block].Next {
			if !f.seen[next] {
				f.seen[next], queue = true, append(queue, step{next, at.from})
			}
		}
	}
	// The gate of the second half of a condition may lead only to goals that a nearer one has taken.
	for i, gate := range gates {
		if obstacles[i].Goal == program.ErrorGoal {
			obstacles[i].Goal = f.firstGoal(gate)
		}
	}
	return obstacles
}

func (f *frontier) firstGoal(gate int32) uint32 {
	const mostBlocks = 32
	queue := []int32{gate}
	for i := 0; i < len(queue) && i < mostBlocks; i++ {
		if goals := f.goalsAt[queue[i]]; goals != nil {
			return goals[0]
		}
		queue = append(queue, f.Blocks[queue[i]].Next...)
	}
	return program.ErrorGoal
}
