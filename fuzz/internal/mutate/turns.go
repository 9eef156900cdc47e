package mutate

import "container/heap"

// turn is where something stands in a queue for the search's time.
type turn struct {
	// effort is the time spent on it, divided by its worth. The one with the least goes next.
	effort   float64
	position int
}

func (t *turn) standing() *turn { return t }

// turnQueue is a heap by effort.
type turnQueue[T interface{ standing() *turn }] []T

func (q *turnQueue[T]) charge(member T, effort float64) {
	member.standing().effort += effort
	heap.Fix(q, member.standing().position)
}

func (q *turnQueue[T]) Len() int { return len(*q) }

func (q *turnQueue[T]) Less(i, j int) bool {
	return (*q)[i].standing().effort < (*q)[j].standing().effort
}

func (q *turnQueue[T]) Swap(i, j int) {
	(*q)[i], (*q)[j] = (*q)[j], (*q)[i]
	(*q)[i].standing().position, (*q)[j].standing().position = i, j
}

func (q *turnQueue[T]) Push(element any) {
	if member, ok := element.(T); ok {
		member.standing().position = len(*q)
		*q = append(*q, member)
	}
}

func (q *turnQueue[T]) Pop() any {
	last := (*q)[len(*q)-1]
	*q = (*q)[:len(*q)-1]
	return last
}
