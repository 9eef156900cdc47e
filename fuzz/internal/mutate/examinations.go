package mutate

import (
	"cmp"
	"slices"

	"seltzer/fuzz/trace"
)

const mostUnexamined = 4096

// examinations decides what substitution looks at next.
type examinations struct {
	// Entries that reached new code go before the others, which are many more. Both have the newest last.
	pioneers, others []*entry
	attempts         []uint32 // by outcome: how often patches were aimed at it
}

func (x *examinations) add(e *entry) {
	e.passedOver = false
	list := &x.others
	if len(e.firsts) > 0 {
		list = &x.pioneers
	}
	if *list = append(*list, e); len(*list) > mostUnexamined {
		*list = slices.DeleteFunc(*list, func(old *entry) bool { return old.uses == 0 })
		*list = slices.Delete(*list, 0, max(len(*list)-mostUnexamined/2, 0))
	}
}

func (x *examinations) waiting() bool { return len(x.pioneers)+len(x.others) > 0 }

func (x *examinations) next() *entry {
	list := &x.others
	if len(x.pioneers) > 0 {
		list = &x.pioneers
	}
	last := len(*list) - 1
	e := (*list)[last]
	*list = slices.Delete(*list, last, last+1)
	return e
}

// sortByAttempts puts last the comparisons that many patches have failed to turn. Most of those
// cannot be turned at all, and would use up each entry's runs.
func (x *examinations) sortByAttempts(comparisons []trace.Record) {
	slices.SortStableFunc(comparisons, func(a, b trace.Record) int {
		return cmp.Compare(x.attempts[opposite(&a)], x.attempts[opposite(&b)])
	})
}
