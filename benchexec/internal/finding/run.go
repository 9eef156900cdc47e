package finding

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"seltzer/benchexec/internal/replay"
	"seltzer/fuzz/target/confine"
	"seltzer/witnesses"
)

const (
	// keptOutput is how much of the end of standard error is searched for reports.
	keptOutput = 1 << 20
	keptEvents = 16 << 10
	// The limit on a test is of CPU time, and here the clock stands in for it: a machine may be busy, and
	// sanitizers and emulators are slow.
	wallTimeFactor = 3
)

// Run is what one test did.
type Run struct {
	Compiler replay.Compiler
	Findings []Finding
	// Ending completes "the program ...".
	Ending string
}

// Run runs a test in a fresh, confined process. If output is not nil, it gets all that the program and the sanitizers write.
func (e *Examiner) Run(ctx context.Context, compiler replay.Compiler, values []witnesses.Value, output io.Writer) (*Run, error) {
	made, err := e.build(ctx, compiler)
	if err == nil {
		err = made.writeValues(values, output != nil)
	}
	if err != nil {
		return nil, err
	}
	fd, err := unix.MemfdCreate("seltzer-events", unix.MFD_CLOEXEC)
	if err != nil {
		return nil, fmt.Errorf("cannot share a file with the plain build: %w", err)
	}
	eventFile := os.NewFile(uintptr(fd), "events")
	defer eventFile.Close()

	said := &tail{}
	command := e.command(made, output != nil)
	command.ExtraFiles, command.Stderr = []*os.File{eventFile}, said
	if output != nil {
		command.Stderr = io.MultiWriter(said, output)
		command.Stdout = command.Stderr
	}
	limit := wallTimeFactor * e.config.TestTime
	timed, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	if err := command.Start(); err != nil {
		return nil, err
	}
	stop := context.AfterFunc(timed, func() { confine.Kill(command) })
	_ = command.Wait() // The state says how it ended.
	timedOut := !stop()
	data, err := io.ReadAll(io.NewSectionReader(eventFile, 0, keptEvents))
	if err = errors.Join(ctx.Err(), err); err != nil {
		return nil, err
	}
	status, _ := command.ProcessState.Sys().(syscall.WaitStatus)
	run := e.interpret(made, status, decodeEvents(data), string(said.kept))
	if failure := sanitizerFailure.Find(said.kept); failure != nil && e.sanitize != "" && len(run.Findings) == 0 && output == nil {
		return nil, fmt.Errorf("%s's %w, %s: %q", compiler, ErrSanitizerFails, likelyCause(string(failure)), shortened(string(failure)))
	}
	if run.Compiler = compiler; timedOut {
		run.Ending = fmt.Sprintf("was stopped after %v", limit.Round(time.Millisecond))
	}
	return run, nil
}

func (e *Examiner) command(made *build, forPeople bool) *confine.Cmd {
	policy := confine.Policy{Scratch: made.workFolder(), Memory: e.config.Memory, Rights: e.config.Rights}
	if strings.Contains(e.sanitize, "address") {
		policy.Memory = 0 // Its shadow maps terabytes, so its own options bound it.
	}
	command := confine.Command(policy, made.path)
	if e.config.Emulator != "" {
		command = confine.Command(policy, e.config.Emulator, made.path)
	}
	options := "symbolize=0"
	if forPeople {
		options = "symbolize=1"
	}
	command.Env = append(command.Env, e.sanitizerOptions(options)...)
	return command
}

func (e *Examiner) sanitizerOptions(more string) []string {
	if e.sanitize == "" {
		return nil
	}
	address := "detect_leaks=0:detect_stack_use_after_return=1:allocator_may_return_null=1:detect_odr_violation=0:print_legend=0"
	if megabytes := e.config.Memory >> 20; megabytes > 0 {
		address += fmt.Sprintf(":hard_rss_limit_mb=%d:max_allocation_size_mb=%[1]d", megabytes)
	}
	undefined := "print_stacktrace=1"
	if e.objective.FirstHit {
		undefined += ":halt_on_error=1"
	}
	return []string{"ASAN_OPTIONS=" + address + ":" + more, "UBSAN_OPTIONS=" + undefined + ":" + more}
}

func (e *Examiner) interpret(made *build, status syscall.WaitStatus, told events, said string) *Run {
	run := &Run{Ending: fmt.Sprintf("exited with status %d", status.ExitStatus())}
	if e.sanitize != "" {
		run.Findings = readReports(said, made.symbols.innermost)
	}
	switch {
	case status.Signaled():
		run.Ending = "died of " + unix.SignalName(status.Signal())
		if status.Signal() != unix.SIGKILL && (told.has(eventSignal) || e.sanitize == "") {
			crash := told.crash(status.Signal(), said)
			crash.Place = made.symbols.innermost(told.frames)
			run.Findings = append(run.Findings, crash)
		}
	case told.has(eventOutOfValues):
		run.Ending = "asked for more values than the test has"
	case told.has(eventRejected):
		run.Ending = "met an assumption that does not hold"
	case told.has(eventErrorReached):
		run.Ending = "called " + e.config.Source.ErrorFunction + "()"
	case e.sanitize != "" && (addressReport.MatchString(said) || e.objective.FirstHit && len(run.Findings) > 0):
		run.Ending = "was stopped by the sanitizer"
	}
	run.Findings = slices.DeleteFunc(run.Findings, func(found Finding) bool { return !e.counts(found) })
	return run
}

func (b *build) workFolder() string { return filepath.Join(filepath.Dir(b.path), "work") }

// writeValues writes the struct test of harness/examine.c. As under a validator, a test ends at what is no number.
func (b *build) writeValues(values []witnesses.Value, showsOutput bool) error {
	values = readable(values)
	data := binary.LittleEndian.AppendUint64(nil, uint64(len(values)))
	if showsOutput {
		data[4] = 1
	}
	for _, value := range values {
		for _, word := range [...]uint64{value.Low, value.High, math.Float64bits(value.Number)} {
			data = binary.LittleEndian.AppendUint64(data, word)
		}
	}
	return os.WriteFile(filepath.Join(filepath.Dir(b.path), "values"), data, 0o600)
}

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
