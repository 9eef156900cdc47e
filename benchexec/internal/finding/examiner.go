package finding

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os/exec"
	"slices"
	"time"

	"seltzer/benchexec/internal/calls"
	"seltzer/benchexec/internal/replay"
	"seltzer/fuzz/goal"
	"seltzer/llvmpass"
	"seltzer/witnesses"
)

// Examiner runs the tests of one program. It makes each build when it first needs it. It is not safe for concurrent use.
type Examiner struct {
	// Compilers are tried in order. With sanitizers gcc comes first, as it does where suites are judged.
	Compilers []replay.Compiler
	Scope
	// Calls is that of the driver, if it has one.
	Calls *calls.Plan

	config    replay.Config
	objective goal.Objective
	name      func(string) string
	builds    map[replay.Compiler]*build
	lines     map[string][]string // of the files that have findings
}

// Scope is the user's say in what counts as a finding.
type Scope struct {
	Ignored []Kind
	// HangTime is the CPU time after which a test hangs. Zero means the time of a test.
	HangTime time.Duration
}

// NewExaminer uses the sanitizers that the objective's proof needs, if any. Findings name files as given does.
func NewExaminer(config replay.Config, objective goal.Objective, given []string) *Examiner {
	e := &Examiner{
		Compilers: []replay.Compiler{replay.Clang},
		config:    config, objective: objective, name: Namer(given), builds: map[replay.Compiler]*build{}, lines: map[string][]string{},
	}
	e.config.TestTime = cmp.Or(config.TestTime, replay.DefaultTestTime)
	if objective.Proof == goal.Sanitizer && !config.Source.IsProject() {
		e.Compilers = []replay.Compiler{replay.GCC, replay.Clang}
	}
	return e
}

// Close ends the processes that Glance has left.
func (e *Examiner) Close() {
	for _, made := range e.builds {
		if made.Executable != nil {
			made.Close()
		}
	}
}

// Examine runs a test on one build after another, until a run has a finding that is sought; nil seeks any.
// It returns that run, or else the first that has the most. It fails if it has no finding,
// and no build that the objective needs works.
func (e *Examiner) Examine(ctx context.Context, values []witnesses.Value, sought func(Finding) bool) (*Run, error) {
	var best *Run
	var failure error
	if sought == nil {
		sought = func(Finding) bool { return true }
	}
	for _, compiler := range e.attempts(sought) {
		run, err := e.Confirm(ctx, compiler, values, sought)
		isPlain := e.sanitizers(compiler) == ""
		_, refused := errors.AsType[*llvmpass.ProgramError](err)
		switch {
		case compiler == memoryBuild && ctx.Err() == nil && (err != nil || len(run.Findings) == 0):
		case refused && isPlain && best == nil:
			return nil, err
		case refused || errors.Is(err, exec.ErrNotFound) || errors.Is(err, ErrSanitizerFails):
			failure = cmp.Or(failure, err)
		case err == nil && best != nil && len(run.Findings) == 1 && best.explains(run.Findings[0]):
		case err != nil || run.Refused != nil || slices.ContainsFunc(run.Findings, sought):
			return run, err
		case len(run.Findings) == 0 && isPlain && e.objective.Proof == goal.Sanitizer:
			// That a test passes here says nothing of its faults.
		case best == nil || len(best.Findings) < len(run.Findings):
			best = run
		}
	}
	switch {
	case best != nil:
		return best, nil
	case e.objective.Proof == goal.Sanitizer:
		return nil, fmt.Errorf("no build with sanitizers works (seltzer doctor checks that they are installed): %w", failure)
	}
	return nil, failure
}

// Reexamine is Examine for a test that has shown a finding of some kind. Examine does without MemorySanitizer
// where that does not work, but the test of an uninitialised value then proves nothing.
func (e *Examiner) Reexamine(ctx context.Context, values []witnesses.Value, earlier Kind, sought func(Finding) bool) (*Run, error) {
	run, err := e.Examine(ctx, values, sought)
	if err != nil || len(run.Findings) > 0 || run.Untested != "" || earlier != Uninitialised || !e.wants(goal.UninitialisedUse) {
		return run, err
	}
	compiler, err := e.MemoryBuild(ctx)
	if err == nil {
		var followed *Run
		if followed, err = e.run(ctx, compiler, replay.Trial{Values: values}, inFreshProcess); err == nil {
			run.Findings, run.Untested = followed.Findings, followed.Untested
			return run, nil
		}
	}
	if run.Untested = "its finding shows only under clang's MemorySanitizer"; !errors.Is(err, errors.ErrUnsupported) {
		run.Untested += ", but " + err.Error()
	}
	return run, ctx.Err()
}

// Confirm is Examine on one build. What a sanitizer makes slower or deeper is left to the plain one.
func (e *Examiner) Confirm(ctx context.Context, compiler replay.Compiler, values []witnesses.Value, sought func(Finding) bool) (*Run, error) {
	trial, seeksHang := replay.Trial{Values: values, ChecksLeaks: seeksLeaks(sought)}, e.wants(goal.Hang) && sought(Finding{Kind: Hang})
	if seeksHang {
		trial.HangTime = cmp.Or(e.HangTime, e.config.TestTime)
	}
	run, err := e.run(ctx, compiler, trial, inFreshProcess)
	switch {
	case err != nil || e.sanitizers(compiler) == "":
	case run.wasSlow && seeksHang && len(run.Findings) == 0:
		if plain, err := e.run(ctx, e.plain(), trial, inFreshProcess); err == nil && len(plain.Findings) > 0 {
			run = plain
		}
	case slices.ContainsFunc(run.Findings, exhaustsStack):
		run = e.checkStack(ctx, run, values)
	}
	return run, err
}

func seeksLeaks(sought func(Finding) bool) bool {
	return sought(Finding{Kind: Leak}) || sought(Finding{Kind: Unfreed})
}

func exhaustsStack(found Finding) bool { return found.Kind == StackExhausted }

// checkStack gives the plain build the last word on an exhausted stack, since a sanitizer makes each frame larger.
// Where that build fails, or time is up, the sanitizer's word stands.
func (e *Examiner) checkStack(ctx context.Context, sanitized *Run, values []witnesses.Value) *Run {
	plain, err := e.run(ctx, e.plain(), replay.Trial{Values: values}, inFreshProcess)
	if err != nil {
		return sanitized
	}
	if sanitized.Findings = slices.DeleteFunc(sanitized.Findings, exhaustsStack); len(sanitized.Findings) == 0 {
		return plain
	}
	sanitized.Findings = append(sanitized.Findings, plain.Findings...)
	return sanitized
}

func (e *Examiner) plain() replay.Compiler {
	return e.Compilers[len(e.Compilers)-1] + withoutSanitizers
}

// attempts adds a plain build where every crash counts, since a sanitizer changes the layout of memory and so hides some.
func (e *Examiner) attempts(sought func(Finding) bool) []replay.Compiler {
	if !e.objective.SeeksBugs() {
		return e.Compilers
	}
	all := append(slices.Clone(e.Compilers), e.plain())
	if sought(Finding{Kind: Uninitialised}) && e.mayFollowValues() == nil {
		all = append(all, memoryBuild)
	}
	return all
}

func (e *Examiner) mayFollowValues() error {
	if !e.wants(goal.UninitialisedUse) || !slices.Contains(e.Compilers, replay.Clang) {
		return errors.ErrUnsupported
	}
	return checkInstrumentable(e.config.Source)
}

// Builds reports whether a compiler has built the program.
func (e *Examiner) Builds(compiler replay.Compiler) bool {
	return e.builds[compiler] != nil && e.builds[compiler].err == nil
}

// counts reports whether a finding is one for the objective.
func (e *Examiner) counts(found Finding) bool {
	switch {
	case slices.Contains(e.Ignored, found.Kind):
		return false
	case e.objective.Proof != goal.Sanitizer:
		return true
	}
	return found.Kind.IsIn(e.objective.Wanted) || !e.objective.FirstHit && !found.Kind.HasGoals()
}
