package finding

import (
	"cmp"
	"context"
	_ "embed"
	"errors"
	"fmt"
	"os/exec"
	"slices"
	"strings"

	"seltzer/benchexec/internal/replay"
	"seltzer/fuzz/goal"
	"seltzer/llvmpass"
	"seltzer/witnesses"
)

var (
	//go:embed harness/inputs.h
	inputsText string
	//go:embed harness/examine.c
	examineText string
)

func withInputs(harness string) string {
	return strings.Replace(harness, "#include \"inputs.h\"\n", inputsText, 1)
}

// checks has the value of -fsanitize that shows each kind of goal.
var checks = map[goal.Kind]string{
	goal.InvalidAccess: "address", goal.Overflow: "signed-integer-overflow",
	goal.DivisionByZero: "integer-divide-by-zero", goal.BadShift: "shift",
}

// Examiner runs the tests of one program. It makes each build when it first needs it. It is not safe for concurrent use.
type Examiner struct {
	// Compilers are tried in order. With sanitizers gcc comes first, as it does where suites are judged.
	Compilers []replay.Compiler

	config    replay.Config
	objective goal.Objective
	sanitize  string
	name      func(string) string
	builds    map[replay.Compiler]*build
}

type build struct {
	path    string
	symbols symbols
	err     error
}

// NewExaminer uses the sanitizers that the objective's proof needs, if any. Findings name files as given does.
func NewExaminer(config replay.Config, objective goal.Objective, given []string) *Examiner {
	e := &Examiner{
		Compilers: []replay.Compiler{replay.Clang},
		config:    config, objective: objective, name: Namer(given), builds: map[replay.Compiler]*build{},
	}
	e.config.TestTime = cmp.Or(config.TestTime, replay.DefaultTestTime)
	if objective.Proof == goal.Sanitizer {
		var wanted []string
		for kind, check := range checks {
			if objective.Wanted.Has(kind) {
				wanted = append(wanted, check)
			}
		}
		slices.Sort(wanted)
		e.sanitize, e.Compilers = strings.Join(wanted, ","), []replay.Compiler{replay.GCC, replay.Clang}
	}
	return e
}

func (e *Examiner) build(ctx context.Context, compiler replay.Compiler) (*build, error) {
	if made, known := e.builds[compiler]; known {
		return made, cmp.Or(ctx.Err(), made.err)
	}
	harness := "#line 1 \"" + harnessName + "\"\n" + withInputs(examineText)
	flags := []string{"-g", "-fno-pie", "-no-pie", "-fno-omit-frame-pointer"}
	if e.sanitize != "" {
		flags = append(flags, "-fsanitize="+e.sanitize)
	}
	made, plain := &build{}, replay.NewProgram(e.config)
	if strings.Contains(e.sanitize, "address") {
		// Common symbols get no guard zones, but a program of several files may need them.
		flags = append(flags, "-fsanitize-address-use-after-scope")
		made.path, made.err = plain.BuildWith(ctx, compiler, harness, append(flags, "-fno-common")...)
	}
	if made.path == "" && (made.err == nil || strings.Contains(made.err.Error(), "multiple definition")) {
		made.path, made.err = plain.BuildWith(ctx, compiler, harness, flags...)
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if made.err == nil {
		made.symbols, made.err = readSymbols(made.path, e.name)
	}
	e.builds[compiler] = made
	return made, made.err
}

// Examine runs a test under one compiler after another, until a run has a finding that is sought; nil seeks any.
// It returns that run, or else the first. It fails only if no compiler gives a build that works.
func (e *Examiner) Examine(ctx context.Context, values []witnesses.Value, sought func(Finding) bool) (*Run, error) {
	var first *Run
	var refusal error
	for _, compiler := range e.Compilers {
		run, err := e.Run(ctx, compiler, values, nil)
		if _, refused := errors.AsType[*llvmpass.ProgramError](err); refused || errors.Is(err, exec.ErrNotFound) || errors.Is(err, ErrSanitizerFails) {
			refusal = cmp.Or(refusal, err)
			continue
		}
		if err != nil || slices.ContainsFunc(run.Findings, func(f Finding) bool { return sought == nil || sought(f) }) {
			return run, err
		}
		first = cmp.Or(first, run)
	}
	if first == nil && e.sanitize != "" {
		return nil, fmt.Errorf("no build with sanitizers works (seltzer doctor checks that they are installed): %w", refusal)
	} else if first == nil {
		return nil, refusal
	}
	return first, nil
}

// Builds reports whether a compiler has built the program.
func (e *Examiner) Builds(compiler replay.Compiler) bool {
	return e.builds[compiler] != nil && e.builds[compiler].err == nil
}

// counts reports whether a finding is one for the objective.
func (e *Examiner) counts(found Finding) bool {
	if e.sanitize == "" {
		return true
	}
	return found.Kind.IsIn(e.objective.Wanted) || !e.objective.FirstHit && found.Kind != StackExhausted
}
