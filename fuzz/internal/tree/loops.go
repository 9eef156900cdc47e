package tree

import (
	"cmp"
	"slices"
)

// Loop is the paper's loop boundary: the nodes from which a path enters and leaves a loop.
type Loop struct {
	Entry, Exit Ref
}

// Loops finds the loops of a path: the repetitions of execution IDs along it. The zero value is
// ready to use, and each Detect replaces what the last one found.
type Loops struct {
	Found []Loop

	roles   []role // by location
	touched []uint32
	bodies  map[[2]uint32]struct{} // the paper's heads2bodies, as pairs of locations
	stack   []occurrence
}

type role struct {
	stacked  int32  // the place on the stack plus one, or zero: the paper's lookup
	lastHead uint32 // the latest head whose body it was put in plus one, or zero
	head     bool
	seen     bool
}

type occurrence struct {
	exit     Ref
	location uint32
	loop     int32 // an index into Found, or noLoop
}

const noLoop = -1

// IsHead reports whether the location repeats along the path.
func (l *Loops) IsHead(location uint32) bool { return l.roles[location].head }

// InBody reports whether the location lies in the body of some loop of the path.
func (l *Loops) InBody(location uint32) bool { return l.roles[location].lastHead != 0 }

// Detect is the paper's algorithm "Detect loops".
func (l *Loops) Detect(t *Tree, path []Ref) {
	l.reset(len(t.Locations))
	for i := len(path) - 1; i >= 0; i-- {
		location := t.Node(path[i]).Location
		r := &l.roles[location]
		if !r.seen {
			r.seen = true
			l.touched = append(l.touched, location)
		}
		if r.stacked == 0 {
			l.stack = append(l.stack, occurrence{path[i], location, noLoop})
			r.stacked = int32(len(l.stack))
			continue
		}
		r.head = true
		if first := &l.stack[r.stacked-1]; first.loop == noLoop {
			first.loop = int32(len(l.Found))
			l.Found = append(l.Found, Loop{Entry: path[i], Exit: first.exit})
		} else {
			l.Found[first.loop].Entry = path[i]
		}
		for _, inner := range l.stack[r.stacked:] {
			l.addToBody(location, inner.location)
		}
		l.stack = l.stack[:r.stacked]
	}
	l.moveEntriesOut(t)
}

func (l *Loops) addToBody(head, location uint32) {
	r := &l.roles[location]
	r.stacked = 0
	if r.lastHead != head+1 {
		r.lastHead = head + 1
		l.bodies[[2]uint32{head, location}] = struct{}{}
	}
}

// moveEntriesOut moves each entry up for as long as the node above it is its loop's head or in that head's body. A
// recursion can give one head thousands of loops, so each goes only as far as the one above it has not gone already.
func (l *Loops) moveEntriesOut(t *Tree) {
	type move struct{ from, to Ref }
	byDepth := make([]*Loop, len(l.Found))
	for i := range l.Found {
		byDepth[i] = &l.Found[i]
	}
	slices.SortFunc(byDepth, func(a, b *Loop) int { return cmp.Compare(t.Node(a.Entry).Depth, t.Node(b.Entry).Depth) })
	latest := map[uint32]move{}
	for _, loop := range byDepth {
		head, from := t.Node(loop.Exit).Location, loop.Entry
		above := latest[head]
		for parent := t.Node(from).Parent; parent != None && loop.Entry != above.from; parent = t.Node(parent).Parent {
			location := t.Node(parent).Location
			if _, inBody := l.bodies[[2]uint32{head, location}]; location != head && !inBody {
				break
			}
			loop.Entry = parent
		}
		if loop.Entry == above.from {
			loop.Entry = above.to
		}
		latest[head] = move{from, loop.Entry}
	}
}

func (l *Loops) reset(locations int) {
	for _, location := range l.touched {
		l.roles[location] = role{}
	}
	l.roles = append(l.roles, make([]role, max(0, locations-len(l.roles)))...)
	l.Found, l.touched, l.stack = l.Found[:0], l.touched[:0], l.stack[:0]
	if l.bodies == nil {
		l.bodies = map[[2]uint32]struct{}{}
	}
	clear(l.bodies)
}
