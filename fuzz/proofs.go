package fuzz

import (
	"context"
	"slices"
	"sync/atomic"
	"time"

	"seltzer/fuzz/target"
	"seltzer/fuzz/trace"
)

const (
	// A program may have thousands of crashes, whose proofs must not starve the search. Past a first
	// allowance, and in the first half of the budget, they get this part of the time.
	proofAllowance = 2 * time.Second
	proofDivisor   = 4
)

// proof is a hit or a crash that waits for the caller's verdict.
type proof struct {
	hit   *Hit
	crash *Crash
}

type verdict struct {
	proof
	holds bool
	err   error
	took  time.Duration
}

// proofs is a queue that is worked off beside the search, one at a time. It belongs to the keeper.
type proofs struct {
	config  *Config
	began   time.Time
	spent   time.Duration
	waiting []proof
	running chan verdict // nil while none is

	hits    map[uint32]bool      // the goals whose proof is waiting or running
	crashes map[trace.Fault]bool // all that have been queued, by their address in the quick build
}

func newProofs(config *Config) proofs {
	return proofs{config: config, began: time.Now(), hits: map[uint32]bool{}, crashes: map[trace.Fault]bool{}}
}

func (p *proofs) addHit(hit Hit) {
	p.hits[hit.Goal] = true
	at := len(p.waiting)
	if p.config.Objective.FirstHit {
		at = 0 // It may end the search.
	}
	p.waiting = slices.Insert(p.waiting, at, proof{hit: &hit})
}

func (p *proofs) addCrash(replay target.Replay, isProvedOtherwise bool) {
	if p.config.Crashed == nil || p.crashes[replay.Fault] {
		return
	}
	if p.crashes[replay.Fault] = true; isProvedOtherwise {
		return
	}
	crash := Crash{Input: replay.Input.Cut(replay.Input.Len()), Signal: replay.Fault.Signal(), Cause: replay.Fault.Cause}
	p.waiting = append(p.waiting, proof{crash: &crash})
}

// next returns where the next verdict will come, or nil if none will. No proof is held back once ctx has ended.
func (p *proofs) next(ctx context.Context) <-chan verdict {
	if p.running != nil || len(p.waiting) == 0 {
		return p.running
	}
	var delay time.Duration
	if searched := time.Since(p.began); !p.config.Objective.FirstHit {
		delay = min(proofDivisor*(p.spent-proofAllowance)-searched, (p.config.Remaining()-searched)/2)
	}
	v, verdicts, backlog := verdict{proof: p.waiting[0]}, make(chan verdict, 1), len(p.waiting)-1
	p.waiting, p.running = p.waiting[1:], verdicts
	go func() {
		select {
		case <-time.After(delay):
		case <-ctx.Done():
		}
		start := time.Now()
		if v.hit != nil {
			v.holds, v.err = p.config.Prove(*v.hit, backlog)
		} else {
			v.err = p.config.Crashed(*v.crash, backlog)
		}
		v.took = time.Since(start)
		verdicts <- v
	}()
	return verdicts
}

func (p *proofs) done(v verdict) {
	if p.running, p.spent = nil, p.spent+v.took; v.hit != nil {
		delete(p.hits, v.hit.Goal)
	}
}

// drop gives up the hits that have not begun.
func (p *proofs) drop() {
	p.waiting = slices.DeleteFunc(p.waiting, func(w proof) bool { return w.hit != nil })
}

// excuses lists the goals of hits that a proof did not bear out. Were runs to end at such a fault, it would
// hide all that follows. Only the keeper adds to it.
type excuses struct{ goals atomic.Pointer[[]uint32] }

func (x *excuses) list() []uint32 {
	if goals := x.goals.Load(); goals != nil {
		return *goals
	}
	return nil
}

// add reports whether the goal is new to the list.
func (x *excuses) add(number uint32) bool {
	known := x.list()
	if slices.Contains(known, number) {
		return false
	}
	x.goals.Store(new(append(slices.Clone(known), number)))
	return true
}
