package fuzz

import (
	"math/bits"
	"time"
)

const (
	// Restarts begin once the search has had so long, and has spent the last part of that in vain.
	restartsAfter = time.Minute
	stallDivisor  = 3
	// A newcomer lives for a multiple of this part of that time, by Luby's sequence: most briefly, and a few for long.
	livesBeforeRestarts = 60
)

// restarts runs a series of newcomers: mutators that know nothing of what the others have learnt and kept. What
// a mutator finds first decides where it spends its time, so a stalled one seldom gets what another seed gets at once.
type restarts struct {
	host     *worker
	newcomer *worker
	born     int
}

func startRestarts(w *worker, a *arm) {
	r := &restarts{host: w}
	w.cleanups = append(w.cleanups, r.retire)
	a.step = func() error { return r.step(a) }
	a.ready = func() bool {
		s := &w.schedule
		return s.searched() > w.RestartsAfter && s.stalledFor() > s.searched()/stallDivisor
	}
}

func (r *restarts) step(a *arm) (err error) {
	if r.newcomer == nil {
		r.born++
		if r.newcomer, err = newNewcomer(r.host, r.born); err != nil {
			return err
		}
	}
	n := r.newcomer
	n.adoptBuild()
	err = n.schedule.turn()
	for _, own := range n.schedule.arms {
		a.figures.Executions += own.figures.Executions
		if a.figures.Successes += own.figures.Successes; own.figures.Successes > 0 {
			r.host.schedule.reward(1)
		}
		own.figures.Executions, own.figures.Successes = 0, 0
	}
	if n.schedule.searched() > time.Duration(luby(r.born))*r.host.RestartsAfter/livesBeforeRestarts {
		r.retire()
	}
	return err
}

func (r *restarts) retire() {
	if r.newcomer != nil {
		r.newcomer.close()
		r.newcomer = nil
	}
}

// luby returns the nth term of 1, 1, 2, 1, 1, 2, 4, 1 and so on (Luby, Sinclair and Zuckerman, 1993).
func luby(n int) int {
	for n&(n+1) != 0 {
		n -= 1<<(bits.Len(uint(n))-1) - 1
	}
	return (n + 1) / 2
}
