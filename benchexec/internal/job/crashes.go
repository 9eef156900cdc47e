package job

import (
	"regexp"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"seltzer/benchexec/internal/finding"
	"seltzer/fuzz"
	"seltzer/fuzz/goal"
	"seltzer/fuzz/system/textfile"
	"seltzer/fuzz/trace"
	"seltzer/llvmpass/source"
	"seltzer/witnesses"
)

const (
	fixedForExamining  = 200 * time.Millisecond
	buildsForExamining = 2
	// A task of the competition scores by its suite alone, so its crashes get this part of the limit at most.
	examiningDivisor = 20
)

// habits says how a program uses abort and assert. The competition's programs abort to reject an input,
// and their error function fails an assertion, which is reported as the error.
type habits struct {
	competes, onlyErrorAsserts bool
}

var assertion = regexp.MustCompile(`(void\s+)?\b(__assert_fail|assert)\s*\(`)

func (j *job) readHabits() habits {
	var found habits
	inError := regexp.MustCompile(regexp.QuoteMeta(j.Property.ErrorFunction) + `\s*\([^)]*\)\s*\{[^}]*assert`)
	assertions := 0
	for _, file := range j.Task.Files {
		text, _ := textfile.ReadCode(file, source.MaxSize) // It has just been compiled.
		found.competes = found.competes || strings.Contains(text, j.Property.ErrorFunction) || strings.Contains(text, "assume_abort_if_not")
		if strings.Contains(text, j.Property.ErrorFunction) && inError.MatchString(text) {
			assertions--
		}
		// The pattern is slow, so it sees only the lines that matter.
		for line := range strings.Lines(text) {
			if !strings.Contains(line, "assert") {
				continue
			}
			for _, match := range assertion.FindAllStringSubmatch(line, -1) {
				if match[1] == "" {
					assertions++
				}
			}
		}
	}
	found.competes = found.competes || len(j.Task.PropertyFiles) > 0
	found.onlyErrorAsserts = found.competes && assertions <= 0
	return found
}

func (j *job) examiningCost() time.Duration {
	return fixedForExamining + buildsForExamining*j.build.Time
}

// crashed makes a finding of a crash, if a build without instrumentation repeats it.
func (j *job) crashed(crash fuzz.Crash) error {
	j.mutex.Lock()
	defer j.mutex.Unlock()
	j.aborts = j.aborts || crash.Signal == unix.SIGABRT
	j.reserveForExtras()
	if !j.isWorthExamining(crash) {
		return nil
	}
	test := goal.Test{Input: crash.Input, Fragile: crash.Signal != unix.SIGABRT}
	if objective := j.Property.Objective; objective.Proof == goal.Sanitizer {
		holds, err := j.proveBySanitizer(test, objective.Wanted)
		if holds && objective.FirstHit {
			j.budget.endSearch(errFaultProved)
		}
		return err
	}
	unplaced := finding.Finding{Kind: finding.KindOfSignal(crash.Signal), Signal: unix.SignalName(crash.Signal)}
	if crash.Cause == trace.ByAssertion {
		unplaced.Kind = finding.FailedAssertion
	}
	seen := &finding.Run{Findings: []finding.Finding{unplaced}}
	cost := max(j.examiningCost(), j.examining)
	if !j.habits().competes || j.FailOnCrash || cost <= j.TimeLimit/examiningDivisor {
		start := time.Now()
		run, failure := j.examiner.Examine(j.budget.extras, witnesses.Values(test.Input), nil)
		j.examining += time.Since(start)
		if failure != nil {
			j.observer.Note("a run crashes, but its place is not known (seltzer replay finds it): " + j.whyUnfinished(failure))
		} else if seen = run; len(run.Findings) == 0 {
			j.observer.Note("a run dies of " + unplaced.Signal + ", but not on a plain build, which suggests undefined behaviour (try --property bugs)")
		}
	}
	_, err := j.record(test, seen)
	return err
}

func (j *job) isWorthExamining(crash fuzz.Crash) bool {
	objective := j.Property.Objective
	switch {
	case objective == goal.Overflows || objective == goal.Memory && crash.Cause != trace.BySignal:
		return false
	case crash.Cause == trace.ByAbort:
		return !j.habits().competes
	case crash.Cause == trace.ByAssertion:
		return objective == goal.Bugs || !j.habits().onlyErrorAsserts
	}
	return true
}
