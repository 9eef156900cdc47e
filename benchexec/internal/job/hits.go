package job

import (
	"seltzer/fuzz"
	"seltzer/fuzz/goal"
	"seltzer/witnesses"
)

// prove gives a hit the proof that the property asks for. The test goes on disk first, since the proof
// may outlast the budget.
func (j *job) prove(hit fuzz.Hit) (holds bool, err error) {
	if j.Property.Objective.Proof == goal.Sanitizer {
		j.mutex.Lock()
		defer j.mutex.Unlock()
		kinds := goal.Kinds(1) << hit.Kind
		if j.Property.Objective.FirstHit {
			kinds = j.Property.Objective.Wanted
		}
		return j.proveBySanitizer(hit.Test, kinds)
	}
	if err := j.save(hit.Test, j.suite.Add); err != nil {
		return false, err
	}
	j.mutex.Lock()
	defer j.mutex.Unlock()
	return j.confirm(hit.Test)
}

// confirm replays a call of the error function on plain builds, as the validators will.
func (j *job) confirm(test goal.Test) (holds bool, err error) {
	verdict, failure := j.plain.Confirm(j.budget.extras, test)
	for _, confirmed := range verdict.Tests {
		confirmed.Luck = test.Luck
		if err := j.suite.Keep(confirmed); err != nil {
			return false, err
		}
	}
	if verdict.Witness != nil {
		j.writeWitness(*verdict.Witness)
	}
	if failure != nil {
		j.observer.Note("a test reaches the error, but its replay on plain builds did not finish: " + j.whyUnfinished(failure))
		return false, nil
	}
	if j.confirmed = j.confirmed || verdict.Holds || len(verdict.Tests) > 0; !j.confirmed {
		j.observer.Note("a test reaches the error, but not on a plain build, which suggests undefined behaviour; searching on")
	}
	return verdict.Holds, nil
}

// writeWitness does not fail the run, since the suite is the result.
func (j *job) writeWitness(witness witnesses.Witness) {
	if err := j.suite.WriteWitness(witness); err != nil {
		j.observer.Note(err.Error())
	} else {
		j.outcome.Witnessed = true
	}
}
