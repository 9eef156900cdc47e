package fuzz

import (
	"time"

	"seltzer/fuzz/internal/aim"
	"seltzer/fuzz/program"
	"seltzer/fuzz/target"
	"seltzer/fuzz/trace"
)

// The aim is measured anew at a pace that costs this part of the time.
const aimDivisor = 20

// view is one worker's map of what is covered. It lags behind the suite, and needs no lock.
type view struct {
	sought  sought
	version int64  // of the suite, when sought was copied
	taken   []bool // by outcome

	aim        *aim.Map
	aimVersion int64
	nextAim    time.Time
}

func newView(p *program.Program) *view {
	return &view{sought: newSought(len(p.Goals)), taken: make([]bool, 2*len(p.Sites)), aim: aim.New(p)}
}

func (v *view) catchUp(s *suite) {
	if version := s.version.Load(); version != v.version {
		v.version = version
		s.copySought(v.sought)
	}
}

func (v *view) updateAim() {
	if start := time.Now(); v.aimVersion != v.version && start.After(v.nextAim) {
		v.aimVersion = v.version
		v.aim.Update(func(goal int) bool { return v.sought.isOpen(uint32(goal)) })
		v.nextAim = time.Now().Add(aimDivisor * time.Since(start))
	}
}

// take marks the outcomes of the records, and reports whether any is new.
func (v *view) take(records []trace.Record) (news bool) {
	for i := range records {
		r := &records[i]
		if outcome := r.Outcome(); r.Flags < target.CoarseState && int(outcome) < len(v.taken) && !v.taken[outcome] {
			v.taken[outcome], news = true, true
		}
	}
	return news
}

// Taken implements search.Host.
func (v *view) Taken(site uint32, direction bool) bool {
	return v.taken[trace.Outcome(site, direction)]
}

// Distance implements search.Host.
func (v *view) Distance(site uint32, direction bool) (int, bool) {
	return v.aim.Distance(site, direction)
}
