package job

import (
	"path/filepath"
	"time"

	"seltzer/benchexec/internal/finding"
	"seltzer/fuzz"
	"seltzer/fuzz/corpus"
	"seltzer/fuzz/goal"
	"seltzer/witnesses"
)

// proving is the state of the proofs. They come one at a time, under a lock of their own, and hold the job's lock only to store a result.
type proving struct {
	// The first three are read under the lock, to keep time back for what is still to prove.
	count, backlog int
	spent          time.Duration

	waiting        int // behind the present proof
	shrinking      time.Duration
	hitsUnderClang int
	lastNumber     int // of a finding's files
	unconfirmed    int
	whyUnconfirmed string
}

// beginProof returns the function to call at the end of a proof.
func (j *job) beginProof(backlog int) func() {
	j.proof.Lock()
	start := time.Now()
	j.proving.waiting = backlog
	return func() {
		defer j.proof.Unlock()
		j.mutex.Lock()
		defer j.mutex.Unlock()
		j.proving.count, j.proving.backlog, j.proving.spent = j.proving.count+1, backlog, j.proving.spent+time.Since(start)
		j.reserveForExtras()
	}
}

// leaveUnconfirmed notes a suspicion that nothing has borne out or refuted.
func (j *job) leaveUnconfirmed(suspicion string, failure error) {
	j.proving.unconfirmed++
	j.proving.whyUnconfirmed = suspicion + ": " + j.whyUnfinished(failure)
	j.observer.Note(j.proving.whyUnconfirmed)
}

// setAside keeps such a test for a later run.
func (j *job) setAside(test goal.Test) error {
	if !j.IsCampaign() {
		return j.keep(test)
	}
	_, err := corpus.NewFolder(filepath.Join(j.Output, unconfirmedFolder), int(j.raw)).Store(test.Input)
	return err
}

// prove gives a hit the proof that the property asks for. The test goes on disk first, since the proof
// may outlast the budget.
func (j *job) prove(hit fuzz.Hit, backlog int) (holds bool, err error) {
	defer j.beginProof(backlog)()
	if j.Property.Objective.Proof == goal.Sanitizer {
		if j.Property.Objective.FirstHit {
			return j.proveBySanitizer(hit.Test, isCrash)
		}
		return j.proveBySanitizer(hit.Test, func(f finding.Finding) bool { return f.Kind.IsIn(1 << hit.Kind) })
	}
	if err := j.save(hit.Test, false); err != nil {
		return false, err
	}
	return j.confirm(hit.Test)
}

// confirm replays a call of the error function on plain builds, as the validators will.
func (j *job) confirm(test goal.Test) (holds bool, err error) {
	verdict, failure := j.plain.Confirm(j.budget.extras, test)
	for _, confirmed := range verdict.Tests {
		confirmed.Luck = test.Luck
		if err := j.keep(confirmed); err != nil {
			return false, err
		}
	}
	if verdict.Witness != nil {
		j.writeWitness(*verdict.Witness)
	}
	if failure != nil {
		j.leaveUnconfirmed("a test reaches the error, but its replay on plain builds did not finish", failure)
		return false, nil
	}
	if verdict.Holds || len(verdict.Tests) > 0 {
		j.confirmed.Store(true)
	} else if !j.confirmed.Load() {
		j.observer.Note("a test reaches the error, but not on a plain build, which suggests undefined behaviour; searching on")
	}
	return verdict.Holds, nil
}

// writeWitness does not fail the run, since the suite is the result.
func (j *job) writeWitness(witness witnesses.Witness) {
	j.mutex.Lock()
	defer j.mutex.Unlock()
	if err := j.suite.WriteWitness(witness); err != nil {
		j.observer.Note(err.Error())
	} else {
		j.outcome.Witnessed = true
	}
}
