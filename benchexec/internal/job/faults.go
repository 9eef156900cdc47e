package job

import (
	"errors"
	"slices"
	"time"

	"seltzer/benchexec/internal/finding"
	"seltzer/benchexec/internal/replay"
	"seltzer/fuzz/goal"
	"seltzer/witnesses"
)

const (
	// gcc folds some overflows away. After this many hits that only clang's sanitizer sees, one of those will do.
	mostHitsUnderClang = 8
	// Where no sanitizer can be asked, this many hits stay in the suite for a validator to judge. The search
	// offers up to eight for each place.
	mostUnproved = 256
)

var errFaultProved = errors.New("a sanitizer has confirmed a fault")

// examiningTime is the limit on one test, so that one that never ends takes little from the search.
func examiningTime(limit time.Duration) time.Duration {
	const divisor = 20
	return min(max(limit/divisor, time.Second/3), replay.DefaultTestTime)
}

// isCrash leaves out the findings that take a check or a build of their own.
func isCrash(found finding.Finding) bool {
	return !found.Kind.IsIn(goal.Leaks | 1<<goal.UninitialisedUse | 1<<goal.Hang)
}

func isLeak(found finding.Finding) bool { return found.Kind.IsIn(goal.Leaks) }

// proveBySanitizer reports whether a sanitizer sees a fault that is sought in a test. The test is
// in the suite meanwhile, since the proof may outlast the budget, and stays there if it shows something new.
func (j *job) proveBySanitizer(test goal.Test, sought func(finding.Finding) bool) (holds bool, err error) {
	holds, err = j.tryUnderSanitizers(test, sought)
	if holds || err != nil || j.proving.unconfirmed > 0 || !j.orderMatters() {
		return holds, err
	}
	// gcc may give the values to the calls in another order.
	mirrors, _ := j.plain.Mirrors(j.budget.extras, []goal.Test{test}) // Without any, the search goes on.
	for _, mirror := range mirrors {
		holds, err = j.tryUnderSanitizers(mirror, sought)
	}
	return holds, err
}

func (j *job) tryUnderSanitizers(test goal.Test, sought func(finding.Finding) bool) (holds bool, err error) {
	if j.proving.unconfirmed >= mostUnproved || j.OwnCode && test.Luck&goal.Uninitialised != 0 {
		holds, _, err = j.askSanitizers(test, sought)
		return holds, err
	}
	if j.OwnCode {
		test.Luck = 0 // The sanitizer's own run has the last word.
	}
	j.mutex.Lock()
	takeOut, err := j.suite.Try(test)
	j.mutex.Unlock()
	if err != nil {
		return false, err
	}
	holds, wanted, err := j.askSanitizers(test, sought)
	if wanted {
		return holds, err
	}
	j.mutex.Lock()
	defer j.mutex.Unlock()
	return holds, errors.Join(err, takeOut())
}

func (j *job) askSanitizers(test goal.Test, sought func(finding.Finding) bool) (holds, wanted bool, err error) {
	firstHit := j.Property.Objective.FirstHit
	run, failure := j.examiner.Examine(j.budget.extras, witnesses.Values(test.Input), sought)
	if failure != nil {
		j.leaveUnconfirmed("a test may have a fault, but no sanitizer has confirmed it", failure)
		if j.IsCampaign() {
			err = j.setAside(test)
		}
		return false, true, err
	}
	added, err := j.record(test, run)
	if !slices.ContainsFunc(run.Findings, finding.Finding.IsSure) {
		return !firstHit && slices.ContainsFunc(run.Findings, sought), false, err
	}
	if !j.confirmed.Swap(true) && firstHit {
		j.mutex.Lock()
		j.outcome.Stats.Verdict, _ = run.Findings[0].Kind.Violation()
		j.mutex.Unlock()
		j.witnessFault(test, run)
	}
	holds = slices.ContainsFunc(run.Findings, sought)
	if firstHit && run.Compiler != replay.GCC && j.examiner.Builds(replay.GCC) {
		j.proving.hitsUnderClang++
		return j.proving.hitsUnderClang >= mostHitsUnderClang, added, err
	}
	return holds, added || firstHit, err
}

func (j *job) witnessFault(test goal.Test, run *finding.Run) {
	found := run.Findings[0]
	if j.Source.IsProject() {
		return
	}
	if found.File == "" {
		j.observer.Note("there is no witness, since the sanitizer's report has no place in the program")
		return
	}
	target := witnesses.Place{File: found.File, Line: found.Line, Column: found.Column}
	witness, err := j.plain.FaultWitness(j.budget.extras, run.Compiler, test, target)
	if err != nil {
		j.observer.Note("there is no witness: " + j.whyUnfinished(err))
		return
	}
	_, witness.Violated = found.Kind.Violation()
	j.writeWitness(*witness)
}
