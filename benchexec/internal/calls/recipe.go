package calls

import (
	"debug/dwarf"
	"slices"
)

// A recipe makes one value from a test's. code.go writes that as the code of a driver, and literal.go spells what it
// comes to in one test. The two must read the same values in the same order. A nil recipe leaves a value zero.
type recipe interface {
	code(c *coder, at target)
	spell(s *speller, at slot) value
}

// member is a variable with its recipe. Recipes refer to the others of their group by position.
type member struct {
	variable
	recipe recipe
}

// group is the parameters of a function, or the members of a structure.
type group []member

// order has each length just before the first block that needs it, and last what depends on a length or a block.
func (g group) order() (positions []int) {
	var last []int
	add := func(i int) {
		if !slices.Contains(positions, i) {
			positions = append(positions, i)
		}
	}
	for i, m := range g {
		r := m.recipe
		if o, is := r.(optional); is {
			r = o.inner
		}
		switch r := r.(type) {
		case nil:
		case length, offset, into:
			last = append(last, i)
		case block:
			if r.count == 0 && r.length != none {
				add(r.length)
			}
			add(i)
		default:
			add(i)
		}
	}
	for _, i := range last {
		if _, is := g[i].recipe.(length); is {
			add(i)
		}
	}
	for _, i := range last {
		add(i)
	}
	return positions
}

type (
	// number is any, or one of some values.
	number struct{ values []int64 }
	length struct{ most int }
	// offset is at most the length at a position.
	offset struct{ within int }
	// text is a string. It is guessed if nothing says that the function wants one.
	text struct{ isGuessed bool }
	// block points to new elements: count of them, or else as many as the length at a position, or else up to most.
	block struct {
		each                  recipe
		count, length, most   int
		isGuessed, isOptional bool
		// tail fills the flexible member of one structure.
		tail *tail
	}
	// tail has count elements, or else as many as the member at a position says.
	tail struct {
		member
		count, length int
	}
	// into points to the end of the block at a position, or else anywhere in it.
	into struct {
		start int
		isEnd bool
	}
	// optional may be null. A link is one of a limited number in a test.
	optional struct {
		inner  recipe
		isLink bool
	}
	array struct {
		each  recipe
		count int
	}
	// callback does nothing and returns a number of the test's, unless libc has a function for its job.
	callback struct {
		id   int
		libc string
	}
	// stream is a FILE that holds a string.
	stream struct{}
	// shaky marks a value that real callers may never make.
	shaky struct {
		recipe
		why string
	}
)

// structure fills its members. Of a union, it fills one.
type structure struct {
	id      int
	of      dwarf.Type
	members group
	// weight counts the objects that it always leads to. It is zero while the structure is being planned.
	weight int
}

// handle points to an object that one of the library's own functions has made, and that others may have changed since.
type handle struct {
	id              int
	of              dwarf.Type
	makers, changes []*call
}

// call is one of a function. In that of a handle, the argument at self is the handle, or its address if it is returned there.
type call struct {
	*function
	arguments group
	self      int
	// doubt, unless it is empty, says why any arguments may be ones that no caller would pass.
	doubt string
}

const none = -1

func (c *call) returnsThroughSelf() bool {
	return c.self != none && pointee(pointee(c.parameters[c.self].of)) != nil
}
