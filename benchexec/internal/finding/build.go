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

// checks has the values of -fsanitize that show each kind of goal. Those of goal.Undefined are the rest of what OSS-Fuzz checks.
var checks = map[goal.Kind]string{
	goal.InvalidAccess: "address", goal.Unfreed: "address", goal.Overflow: "signed-integer-overflow",
	goal.DivisionByZero: "integer-divide-by-zero", goal.BadShift: "shift", goal.Undefined: "bool,builtin,enum,return,unreachable,vla-bound",
}

// indexChecks differ, since what clang calls bounds also traps without a report.
var indexChecks = map[replay.Compiler]string{replay.GCC: "bounds", replay.Clang: "array-bounds"}

type build struct {
	*replay.Executable
	sanitizers string
	symbols    symbols
	err        error
}

// sanitizers is the value of -fsanitize for a build, or empty.
func (e *Examiner) sanitizers(compiler replay.Compiler) string {
	switch {
	case e.objective.Proof != goal.Sanitizer || strings.HasSuffix(string(compiler), withoutSanitizers):
		return ""
	case compiler == memoryBuild:
		return "memory"
	}
	var wanted []string
	for kind, check := range checks {
		if e.wants(kind) {
			wanted = append(wanted, check)
		}
	}
	if e.wants(goal.Undefined) {
		wanted = append(wanted, indexChecks[compiler])
	}
	if e.objective.Wanted.ShiftsOverflow() {
		wanted = append(wanted, "shift-base")
	}
	return strings.Join(slices.Compact(slices.Sorted(strings.SplitSeq(strings.Join(wanted, ","), ","))), ",")
}

func (e *Examiner) wants(kind goal.Kind) bool { return e.objective.Wanted.Has(kind) }

// label names a build in a way that holds under any objective.
func (e *Examiner) label(compiler replay.Compiler) replay.Compiler {
	if e.sanitizers(compiler) == "" {
		return commandOf(compiler) + withoutSanitizers
	}
	return compiler
}

func commandOf(compiler replay.Compiler) replay.Compiler {
	command, _, _ := strings.Cut(string(compiler), " ")
	return replay.Compiler(command)
}

func (e *Examiner) watches(sanitizers string) (watches []replay.Watch) {
	if e.wants(goal.Misuse) && sanitizers != "memory" {
		watches = append(watches, replay.WatchesHarness)
	}
	switch {
	case !strings.Contains(sanitizers, "address"):
	case e.wants(goal.Unfreed):
		watches = append(watches, replay.LeaksAtExit)
	case e.wants(goal.Leak) && e.objective.SeeksBugs():
		watches = append(watches, replay.LeaksAfterMain)
	case e.wants(goal.Leak):
		watches = append(watches, replay.LeaksInMain, replay.LeaksAtExit)
	}
	return watches
}

func (e *Examiner) build(ctx context.Context, compiler replay.Compiler) (*build, error) {
	if made, known := e.builds[compiler]; known {
		return made, cmp.Or(ctx.Err(), made.err)
	}
	made, plain := &build{sanitizers: e.sanitizers(compiler)}, replay.NewProgram(e.config)
	flags, watches := []string{"-g", "-fno-pie", "-no-pie", "-fno-omit-frame-pointer"}, e.watches(made.sanitizers)
	if made.sanitizers != "" {
		flags = append(flags, "-fsanitize="+made.sanitizers)
	}
	if compiler == memoryBuild {
		flags = append(flags, onlyUses)
	}
	if strings.Contains(made.sanitizers, "address") {
		// Common symbols get no guard zones, but a program of several files may need them.
		flags = append(flags, "-fsanitize-address-use-after-scope")
		made.Executable, made.err = plain.BuildWith(ctx, commandOf(compiler), watches, append(flags, "-fno-common")...)
	}
	if made.Executable == nil && (made.err == nil || strings.Contains(made.err.Error(), "multiple definition")) {
		made.Executable, made.err = plain.BuildWith(ctx, commandOf(compiler), watches, flags...)
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if made.err == nil {
		made.symbols, made.err = readSymbols(made.Path, e.name)
	}
	if made.err == nil && compiler == memoryBuild {
		made.err = checkImports(made.Imports)
	}
	e.builds[compiler] = made
	return made, made.err
}

// addressOptions has AddressSanitizer report the kinds that are findings, and no others. Once its spare stack is full, as
// in a runaway recursion, each call searches all of it, so that is kept small. SV-COMP's allocations never fail, so there
// one that does ends the test.
func addressOptions(wanted goal.Kinds, largest int64) string {
	options := fmt.Sprintf("detect_leaks=%t:allocator_may_return_null=%t", wanted&goal.Leaks != 0, wanted.Has(goal.Branch) && !wanted.Has(goal.HugeRequest))
	if megabytes := largest >> 20; megabytes > 0 {
		options += fmt.Sprint(":max_allocation_size_mb=", megabytes)
	}
	return options + ":detect_stack_use_after_return=1:detect_odr_violation=0:print_legend=0:max_uar_stack_size_log=16"
}

// environment has the options of a build's sanitizers, with more at the end. The thread that watches the memory is not for a server.
func (e *Examiner) environment(made *build, serves bool, more string) []string {
	if made.sanitizers == "" {
		return nil
	}
	largest := cmp.Or(e.config.Source.LargestRequest, e.config.Memory)
	if megabytes := e.config.Memory >> 20; megabytes > 0 && !serves {
		more = fmt.Sprint("hard_rss_limit_mb=", megabytes, ":", more)
	}
	leaks := "use_poisoned=1"
	if e.wants(goal.Unfreed) {
		leaks = "use_globals=0:use_stacks=0:use_registers=0:use_tls=0"
	}
	return []string{
		"ASAN_OPTIONS=" + addressOptions(e.objective.Wanted, largest) + ":leak_check_at_exit=0:" + more,
		fmt.Sprintf("UBSAN_OPTIONS=print_stacktrace=1:halt_on_error=%t:%s", e.objective.FirstHit, more),
		fmt.Sprintf("MSAN_OPTIONS=allocator_may_return_null=1:max_allocation_size_mb=%d:%s", largest>>20, more),
		"LSAN_OPTIONS=" + leaks,
	}
}
