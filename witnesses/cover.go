package witnesses

import (
	"cmp"
	"container/heap"
	"io"
	"iter"
	"slices"

	"seltzer/fuzz/goal"
	"seltzer/fuzz/program"
)

// entry is a test on disk.
type entry struct {
	goal.Test
	name  string
	kept  bool // no reduction may drop it
	final bool // it has its name in the finished suite
	owned int  // how many goals rely on it
}

func (e *entry) write(w io.Writer) error { return WriteTest(w, e.Test) }

// group ranks a test by how surely, and how cheaply, a validator gets its goals. A test never
// replaces one of an earlier group.
type group int

const (
	confirmedHits group = iota
	cleanTests
	mirrors
	luckyTests
	longTests
	fragileTests // each may cost a validator its timeout
	groupCount
)

// manyInputs makes a test long. TestCov's harness leaks 3 kB for each input, so a test of a million
// can exceed its limits, and then counts for nothing.
const manyInputs = 100_000

func (e *entry) group() group {
	switch {
	case e.kept && e.ReachesError:
		return confirmedHits
	case e.Fragile:
		return fragileTests
	case e.Input.Size() > manyInputs:
		return longTests
	case e.Luck != 0:
		return luckyTests
	case e.kept:
		return mirrors
	}
	return cleanTests
}

// goals yields the goals that the entry answers for. A kept test answers for no branch, since it
// may take other branches under another compiler.
func (e *entry) goals() iter.Seq[uint32] {
	return func(yield func(uint32) bool) {
		if e.ReachesError && !yield(program.ErrorGoal) || e.kept {
			return
		}
		for _, goal := range e.Goals {
			if goal != program.ErrorGoal && !yield(goal) {
				return
			}
		}
	}
}

// cover is a set of tests in which each test is the one that some goal relies on, so that it never
// has more tests than goals.
type cover struct {
	entries []*entry // oldest first
	owners  []*entry // by goal
}

// add takes in a test and returns those that are no longer needed, perhaps that test itself.
func (c *cover) add(added *entry) (dropped []*entry) {
	for goal := range added.goals() {
		if missing := int(goal) + 1 - len(c.owners); missing > 0 {
			c.owners = append(c.owners, make([]*entry, missing)...)
		}
		owner := c.owners[goal]
		if owner != nil {
			if !added.kept && (owner.kept || added.group() > owner.group()) {
				continue
			}
			owner.owned--
		}
		c.owners[goal] = added
		added.owned++
	}
	c.entries = slices.DeleteFunc(c.entries, func(e *entry) bool {
		needless := e.owned == 0 && (!e.kept || added.kept && sameInput(e, added))
		if needless {
			dropped = append(dropped, e)
		}
		return needless
	})
	if added.owned == 0 && !added.kept && len(c.entries) > 0 {
		return append(dropped, added)
	}
	c.entries = append(c.entries, added)
	return dropped
}

func sameInput(a, b *entry) bool {
	return slices.Equal(a.Input.Values, b.Input.Values) && slices.Equal(a.Input.Kinds, b.Input.Kinds) &&
		slices.Equal(a.Input.Bytes, b.Input.Bytes)
}

// best returns few tests that cover all goals, in the order that serves a validator who may run
// out of time: group by group, and in a group by what each test adds.
func (c *cover) best() []*entry {
	covered := make([]int, len(c.owners))
	var chosen []*entry
	for group := range groupCount {
		members := slices.DeleteFunc(slices.Clone(c.entries), func(e *entry) bool { return e.group() != group })
		chosen = append(chosen, prune(chooseGreedily(members, covered), covered)...)
	}
	if len(chosen) == 0 {
		return slices.Clone(c.entries) // the one test of a program without goals
	}
	return chosen
}

// chooseGreedily picks the test that adds most until none adds anything, and counts in covered how
// many picks cover each goal. Gains only fall, so a stale one is recounted when it comes to the top.
func chooseGreedily(entries []*entry, covered []int) (chosen []*entry) {
	gain := func(e *entry) (count int) {
		for goal := range e.goals() {
			if covered[goal] == 0 {
				count++
			}
		}
		return count
	}
	queue := make(candidates, len(entries))
	for age, e := range entries {
		queue[age] = candidate{e, gain(e), age}
	}
	heap.Init(&queue)
	for len(queue) > 0 {
		top := queue[0]
		if queue[0].gain = gain(top.entry); queue[0].gain < top.gain {
			heap.Fix(&queue, 0)
			continue
		}
		heap.Pop(&queue)
		if top.gain > 0 || top.kept {
			chosen = append(chosen, top.entry)
			for goal := range top.goals() {
				covered[goal]++
			}
		}
	}
	return chosen
}

// prune drops each pick that later picks have made needless.
func prune(chosen []*entry, covered []int) []*entry {
	return slices.DeleteFunc(chosen, func(e *entry) bool {
		if e.kept {
			return false
		}
		for goal := range e.goals() {
			if covered[goal] == 1 {
				return false
			}
		}
		for goal := range e.goals() {
			covered[goal]--
		}
		return true
	})
}

type candidate struct {
	*entry
	gain, age int
}

// candidates is a heap with the highest gain on top and, among equals, the shortest test.
type candidates []candidate

func (q candidates) Len() int      { return len(q) }
func (q candidates) Swap(i, j int) { q[i], q[j] = q[j], q[i] }
func (q candidates) Less(i, j int) bool {
	return cmp.Or(q[j].gain-q[i].gain, q[i].Input.Size()-q[j].Input.Size(), q[i].age-q[j].age) < 0
}
func (q *candidates) Push(c any) { *q = append(*q, c.(candidate)) }
func (q *candidates) Pop() any {
	last := (*q)[len(*q)-1]
	*q = (*q)[:len(*q)-1]
	return last
}
