package job

import (
	"fmt"
	"slices"

	"seltzer/benchexec/internal/finding"
	"seltzer/fuzz"
	"seltzer/witnesses"
)

// UntestedError says that a run must not pass, although it has left a suite: it has not tested what it was asked to.
type UntestedError struct{ reason string }

func (e UntestedError) Error() string { return e.reason }

var (
	stopPhrase = map[fuzz.StopReason]string{
		TimeLimit: "the time limit ran out", MemoryLimit: "the memory limit was reached", Interrupted: "interrupted",
	}
	remedy = map[fuzz.StopReason]string{TimeLimit: " (raise --time-limit)", MemoryLimit: " (raise --memory-limit)"}
)

// checkTested lets a run with a finding pass, since that tells the user more than this would. A harness that exits may lack what it needs.
// Findings that are all known show that the program takes its inputs, but excuse nothing that was left undone.
func (j *job) checkTested() error {
	stats := &j.outcome.Stats
	hasRun := stats.Executions+stats.PartialExecutions > 0
	isIncomplete := stats.GoalsCovered < min(j.found.Reachable, stats.GoalsTotal)
	onlyExits := len(stats.Findings) == 1 && stats.Findings[0].Kind == finding.HarnessExits
	hasFound := (len(stats.Findings) > 0 || stats.ErrorReached) && !onlyExits
	var reason string
	switch {
	case hasFound && !areAllKnown(stats.Findings):
		return nil
	case !hasRun:
		reason = stopPhrase[stats.StopReason] + " before the first execution" + remedy[stats.StopReason]
	case stats.Unconfirmed > 0 && (j.OwnCode || j.FailOnCrash || j.Property.Objective.SeeksBugs()):
		reason = j.proving.whyUnconfirmed + remedy[stats.StopReason]
	case hasFound || !j.OwnCode:
		return nil
	case j.IsCampaign() && (j.MaxExecutions > 0 || j.suite.ends && j.suite.Len() > 1 || !isIncomplete):
	case j.IsCampaign() && j.suite.ends:
		reason = "every input takes the same path (mark the input file with @@, or give seeds with --corpus; seltzer replay shows the program's output)"
	case j.found.ReadStdin && j.subject.Stdin == 0 && !j.IsCampaign():
		reason = "the program reads standard input, and was given none (add --stdin 64)"
	case j.driver == nil && isIncomplete && !j.suite.readsInput:
		reason = "the program reads no input of Seltzer's: add --function NAME, --stdin 64 or --args 3, or read values like this:\n" +
			"    extern int __VERIFIER_nondet_int(void);\n    int x = __VERIFIER_nondet_int();"
	case stats.Executions == 0 || j.suite.Len() > 0 && !j.suite.ends:
		reason = "no execution came to an end (raise --time-limit or --max-steps)"
	case stats.GoalsCovered == 0 && isIncomplete && (j.suite.readsInput || j.suite.Len() != 1 || j.driver == nil || !j.driver.TakesInput()):
		reason = "no test covers anything (seltzer replay shows what the program does with an input)"
	case isIncomplete && j.suite.Len() <= 1+len(stats.Findings) && j.suite.Len() > 0:
		reason = j.whyOnePath()
	}
	if reason == "" {
		return nil
	}
	return UntestedError{fmt.Sprintf("%s: %s", j.Task.Path, reason)}
}

func areAllKnown(findings []finding.Finding) bool {
	return len(findings) > 0 && !slices.ContainsFunc(findings, finding.Finding.Fails)
}

// whyOnePath tells a program that gives up before it looks at its input from one whose first check is hard to pass.
func (j *job) whyOnePath() string {
	const remedy = " (give it the files or settings that it needs)"
	if !j.suite.readsInput && j.driver.TakesInput() {
		return "the program ends before it reads its input" + remedy
	}
	if j.subject.Stdin > 0 || j.subject.Arguments > 0 || j.driver == nil || j.driver.NeedsHeader() {
		return "" // The status of a main may only say that the input is wrong.
	}
	run, err := j.examiner.Examine(j.budget.extras, witnesses.Values(j.suite.Tests()[0].Input), nil)
	if err != nil || run.ExitStatus <= 0 {
		return ""
	}
	return fmt.Sprintf("the program exits with status %d, whatever its input%s", run.ExitStatus, remedy)
}
