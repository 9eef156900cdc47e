package fuzz

import (
	"context"
	"errors"
	"slices"
	"sync/atomic"
	"time"

	"seltzer/fuzz/goal"
	"seltzer/fuzz/ledger"
	"seltzer/fuzz/trace"
)

// With every goal covered, a search still looks this long for crashes, which need have no branch before them.
const crashGrace = 30 * time.Millisecond

// offer is a worker's claim, or else its word that it has no more seeds to run.
type offer struct {
	ledger.Claim
	newCrash, seeded bool
	answer           chan<- answer
}

type answer struct {
	added    int // goals of coverage
	truthful bool
}

// keeper owns the ledger and the proofs, and says when the search is done. It is one goroutine, to which
// the workers send their claims. They read what is sought from its latest copy, and so take no lock.
type keeper struct {
	*engine
	ledger *ledger.Ledger
	offers chan offer
	proofs proofs

	sought  atomic.Pointer[ledger.Sought]
	covered atomic.Int64

	began   time.Time
	seeding int      // workers that may have seeds left
	held    []func() // answers that wait for a proof
	// end, unless it is zero, is when the search settles for what it has.
	end     time.Time
	doubted *Hit // waits until then for a better one
	doubt   string
}

func newKeeper(e *engine) (*keeper, error) {
	book, err := e.newLedger(e.save)
	if err != nil {
		return nil, err
	}
	for _, test := range e.Resumed {
		book.Know(test)
	}
	k := &keeper{engine: e, ledger: book, offers: make(chan offer), proofs: newProofs(&e.Config), began: time.Now(), seeding: e.lineup.workers}
	k.publish()
	return k, nil
}

// newLedger replays on the quick build, which is nearest to a plain one. The caller closes its process.
func (e *engine) newLedger(save func(goal.Test, bool) error) (*ledger.Ledger, error) {
	fresh, err := e.newProcess(e.Executable)
	if err != nil {
		return nil, err
	}
	rules := e.Policy.Rules()
	rules.Shunned = 0 // The ledger wants to see what a lucky run covers.
	fresh.Follow(rules)
	limits := e.wideLimits()
	limits.Time = max(limits.Time, 2*time.Second)
	return ledger.New(e.ctx, ledger.Config{
		Program: e.Program, Objective: e.Objective, Policy: e.Policy, Fresh: fresh, Limits: limits, Save: save,
	}), nil
}

func (e *engine) save(test goal.Test, pinned bool) error {
	if err := e.Save(test, pinned); err != nil || test.Fragile || test.Rejected {
		return err
	}
	_, err := e.Folder.Store(test.Input)
	return err
}

// submit is how a worker offers something.
func (k *keeper) submit(o offer) (answer, error) {
	answers := make(chan answer, 1)
	o.answer = answers
	select {
	case k.offers <- o:
		select {
		case a := <-answers:
			return a, k.ctx.Err()
		case <-k.ctx.Done():
		}
	case <-k.ctx.Done():
	}
	return answer{truthful: true}, k.ctx.Err()
}

// run returns why the search ended, once it has and the proofs are done.
func (k *keeper) run() error {
	for k.ctx.Err() == nil {
		var alarm <-chan time.Time
		if !k.end.IsZero() && k.seeding == 0 {
			alarm = time.After(time.Until(k.end))
		}
		var err error
		select {
		case o := <-k.offers:
			err = k.consider(o)
		case v := <-k.proofs.next(k.ctx):
			err = k.accept(v)
		case <-alarm:
			err = k.settle()
		case <-k.ctx.Done():
		}
		if k.publish(); err == nil {
			err = k.review()
		}
		if err != nil {
			k.finish(err)
		}
		if !k.waitsForProof() {
			for _, release := range k.held {
				release()
			}
			k.held = nil
		}
	}
	return k.conclude(context.Cause(k.ctx))
}

// waitsForProof holds the workers back where a proof may end the search, or where the search must repeat itself.
func (k *keeper) waitsForProof() bool {
	return len(k.proofs.hits) > 0 && (k.Objective.FirstHit || !k.lineup.cooperates)
}

func (k *keeper) publish() {
	k.covered.Store(int64(k.ledger.Covered))
	if sought, changed := k.ledger.Changes(k.proofs.hits); changed {
		k.sought.Store(&sought)
	}
}

func (k *keeper) consider(o offer) error {
	reply := answer{truthful: true}
	k.held = append(k.held, func() { o.answer <- reply })
	if o.seeded {
		k.seeding--
		return nil
	}
	if !k.ledger.Empty() && !o.newCrash && !slices.ContainsFunc(o.Goals, k.isWanted) {
		return nil
	}
	run, added, err := k.ledger.Confirm(o.Claim)
	if reply = (answer{added, run.Truthful()}); err != nil {
		return err
	}
	for filled, replay := range run.Replays {
		if replay.Fault != (trace.Fault{}) && !k.ledger.Shuns(replay) && (ledger.Filling(filled) == ledger.Zeroes || o.newCrash) {
			// The proof of a goal's first hit does for the first caller that leads to it.
			isHit := slices.ContainsFunc(replay.Goals, func(number uint32) bool {
				return goal.MemoryFaults.Has(k.Program.KindOf(number)) && k.isWanted(number)
			})
			k.proofs.addCrash(replay, replay.Fault.Cause == trace.ByCheck && (isHit || k.Objective.FirstHit))
		}
	}
	k.queueHits(&run)
	return nil
}

func (k *keeper) isWanted(number uint32) bool {
	return k.ledger.IsOpen(number) && !k.proofs.hits[number]
}

// queueHits asks for the proof of each wanted goal of a run that is not one of coverage.
func (k *keeper) queueHits(run *ledger.Run) {
	for filled, replay := range run.Replays {
		for _, number := range replay.Goals {
			if k.ledger.IsCoverage(number) || !k.isWanted(number) || ledger.Filling(filled) == ledger.Garbage && run.Covers(ledger.Zeroes, number) {
				continue
			}
			if !run.Covers(ledger.Zeroes, number) || !run.Covers(ledger.Garbage, number) {
				replay.Luck |= goal.Uninitialised
			}
			hit := Hit{Test: k.ledger.TestOf(replay), Goal: number, Kind: k.Program.KindOf(number)}
			switch doubt := k.Policy.Doubt(replay); {
			case k.ledger.Shuns(replay):
				k.ledger.Fail(number)
			case doubt != "" && k.Objective.FirstHit && (k.doubt == "" || k.doubted != nil):
				// The doubted hit must still have the time for its proof.
				k.doubted, k.doubt = &hit, doubt
				k.endWithin(min(k.Policy.Grace(time.Since(k.began)), (k.Remaining()-time.Since(k.began))/2))
			default:
				k.proofs.addHit(hit)
			}
		}
	}
}

// accept takes the outcome of a proof.
func (k *keeper) accept(v verdict) error {
	k.proofs.done(v)
	switch {
	case v.err != nil || v.hit == nil:
		return v.err
	case !v.holds:
		k.ledger.Fail(v.hit.Goal)
		if k.excuses.add(v.hit.Goal) {
			return k.addEntry(v.hit.Test.Input) // It now gets further.
		}
	case k.Objective.FirstHit:
		k.ledger.Count(v.hit.Test)
		return stop(ErrorReached)
	default:
		k.ledger.Settle(v.hit.Goal, trace.Clean)
	}
	return nil
}

func (k *keeper) endWithin(wait time.Duration) {
	if end := time.Now().Add(wait); k.end.IsZero() || end.Before(k.end) {
		k.end = end
	}
}

// review ends the search, now or soon, if it has all that it is likely to get.
func (k *keeper) review() error {
	book, searched := k.ledger, time.Since(k.began)
	lingers := k.lineup.cooperates && !book.GaveUp && !k.Objective.FirstHit
	switch {
	case k.seeding > 0 || k.Endless:
	case book.HasAll() && lingers && k.Crashed != nil:
		k.endWithin(crashGrace)
	case book.HasAll() && (book.GaveUp || k.Objective.FirstHit):
		return stop(SearchExhausted)
	case book.HasAll():
		return stop(AllGoalsCovered)
	case book.HasAllSomehow() && lingers:
		k.endWithin(k.Policy.Grace(searched))
	case book.HasAllCoverage() && k.Patience > 0:
		k.endWithin(k.Patience + searched)
	}
	return nil
}

// settle is called once the time for something better is up.
func (k *keeper) settle() error {
	if k.doubted == nil && k.ledger.GaveUp {
		return stop(SearchExhausted)
	} else if k.doubted == nil {
		return stop(AllGoalsCovered)
	}
	k.Warn(k.doubt)
	k.proofs.addHit(*k.doubted)
	k.doubted, k.end = nil, time.Time{}
	return nil
}

// conclude has what is still queued proved, which may give a better reason for the end.
func (k *keeper) conclude(cause error) error {
	if k.doubted != nil && !errors.Is(cause, stop(ErrorReached)) || !k.end.IsZero() && errors.Is(cause, stop(SearchExhausted)) {
		if reason := k.settle(); reason != nil {
			cause = reason
		}
	}
	for verdicts := k.proofs.next(k.ctx); verdicts != nil; verdicts = k.proofs.next(k.ctx) {
		if err := k.accept(<-verdicts); err != nil && !errors.Is(cause, stop(ErrorReached)) {
			cause = err
		}
		if errors.Is(cause, stop(ErrorReached)) {
			k.proofs.drop()
		}
	}
	k.publish()
	return cause
}
