package fuzz

import (
	"sync"

	"seltzer/fuzz/target"
	"seltzer/fuzz/trace"
)

// A program that jumps through a wild pointer has no end of faults, and each costs two replays.
const mostFaults = 256

// crashes tells new faults from known ones. One fault has another address in each build, so a run's is
// only a reason to replay it, and the replay's is what counts.
type crashes struct {
	wanted   bool
	mutex    sync.Mutex
	claimed  map[trace.Fault]bool
	reported map[trace.Fault]bool // under the suite's lock
}

func firstTime(seen *map[trace.Fault]bool, fault trace.Fault) bool {
	if (*seen)[fault] || len(*seen) >= mostFaults {
		return false
	}
	if *seen == nil {
		*seen = map[trace.Fault]bool{}
	}
	(*seen)[fault] = true
	return true
}

func (c *crashes) isNews(fault trace.Fault) bool {
	if !c.wanted || fault == (trace.Fault{}) {
		return false
	}
	c.mutex.Lock()
	defer c.mutex.Unlock()
	return firstTime(&c.claimed, fault)
}

func (s *suite) reportCrash(replay target.Replay) error {
	if !s.crashes.wanted || replay.Fault == (trace.Fault{}) || s.shuns(replay) || !firstTime(&s.crashes.reported, replay.Fault) {
		return nil
	}
	return s.Crashed(Crash{Input: prefix(replay.Input, replay.Input.Len()), Signal: replay.Fault.Signal(), Cause: replay.Fault.Cause})
}
