package job

import (
	"slices"
	"time"

	"golang.org/x/sys/unix"

	"seltzer/benchexec/internal/finding"
	"seltzer/fuzz"
	"seltzer/fuzz/goal"
	"seltzer/fuzz/trace"
	"seltzer/witnesses"
)

const (
	fixedForExamining  = 200 * time.Millisecond
	buildsForExamining = 2
	// A task of the competition scores by its suite alone, so its crashes get this part of the limit at most.
	examiningDivisor = 20
)

func (j *job) examiningCost() time.Duration {
	return fixedForExamining + buildsForExamining*j.build.Time
}

// crashed makes a finding of a crash, if a build without instrumentation repeats it.
func (j *job) crashed(crash fuzz.Crash, backlog int) error {
	objective := j.Property.Objective
	isSought := crash.Cause == trace.ByLeak || crash.Cause == trace.BySignal && objective.Wanted.Has(goal.InvalidAccess)
	if objective.Proof == goal.Sanitizer && objective.FirstHit && !isSought || j.habits().Excuses(crash.Cause, objective) {
		return nil
	}
	defer j.beginProof(backlog)()
	test := goal.Test{Input: crash.Input, Fragile: crash.Signal != unix.SIGABRT || j.OwnCode}
	if objective.Proof == goal.Sanitizer {
		sought := isCrash
		if crash.Cause == trace.ByLeak {
			sought, test.Fragile = isLeak, false
		}
		holds, err := j.proveBySanitizer(test, sought)
		if holds && objective.FirstHit {
			j.budget.endSearch(errFaultProved)
		}
		return err
	}
	unplaced := finding.Finding{Kind: finding.KindOfSignal(crash.Signal), Signal: unix.SignalName(crash.Signal)}
	if crash.Cause == trace.ByAssertion {
		unplaced.Kind = finding.FailedAssertion
	}
	if slices.Contains(j.Scope.Ignored, unplaced.Kind) {
		return nil
	}
	seen := &finding.Run{Findings: []finding.Finding{unplaced}}
	if !j.habits().Competes || j.FailOnCrash || max(j.examiningCost(), j.proving.spent) <= j.TimeLimit/examiningDivisor {
		run, failure := j.examiner.Examine(j.budget.extras, witnesses.Values(test.Input), nil)
		switch {
		case failure != nil && len(j.refusals()) > 0:
			j.leaveUnconfirmed("a run crashes, perhaps only because a call was refused", failure)
			return nil
		case failure != nil:
			j.observer.Note("a run crashes, but its place is not known (seltzer replay finds it): " + j.whyUnfinished(failure))
		case len(run.Findings) == 0 && len(run.Refused) == 0:
			j.observer.Note("a run dies of " + unplaced.Signal + ", but not on a plain build, which suggests undefined behaviour (try --property bugs)")
			return nil
		default:
			seen = run
		}
	}
	_, err := j.record(test, seen)
	return err
}
