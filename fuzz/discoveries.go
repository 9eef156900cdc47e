package fuzz

import (
	"sync"
	"sync/atomic"

	"seltzer/fuzz/input"
)

// discoveries passes the inputs that reached new code from each search to all the others.
type discoveries struct {
	mutex sync.Mutex
	list  []discovery
	count atomic.Int64 // of list, for a look without the lock
	// Past room bytes the oldest inputs are dropped, whether or not everyone has read them.
	room, bytes int64
	dropped     int
}

type discovery struct {
	input  input.Input
	finder *reader
}

// reader is one search's place in the list.
type reader struct{ next int }

const bytesPerValue = 9

func (d *discoveries) add(in input.Input, finder *reader) {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	d.list = append(d.list, discovery{in, finder})
	d.count.Add(1)
	for d.bytes += int64(in.Len()) * bytesPerValue; d.bytes > d.room && d.dropped < len(d.list)-1; d.dropped++ {
		d.bytes -= int64(d.list[d.dropped].input.Len()) * bytesPerValue
		d.list[d.dropped] = discovery{}
	}
}

// waiting reports whether there is anything for r to take.
func (d *discoveries) waiting(r *reader) bool {
	if int64(r.next) == d.count.Load() {
		return false
	}
	d.mutex.Lock()
	defer d.mutex.Unlock()
	r.next = max(r.next, d.dropped)
	for r.next < len(d.list) && d.list[r.next].finder == r {
		r.next++
	}
	return r.next < len(d.list)
}

// take returns what others have added since r last took.
func (d *discoveries) take(r *reader) []input.Input {
	if !d.waiting(r) {
		return nil
	}
	d.mutex.Lock()
	defer d.mutex.Unlock()
	var inputs []input.Input
	for r.next = max(r.next, d.dropped); r.next < len(d.list); r.next++ {
		if d.list[r.next].finder != r {
			inputs = append(inputs, d.list[r.next].input)
		}
	}
	return inputs
}
