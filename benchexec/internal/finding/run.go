package finding

import (
	"context"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"seltzer/benchexec/internal/driver"
	"seltzer/benchexec/internal/replay"
	"seltzer/fuzz/goal"
	"seltzer/fuzz/system/textfile"
	"seltzer/fuzz/target/confine"
	"seltzer/llvmpass/source"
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

	wasSlow bool
}

// manner is how a test's process comes about.
type manner int

const (
	inFreshProcess manner = iota
	inFork
)

// Show runs a test once more on the build of a run, and passes on all that the program and the sanitizers write.
func (e *Examiner) Show(ctx context.Context, seen *Run, values []witnesses.Value, output io.Writer) error {
	made, err := e.build(ctx, seen.Compiler)
	if err != nil {
		return err
	}
	trial := replay.Trial{Values: readable(values), Env: e.environment(made, false, "symbolize=1"), Stdout: output, Stderr: output}
	for _, found := range seen.Findings {
		if trial.ChecksLeaks = trial.ChecksLeaks || found.Kind.IsIn(goal.Leaks); found.Kind == Hang {
			trial.HangTime = glanceTime
		}
	}
	_, err = made.Observe(ctx, trial)
	return err
}

func (e *Examiner) observe(ctx context.Context, made *build, trial replay.Trial, how manner, options string) (seen *replay.Observation, said string, err error) {
	stderr := &tail{}
	trial.Values, trial.Env, trial.Stderr = readable(trial.Values), e.environment(made, how == inFork, "symbolize=0"+options), stderr
	if how == inFork {
		seen, err = made.Glance(ctx, trial)
	} else {
		seen, err = made.Observe(ctx, trial)
	}
	return seen, string(stderr.kept), err
}

// furtherOptions returns those with which a second run may show what the first could not.
func (e *Examiner) furtherOptions(made *build, said string) string {
	switch {
	case e.objective.Wanted.ShiftsOverflow() && strings.Contains(said, "runtime error: left shift of negative value"):
		return ":halt_on_error=0"
	case e.objective.SeeksBugs() && made.leaksThroughLibc(said):
		return ":fast_unwind_on_malloc=0"
	}
	return ""
}

// run runs a test in a confined process.
func (e *Examiner) run(ctx context.Context, compiler replay.Compiler, trial replay.Trial, how manner) (*Run, error) {
	made, err := e.build(ctx, compiler)
	if err != nil {
		return nil, err
	}
	seen, said, err := e.observe(ctx, made, trial, how, "")
	if options := e.furtherOptions(made, said); err == nil && options != "" {
		seen, said, err = e.observe(ctx, made, trial, inFreshProcess, options)
	}
	if err != nil {
		return nil, err
	}
	run := &Run{Compiler: compiler, ExitStatus: seen.Status.ExitStatus(), wasSlow: seen.StoppedAfter > 0 || seen.Stage == replay.Hung}
	for _, found := range e.findings(made, seen, said, trial.HangTime) {
		if e.counts(found) && !slices.ContainsFunc(run.Findings, found.Same) && !run.explains(found) {
			found.ShownBy, found.Doubt = e.label(compiler), e.doubt(found, trial.Values)
			found.sign(e.lineAt(found.Place))
			run.Findings = append(run.Findings, found)
		}
	}
	if cause := made.sanitizerFailure(seen, said); cause != "" && len(run.Findings) == 0 {
		return nil, fmt.Errorf("%s's %w, %s", commandOf(compiler), ErrSanitizerFails, cause)
	}
	run.Ending = e.ending(seen, made.sanitizers != "" && (fatalReport.MatchString(said) || e.objective.FirstHit && len(run.Findings) > 0))
	run.withhold(seen.Refused)
	switch {
	case len(run.Findings) > 0:
	case run.Refused != nil:
		run.Untested = "the program crashes, but only after " + run.Refused[len(run.Refused)-1].String()
	default:
		run.Untested = e.whyUntested(made, seen, len(readable(trial.Values)))
	}
	return run, nil
}

// explains reports whether a finding is only the damage that a bad index has done. A sanitizer lets such an access
// happen, and far from its array it may hit a dead frame, or a pointer that is used later.
func (r *Run) explains(later Finding) bool {
	return slices.ContainsFunc(r.Findings, func(f Finding) bool {
		isInDeadFrame := (later.Kind == UseAfterReturn || later.Kind == UseAfterScope) && f.File == later.File && f.Line == later.Line
		return f.Kind == BadIndex && (isInDeadFrame || later.Kind == InvalidAccess)
	})
}

func (e *Examiner) lineAt(place Place) string {
	if _, known := e.lines[place.File]; !known {
		text, _ := textfile.Read(place.File, source.MaxSize) // Without its file, a finding is known by its function.
		e.lines[place.File] = strings.Split(text, "\n")
	}
	if lines := e.lines[place.File]; 0 < place.Line && place.Line <= len(lines) {
		return lines[place.Line-1]
	}
	return ""
}

func (e *Examiner) findings(b *build, seen *replay.Observation, said string, hangTime time.Duration) (all []Finding) {
	switch {
	case b.sanitizers != "" && (seen.Stage == replay.NotBegun || b.mixesAllocators(said)):
		return nil
	case b.sanitizers == "memory":
		return readUninitialised(said, b.symbols.stack)
	case b.sanitizers != "":
		all = slices.Concat(readReports(said, b.symbols.stack, e.objective.Wanted), b.readLeaks(said, e.wants(goal.Unfreed)))
	}
	stack := b.symbols.stack(seen.Frames)
	var last Finding
	switch {
	case seen.Status.Signaled() && seen.Status.Signal() != unix.SIGKILL && (seen.Caught || b.sanitizers == ""):
		last = describeCrash(seen, said)
	case seen.BadCall && len(all) > 0:
		last, all = all[len(all)-1], all[:len(all)-1]
		last.Via = ""
	case seen.Stage == replay.Hung && b.sanitizers == "":
		last = Finding{Kind: Hang, Detail: fmt.Sprint("still running after ", hangTime, " of CPU time")}
	case seen.Stage == replay.InputOverwritten:
		last.Kind = InputOverwritten
	case seen.Stage == replay.Begun && e.wants(goal.Misuse) && seen.Status.Exited() && seen.ValuesRead > 0 && len(stack) > 0 && !stack[0].isInDriver():
		last = Finding{Kind: HarnessExits, Detail: fmt.Sprint("status ", seen.Status.ExitStatus())}
	default:
		return all
	}
	last.placeAt(stack)
	return append(all, last)
}

func (e *Examiner) ending(seen *replay.Observation, bySanitizer bool) string {
	switch {
	case seen.StoppedAfter > 0:
		return fmt.Sprintf("was stopped after %v", seen.StoppedAfter.Round(time.Millisecond))
	case seen.Stage == replay.Hung:
		return "did not end"
	case seen.Stage == replay.InputOverwritten:
		return "returned with its input changed"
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
	case seen.StoppedAfter > 0 || seen.Stage == replay.Hung:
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
		return found && place.File != e.name(first) && !place.isInDriver()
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
