package finding

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os/exec"
	"slices"

	"seltzer/benchexec/internal/replay"
	"seltzer/fuzz/goal"
	"seltzer/llvmpass"
	"seltzer/witnesses"
)

// Examiner runs the tests of one program. It makes each build when it first needs it. It is not safe for concurrent use.
type Examiner struct {
	// Compilers are tried in order. With sanitizers gcc comes first, as it does where suites are judged.
	Compilers []replay.Compiler

	config    replay.Config
	objective goal.Objective
	name      func(string) string
	builds    map[replay.Compiler]*build
}

// NewExaminer uses the sanitizers that the objective's proof needs, if any. Findings name files as given does.
func NewExaminer(config replay.Config, objective goal.Objective, given []string) *Examiner {
	e := &Examiner{
		Compilers: []replay.Compiler{replay.Clang},
		config:    config, objective: objective, name: Namer(given), builds: map[replay.Compiler]*build{},
	}
	e.config.TestTime = cmp.Or(config.TestTime, replay.DefaultTestTime)
	if objective.Proof == goal.Sanitizer {
		e.Compilers = []replay.Compiler{replay.GCC, replay.Clang}
	}
	return e
}

// Examine runs a test on one build after another, until a run has a finding that is sought; nil seeks any.
// It returns that run, or else the first that has the most. It fails if it has no finding,
// and no build that the objective needs works.
func (e *Examiner) Examine(ctx context.Context, values []witnesses.Value, sought func(Finding) bool) (*Run, error) {
	var best *Run
	var failure error
	for _, compiler := range e.attempts() {
		run, err := e.Run(ctx, compiler, values, nil)
		if err == nil && e.sanitizers(compiler) != "" && slices.ContainsFunc(run.Findings, exhaustsStack) {
			run = e.checkStack(ctx, run, values)
		}
		isPlain := e.sanitizers(compiler) == ""
		_, refused := errors.AsType[*llvmpass.ProgramError](err)
		switch {
		case refused && isPlain && best == nil:
			return nil, err
		case refused || errors.Is(err, exec.ErrNotFound) || errors.Is(err, ErrSanitizerFails):
			failure = cmp.Or(failure, err)
		case err != nil || run.Refused != nil || slices.ContainsFunc(run.Findings, func(f Finding) bool { return sought == nil || sought(f) }):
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

func exhaustsStack(found Finding) bool { return found.Kind == StackExhausted }

// checkStack gives the plain build the last word on an exhausted stack, since a sanitizer makes each frame larger.
// Where that build fails, or time is up, the sanitizer's word stands.
func (e *Examiner) checkStack(ctx context.Context, sanitized *Run, values []witnesses.Value) *Run {
	plain, err := e.Run(ctx, e.plain(), values, nil)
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
func (e *Examiner) attempts() []replay.Compiler {
	if e.objective.Proof != goal.Sanitizer || e.objective.FirstHit {
		return e.Compilers
	}
	return append(slices.Clone(e.Compilers), e.plain())
}

// Builds reports whether a compiler has built the program.
func (e *Examiner) Builds(compiler replay.Compiler) bool {
	return e.builds[compiler] != nil && e.builds[compiler].err == nil
}

// counts reports whether a finding is one for the objective.
func (e *Examiner) counts(found Finding) bool {
	return e.objective.Proof != goal.Sanitizer || !e.objective.FirstHit || found.Kind.IsIn(e.objective.Wanted)
}
