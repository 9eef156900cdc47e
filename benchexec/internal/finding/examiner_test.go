package finding

import (
	"errors"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"seltzer/benchexec/internal/replay"
	"seltzer/fuzz/goal"
	"seltzer/fuzz/target"
	"seltzer/llvmpass"
	"seltzer/witnesses"
)

const kindsFile = "testdata/kinds.c"

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func examinerOfKinds(t *testing.T, objective goal.Objective, model llvmpass.DataModel) *Examiner {
	t.Helper()
	return examinerOf(t, kindsFile, objective, model)
}

func examinerOf(t *testing.T, file string, objective goal.Objective, model llvmpass.DataModel) *Examiner {
	t.Helper()
	toolchain, err := llvmpass.FindToolchain(t.Context(), "")
	check(t, err)
	emulator, err := target.Emulator(model == llvmpass.ILP32, false)
	check(t, err)
	source := llvmpass.Source{Files: []string{file}, DataModel: model}
	config := replay.Config{Toolchain: toolchain, Source: source, Scratch: t.TempDir(), Emulator: emulator, Memory: 1 << 30}
	objective.Wanted &^= 1<<goal.Leak | 1<<goal.Misuse // These programs have a main of their own, and free nothing.
	return NewExaminer(config, objective, source.Files)
}

// expectation is the one finding of a test. Without a kind, there must be none.
type expectation struct {
	inputs string
	kind   Kind
	line   int
	detail string
}

func expectFindings(t *testing.T, examiner *Examiner, compiler replay.Compiler, expectations ...expectation) {
	t.Helper()
	for _, want := range expectations {
		var values []witnesses.Value
		for text := range strings.FieldsSeq(want.inputs) {
			values = append(values, witnesses.ParseValue(text))
		}
		run, err := examiner.Confirm(t.Context(), compiler, values, func(Finding) bool { return true })
		check(t, err)
		if want.kind == "" && len(run.Findings) == 0 {
			continue
		}
		if len(run.Findings) != 1 {
			t.Errorf("%s, %s: got %v, want %v", compiler, want.inputs, run.Findings, want)
			continue
		}
		got := run.Findings[0]
		if got.Kind != want.kind || got.File != kindsFile || got.Line != want.line || !strings.Contains(got.Detail, want.detail) {
			t.Errorf("%s, %s: got %v, want %v", compiler, want.inputs, got, want)
		}
	}
}

func TestSanitizersNameEachKindWithItsPlace(t *testing.T) {
	t.Parallel()
	for compiler, model := range map[replay.Compiler]llvmpass.DataModel{replay.GCC: llvmpass.ILP32, replay.Clang: llvmpass.LP64} {
		expectFindings(t, examinerOfKinds(t, goal.Bugs, model), compiler,
			expectation{"1 2", HeapOverflow, 18, "read of 4 bytes at offset 8 of a block of 8 bytes"},
			expectation{"1 -1", HeapOverflow, 18, "at offset -4 of"},
			expectation{"2 4", StackOverflow, 19, "at offset 16 of local, which has 16 bytes"},
			expectation{"3 10", GlobalOverflow, 20, "at offset 40 of table, which has 40 bytes"},
			expectation{"4 0", UseAfterFree, 21, "at offset 0"},
			expectation{"5 0", UseAfterReturn, 22, ""},
			expectation{"6 0", UseAfterScope, 23, "inner"},
			expectation{"7 0", DoubleFree, 24, ""},
			expectation{"8 1", InvalidFree, 25, "at offset 4"},
			expectation{"9 1073741824", SignedOverflow, 26, "1073741824 * 2"},
			expectation{"10 0", DivisionByZero, 27, ""},
			expectation{"11 40", BadShift, 28, "40"},
			expectation{"13 0", Abort, 30, ""},
			expectation{"15 0", StackExhausted, 11, ""},
			expectation{inputs: "1 1"}, expectation{inputs: "1"}, expectation{"16 4096", HugeRequest, 33, "bytes"},
		)
	}
}

func TestAPropertyCountsOnlyItsOwnFaults(t *testing.T) {
	t.Parallel()
	expectFindings(t, examinerOfKinds(t, goal.Memory, llvmpass.LP64), replay.GCC,
		expectation{"7 0", DoubleFree, 24, ""}, expectation{inputs: "9 1073741824"}, expectation{inputs: "10 0"}, expectation{inputs: "13 0"})
}

func TestAPlainBuildPlacesEachSignal(t *testing.T) {
	t.Parallel()
	for _, model := range []llvmpass.DataModel{llvmpass.LP64, llvmpass.ILP32} {
		expectFindings(t, examinerOfKinds(t, goal.Branches, model), replay.Clang,
			expectation{"1 400000000", InvalidAccess, 18, "SIGSEGV"},
			expectation{"7 0", Abort, 24, "double free"},
			expectation{"10 0", ArithmeticFault, 27, "SIGFPE"},
			expectation{"12 0", NullDereference, 29, ""},
			expectation{"13 0", Abort, 30, ""},
			expectation{"14 0", Trap, 31, "SIGILL"},
			expectation{"15 0", StackExhausted, 11, ""},
			expectation{inputs: "9 1073741824"},
		)
	}
}

// examineBugs returns what each single value, from 0 on, shows in a program.
func examineBugs(t *testing.T, text string, tests int) (runs []*Run, failures []error) {
	t.Helper()
	file := filepath.Join(t.TempDir(), "a.c")
	const head = "#include <stdio.h>\n#include <stdlib.h>\n#include <string.h>\nint __VERIFIER_nondet_int(void);\n"
	check(t, os.WriteFile(file, []byte(head+text), 0o600))
	examiner := examinerOf(t, file, goal.Bugs, llvmpass.LP64)
	for n := range tests {
		run, err := examiner.Examine(t.Context(), []witnesses.Value{witnesses.ParseValue(strconv.Itoa(n))}, nil)
		runs, failures = append(runs, run), append(failures, err)
	}
	return runs, failures
}

func wantKinds(t *testing.T, runs []*Run, want ...Kind) {
	t.Helper()
	for i, kind := range want {
		if runs[i] == nil || len(runs[i].Findings) != min(len(kind), 1) || kind != "" && runs[i].Findings[0].Kind != kind {
			t.Errorf("test %d: got %+v, want %q", i, runs[i], kind)
		}
	}
}

func TestThePlainBuildHasTheLastWordOnCrashes(t *testing.T) {
	t.Parallel()
	runs, _ := examineBugs(t, `#include <malloc.h>
		int down(int n) { char *more = __builtin_alloca(1); *more = 1; return n ? down(n - 1) + *more : 0; }
		int main(void) {
			int n = __VERIFIER_nondet_int();
			if (n == 0) return down(-1);
			if (n == 1) return down(70000) == 0; // too deep only for the sanitizer's frames
			if (malloc_usable_size(malloc(1)) > 1) abort(); // never under the sanitizer
		}`, 3)
	wantKinds(t, runs, StackExhausted, "", Abort)
}

func TestTheDamageOfABadIndexIsNoSecondFinding(t *testing.T) {
	t.Parallel()
	runs, _ := examineBugs(t, `int main(void) {
			struct { char bytes[8]; int *pointer; } s = {.pointer = malloc(4)};
			s.bytes[7 + 6 * __VERIFIER_nondet_int()] = 0x11;
			*s.pointer = 1;
			free(s.pointer);
		}`, 2)
	if wantKinds(t, runs, "", BadIndex); len(runs[1].Findings) != 1 {
		t.Errorf("got %+v", runs[1].Findings)
	}
}

func TestAProgramMayDefineMalloc(t *testing.T) {
	t.Parallel()
	runs, failures := examineBugs(t, `static char arena[1 << 20]; static size_t used;
		void *malloc(size_t size) { used += (size + 31) / 16 * 16; return arena + used - (size + 15) / 16 * 16; }
		void *calloc(size_t count, size_t size) { return malloc(count * size); }
		void free(void *block) { if (block) ((char *)block)[-1] = 1; }
		int main(void) {
			char local[2] = "a";
			int n = __VERIFIER_nondet_int();
			free(malloc(3));
			if (n == 1) return local[n + 1];
			if (n == 2) free(strdup(local));
			return 0;
		}`, 3)
	if wantKinds(t, runs, "", StackOverflow); !errors.Is(failures[2], ErrSanitizerFails) {
		t.Errorf("a block of libc's in the program's free: %+v, %v", runs[2], failures[2])
	}
}

func TestCrashesAreConfirmedWhereNoSanitizerStarts(t *testing.T) {
	t.Parallel()
	runs, failures := examineBugs(t, `const char *__asan_default_options(void) { return "include=/no/such/file"; }
		int main(void) { if (__VERIFIER_nondet_int() == 0) abort(); }`, 2)
	if wantKinds(t, runs, Abort); !errors.Is(failures[1], ErrSanitizerFails) {
		t.Errorf("a test that no sanitizer has seen: %+v, %v", runs[1], failures[1])
	}
}
