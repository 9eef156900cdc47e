package sat

import (
	"cmp"
	"slices"
)

const (
	// Activities fade, by the rewards growing, so that about the last twenty conflicts count.
	rewardGrowth   = 1 / 0.95
	mostActivity   = 1e150
	absentFromHeap = -1
)

// link is a variable's position in a list of all variables, by when they were last in a conflict.
type link struct {
	older, newer int32 // or -1
	stamp        int64
}

// order says which variable to decide next. While focused it is the one that was last in a conflict, and
// while stable the one that has been in most of late.
type order struct {
	stable bool

	links  []link
	newest int32
	cursor int32 // all newer variables have values
	stamps int64

	activity  []float64
	heap      []int32 // holds all variables without values, while stable
	positions []int32
	prize     float64
}

func (o *order) enrol(v int32) {
	if v == 0 {
		o.newest, o.prize = -1, 1
	}
	o.links, o.activity, o.positions = append(o.links, link{}), append(o.activity, 0), append(o.positions, absentFromHeap)
	o.makeNewest(v)
	o.release(v)
}

func (o *order) makeNewest(v int32) {
	o.stamps++
	if o.links[v] = (link{o.newest, -1, o.stamps}); o.newest >= 0 {
		o.links[o.newest].newer = v
	}
	o.newest = v
}

// release notes that a variable has no value.
func (o *order) release(v int32) {
	switch {
	case !o.stable:
		if o.links[v].stamp > o.links[o.cursor].stamp {
			o.cursor = v
		}
	case o.positions[v] == absentFromHeap:
		o.heap = append(o.heap, v)
		o.raise(v, int32(len(o.heap)-1))
	}
}

// reward moves up the variables of a conflict, all of which have values.
func (o *order) reward(variables []int32) {
	if o.stable {
		o.addActivity(variables)
		return
	}
	slices.SortFunc(variables, func(a, b int32) int { return cmp.Compare(o.links[a].stamp, o.links[b].stamp) })
	for _, v := range variables {
		own := o.links[v]
		if own.newer < 0 {
			continue
		}
		if o.links[own.newer].older = own.older; own.older >= 0 {
			o.links[own.older].newer = own.newer
		}
		if o.cursor == v {
			o.cursor = own.newer
		}
		o.makeNewest(v)
	}
}

func (o *order) addActivity(variables []int32) {
	for _, v := range variables {
		if o.activity[v] += o.prize; o.positions[v] != absentFromHeap {
			o.raise(v, o.positions[v])
		}
	}
	if o.prize *= rewardGrowth; o.prize > mostActivity {
		for v := range o.activity {
			o.activity[v] /= mostActivity
		}
		o.prize /= mostActivity
	}
}

func (o *order) put(v, position int32) { o.heap[position], o.positions[v] = v, position }

func (o *order) raise(v, position int32) {
	for position > 0 && o.activity[o.heap[(position-1)/2]] < o.activity[v] {
		o.put(o.heap[(position-1)/2], position)
		position = (position - 1) / 2
	}
	o.put(v, position)
}

func (o *order) popMostActive() int32 {
	top, size := o.heap[0], int32(len(o.heap)-1)
	last, position := o.heap[size], int32(0)
	for child := int32(1); child < size; position, child = child, 2*child+1 {
		if child+1 < size && o.activity[o.heap[child+1]] > o.activity[o.heap[child]] {
			child++
		}
		if o.activity[o.heap[child]] <= o.activity[last] {
			break
		}
		o.put(o.heap[child], position)
	}
	o.put(last, position)
	o.heap, o.positions[top] = o.heap[:size], absentFromHeap
	return top
}

func (o *order) switchMode() {
	o.stable, o.cursor = !o.stable, o.newest
	for v := range int32(len(o.links)) {
		o.release(v)
	}
}

// choose returns a literal without a value, of which there must be one.
func (s *Solver) choose() Literal {
	for s.stable {
		if v := s.popMostActive(); s.values[2*v] == 0 {
			return Literal(2*v) | s.variables[v].best
		}
	}
	for s.values[2*s.cursor] != 0 {
		s.cursor = s.links[s.cursor].older
	}
	return Literal(2*s.cursor) | s.variables[s.cursor].saved
}
