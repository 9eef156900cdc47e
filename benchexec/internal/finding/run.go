package finding

import (
	"context"
	"fmt"
	"io"
	"slices"
	"time"

	"golang.org/x/sys/unix"

	"seltzer/benchexec/internal/driver"
	"seltzer/benchexec/internal/replay"
	"seltzer/fuzz/target/confine"
	"seltzer/witnesses"
)

// keptOutput is how much of the end of standard error is searched for reports.
const keptOutput = 1 << 20

// Run is what one test did.
type Run struct {
	// Compiler names the build, for Examiner.Run and for people.
	Compiler replay.Compiler
	Findings []Finding
	// Ending completes "the program ...".
	Ending string
	// ExitStatus is -1 for a program that did not exit.
	ExitStatus int
	// Untested, if not empty, says why the lack of findings proves nothing.
	Untested string
	// Refused has the calls that the confinement refused, if a crash followed and is therefore not among the findings.
	Refused []confine.Refusal
}

// Run runs a test in a fresh, confined process. If output is not nil, it gets all that the program and the sanitizers write.
func (e *Examiner) Run(ctx context.Context, compiler replay.Compiler, values []witnesses.Value, output io.Writer) (*Run, error) {
	made, err := e.build(ctx, compiler)
	if err != nil {
		return nil, err
	}
	stderr := &tail{}
	trial := replay.Trial{Values: readable(values), Env: e.environment(made, "symbolize=0"), Stderr: stderr}
	if output != nil {
		trial.Env, trial.Stderr = e.environment(made, "symbolize=1"), io.MultiWriter(stderr, output)
		trial.Stdout = trial.Stderr
	}
	seen, err := made.Observe(ctx, trial)
	if err != nil {
		return nil, err
	}
	said := string(stderr.kept)
	run := &Run{Compiler: compiler, Findings: made.findings(seen, said), ExitStatus: seen.Status.ExitStatus()}
	run.Findings = slices.DeleteFunc(run.Findings, func(found Finding) bool { return !e.counts(found) })
	if cause := made.sanitizerFailure(seen, said); cause != "" && len(run.Findings) == 0 && output == nil {
		return nil, fmt.Errorf("%s's %w, %s", compiler, ErrSanitizerFails, cause)
	}
	for i := range run.Findings {
		run.Findings[i].ShownBy = e.label(compiler)
	}
	run.Ending = e.ending(seen, made.sanitizers != "" && (addressReport.MatchString(said) || e.objective.FirstHit && len(run.Findings) > 0))
	if output == nil { // The symbolizer makes calls of its own.
		run.withhold(seen.Refused)
	}
	switch {
	case len(run.Findings) > 0:
	case run.Refused != nil:
		run.Untested = "the program crashes, but only after " + run.Refused[len(run.Refused)-1].String()
	default:
		run.Untested = e.whyUntested(made, seen, len(trial.Values))
	}
	return run, nil
}

func (b *build) findings(seen *replay.Observation, said string) (all []Finding) {
	if b.sanitizers != "" && (seen.Stage == replay.NotBegun || b.mixesAllocators(said)) {
		return nil
	}
	if b.sanitizers != "" {
		all = readReports(said, b.symbols.innermost)
	}
	if seen.Status.Signaled() && seen.Status.Signal() != unix.SIGKILL && (seen.Caught || b.sanitizers == "") {
		crash := describeCrash(seen, said)
		crash.Place = b.symbols.innermost(seen.Frames)
		all = append(all, crash)
	}
	return all
}

func (e *Examiner) ending(seen *replay.Observation, bySanitizer bool) string {
	switch {
	case seen.StoppedAfter > 0:
		return fmt.Sprintf("was stopped after %v", seen.StoppedAfter.Round(time.Millisecond))
	case seen.Status.Signaled():
		return "died of " + unix.SignalName(seen.Status.Signal())
	case seen.Stage == replay.OutOfValues:
		return "asked for more values than the test has"
	case seen.Stage == replay.Rejected:
		return "met an assumption that does not hold"
	case seen.Stage == replay.ErrorReached:
		return "called " + e.config.Source.ErrorFunction + "()"
	case bySanitizer:
		return "was stopped by the sanitizer"
	}
	return fmt.Sprintf("exited with status %d", seen.Status.ExitStatus())
}

func (e *Examiner) whyUntested(made *build, seen *replay.Observation, values int) string {
	refusedRead := slices.IndexFunc(seen.Refused, func(r confine.Refusal) bool { return r.Read })
	switch {
	case seen.StoppedAfter > 0:
		return "the test did not end in time"
	case refusedRead >= 0:
		return "the program lacks a file: " + seen.Refused[refusedRead].String()
	case seen.Stage == replay.NotBegun:
		return "the program did not start"
	case (seen.Stage == replay.OutOfValues || seen.Stage == replay.Rejected) && e.isAllInDriver(made, seen.Frames):
		return "the test ends before the code under test is called, so it may be for another function, or for other flags"
	case seen.ValuesRead == 0 && values > 0 && seen.Stage != replay.ErrorReached:
		return "the program ended before it read any of the test"
	}
	return ""
}

// isAllInDriver reports whether a stack holds none of the user's code.
func (e *Examiner) isAllInDriver(made *build, frames []uint64) bool {
	first := e.config.Source.Files[0]
	return driver.IsFile(first) && !slices.ContainsFunc(frames, func(address uint64) bool {
		place, found := made.symbols.locate(address)
		return found && place.File != e.name(first)
	})
}

// readable cuts a test at what is no number, where it ends under a validator.
func readable(values []witnesses.Value) []witnesses.Value {
	if end := slices.IndexFunc(values, func(v witnesses.Value) bool { return v.Spelling == witnesses.Unreadable }); end >= 0 {
		return values[:end]
	}
	return values
}

// tail keeps at least the last keptOutput bytes written to it.
type tail struct{ kept []byte }

func (t *tail) Write(data []byte) (int, error) {
	if t.kept = append(t.kept, data...); len(t.kept) > 2*keptOutput {
		t.kept = slices.Delete(t.kept, 0, len(t.kept)-keptOutput)
	}
	return len(data), nil
}
