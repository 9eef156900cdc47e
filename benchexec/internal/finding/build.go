package finding

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"seltzer/benchexec/internal/replay"
	"seltzer/fuzz/goal"
)

// withoutSanitizers follows the name of a compiler for a plain build, where the objective's others have sanitizers.
const withoutSanitizers = " without sanitizers"

// addressOptions has AddressSanitizer report the kinds that are findings, and no others. Once its spare stack is full, as
// in a runaway recursion, each call searches all of it, so that is kept small.
const addressOptions = "detect_leaks=0:detect_stack_use_after_return=1:allocator_may_return_null=1:detect_odr_violation=0:print_legend=0" +
	":max_uar_stack_size_log=16"

// checks has the value of -fsanitize that shows each kind of goal.
var checks = map[goal.Kind]string{
	goal.InvalidAccess: "address", goal.Overflow: "signed-integer-overflow",
	goal.DivisionByZero: "integer-divide-by-zero", goal.BadShift: "shift",
}

type build struct {
	*replay.Executable
	sanitizers string
	symbols    symbols
	err        error
}

// sanitizers is the value of -fsanitize for a build, or empty.
func (e *Examiner) sanitizers(compiler replay.Compiler) string {
	if e.objective.Proof != goal.Sanitizer || strings.HasSuffix(string(compiler), withoutSanitizers) {
		return ""
	}
	var wanted []string
	for kind, check := range checks {
		if e.objective.Wanted.Has(kind) {
			wanted = append(wanted, check)
		}
	}
	slices.Sort(wanted)
	return strings.Join(wanted, ",")
}

// label names a build in a way that holds under any objective.
func (e *Examiner) label(compiler replay.Compiler) replay.Compiler {
	if e.sanitizers(compiler) == "" {
		return commandOf(compiler) + withoutSanitizers
	}
	return compiler
}

func commandOf(compiler replay.Compiler) replay.Compiler {
	return replay.Compiler(strings.TrimSuffix(string(compiler), withoutSanitizers))
}

func (e *Examiner) build(ctx context.Context, compiler replay.Compiler) (*build, error) {
	if made, known := e.builds[compiler]; known {
		return made, cmp.Or(ctx.Err(), made.err)
	}
	made, plain := &build{sanitizers: e.sanitizers(compiler)}, replay.NewProgram(e.config)
	flags := []string{"-g", "-fno-pie", "-no-pie", "-fno-omit-frame-pointer"}
	if made.sanitizers != "" {
		flags = append(flags, "-fsanitize="+made.sanitizers)
	}
	if strings.Contains(made.sanitizers, "address") {
		// Common symbols get no guard zones, but a program of several files may need them.
		flags = append(flags, "-fsanitize-address-use-after-scope")
		made.Executable, made.err = plain.BuildWith(ctx, commandOf(compiler), append(flags, "-fno-common")...)
	}
	if made.Executable == nil && (made.err == nil || strings.Contains(made.err.Error(), "multiple definition")) {
		made.Executable, made.err = plain.BuildWith(ctx, commandOf(compiler), flags...)
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if made.err == nil {
		made.symbols, made.err = readSymbols(made.Path, e.name)
	}
	e.builds[compiler] = made
	return made, made.err
}

// environment has the options of a build's sanitizers, with more at the end.
func (e *Examiner) environment(made *build, more string) []string {
	if made.sanitizers == "" {
		return nil
	}
	address := addressOptions
	if megabytes := e.config.Memory >> 20; megabytes > 0 {
		address += fmt.Sprintf(":hard_rss_limit_mb=%d:max_allocation_size_mb=%[1]d", megabytes)
	}
	undefined := "print_stacktrace=1"
	if e.objective.FirstHit {
		undefined += ":halt_on_error=1"
	}
	return []string{"ASAN_OPTIONS=" + address + ":" + more, "UBSAN_OPTIONS=" + undefined + ":" + more}
}
