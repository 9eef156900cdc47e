package fuzz

import (
	"time"

	"seltzer/fuzz/internal/aim"
	"seltzer/fuzz/ledger"
	"seltzer/fuzz/trace"
)

// The aim is measured anew at a pace that costs this part of the time.
const aimDivisor = 20

// view is one worker's map of what is sought. It lags behind the ledger.
type view struct {
	sought  *ledger.Sought
	aim     *aim.Map
	aimedAt *ledger.Sought
	nextAim time.Time
}

func (v *view) updateAim() {
	if start := time.Now(); v.aimedAt != v.sought && start.After(v.nextAim) {
		v.aimedAt = v.sought
		v.aim.Update(func(goal int) bool { return v.sought.IsOpen(uint32(goal)) })
		v.nextAim = time.Now().Add(aimDivisor * time.Since(start))
	}
}

// Distance implements search.Host.
func (v *view) Distance(site uint32, direction bool) (int, bool) {
	return v.aim.Distance(site, direction)
}

// Level says how well a goal is covered.
func (v *view) Level(goal uint32) trace.Coverage { return v.sought[ledger.Zeroes][goal] }

// take marks the outcomes of the records, and reports whether any is new to all workers.
func (e *engine) take(records []trace.Record) (news bool) {
	taken := e.taken
	for i := range records {
		r := &records[i]
		if outcome := r.Outcome(); int(outcome) < len(taken) && !taken[outcome].Load() {
			news = !taken[outcome].Swap(true) || news
		}
	}
	return news
}

// Taken implements search.Host.
func (e *engine) Taken(site uint32, direction bool) bool {
	return e.taken[trace.Outcome(site, direction)].Load()
}
