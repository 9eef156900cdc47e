package endtoend

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"seltzer/benchexec/internal/job"
)

func (w *workspace) shell(script string, words ...string) *process {
	return w.launch("sh", append([]string{"-ec", script, "sh"}, words...)...)
}

func (w *workspace) wantAllCovered(stats *job.Stats, findings int) {
	w.Helper()
	if stats.GoalsTotal == 0 || stats.GoalsCovered != stats.GoalsTotal || len(stats.Findings) != findings {
		w.Errorf("%d of %d goals are covered, with findings %v", stats.GoalsCovered, stats.GoalsTotal, stats.Findings)
	}
}

func TestAHarnessSharesItsCorpusWithLibFuzzer(t *testing.T) {
	w := newWorkspace(t)
	harness := testdata("own/harness.c")
	stats := w.run(harness, "--property=branches", "--max-len", "16", "--dict", w.write("words", "\"foobar\"\r\n"))
	w.wantAllCovered(stats, 1)
	if crash := stats.Findings[0]; w.read(crash.RawTest) != "!?" || crash.Line != 17 || crash.Function != "LLVMFuzzerTestOneInput" {
		t.Errorf("the crash is %+v", crash)
	}
	w.start("validate", "seltzer-driver.c", harness, "test-suite.zip", "--cc", "gcc").expect(0, "(100.0%)")

	// libFuzzer would stop at a test that crashes, and keeps no test that it has no use for.
	w.shell(`clang -fsanitize=fuzzer "$1" -o fuzzer; ./fuzzer -runs=0 corpus; mkdir theirs; ./fuzzer -merge=1 theirs corpus`, harness).expect(0)
	w.shell(`! ./fuzzer "$1"`, stats.Findings[0].RawTest).expect(0, "data[1] != '?'")
	w.shell("rm -r corpus test-suite").expect(0)
	w.run(harness, "--corpus", "theirs", "--max-executions", "1", "--output", ".")
	w.shell(`grep -rq foobar theirs; grep -q '>102<' test-suite/*.xml`).expect(0)
}

func TestAHarnessForKLEE(t *testing.T) {
	w := newWorkspace(t)
	stats := w.run(testdata("own/klee.c"), "--property=branches")
	w.wantAllCovered(stats, 1)
	if got := stats.Findings[0].Detail; got != `klee_int("other") != number` {
		t.Errorf("the assertion is %q", got)
	}
}

func TestStandardInputAndArgumentsAreInputs(t *testing.T) {
	w := newWorkspace(t)
	file := testdata("own/streams.c")
	w.wantAllCovered(w.run(file, "--property=branches"), 0)
	w.wantAllCovered(w.run(file, "--stdin", "8", "--args", "2", "--max-len", "12", "--property=branches"), 0)
	w.start("validate", file, "--stdin", "8", "--args", "2", "--max-len", "12", ".", "--cc", "gcc").expect(0, "(100.0%)")
	w.start("replay", file, "--stdin", "8", w.write("typed", "#quit")).expect(0, `5 bytes, "#quit"`, "comment\nbye\n", "status 0")
}

func TestAFunctionGetsItsArgumentsFromItsTypes(t *testing.T) {
	w := newWorkspace(t)
	file := testdata("own/types.c")
	w.wantAllCovered(w.run(file, "--function", "mixed", "--data-model", "ILP32", "--property=branches"), 0)
	check(t, os.Remove(w.path("seltzer-driver.c")))

	file = w.write("apply.c", "struct secret; int apply(struct secret *s) { if (*(int *)s == 42) return 1; return 0; }\n")
	w.start("run", file, "--function", "apply").expect(2, "argument of apply: for s, struct secret is not defined")
	before, rest, _ := strings.Cut(w.read("seltzer-driver.c"), "#error")
	_, after, _ := strings.Cut(rest, "\n")
	w.write("seltzer-driver.c", before+"int __VERIFIER_nondet_int(void), x = __VERIFIER_nondet_int(); apply((void *)&x);\n"+after)
	w.start("run", file, "--function", "apply").expect(2, "has been edited")
	w.wantAllCovered(w.run("seltzer-driver.c", file, "--property=branches"), 0)
}

func TestAProjectBuildsWithItsOwnFlagsAndLibraries(t *testing.T) {
	w := newWorkspace(t)
	w.write("include/limit.h", "enum { LIMIT = 200 };\n")
	w.write("src/sign.c", "#include <limit.h>\nint is_big(char c) { if (c > LIMIT) return 1; return 0; }\n")
	w.write("src/main.c", `int __VERIFIER_nondet_int(void), is_big(char), twice(int), thrice(int);
int main(void) { int typeof = __VERIFIER_nondet_int(); if (twice(1) + thrice(1) == SUM && is_big(typeof)) return 1; return 0; }`)
	w.write("build/compile_commands.json", `[
{"directory": "..", "file": "src/main.c", "command": "cc -O2 -std=c99 -c src/main.c"},
{"directory": "..", "file": "src/sign.c", "arguments": ["cc", "-Iinclude", "-funsigned-char", "-c", "src/sign.c"]}]`)
	w.write("twice.c", "int twice(int x) { return 2 * x; }\n")
	w.write("thrice.c", "int thrice(int x) { return 3 * x; }\n")
	w.shell("gcc -c twice.c; ar rc twice.a twice.o; gcc -shared -fPIC thrice.c -o build/libthrice.so").expect(0)
	flags := []string{"--compile-commands", "build", "--cflag=-DSUM=5", "twice.a", "-Lbuild", "-lthrice"}
	w.wantAllCovered(w.run(flags...), 0)
	w.start(append(append([]string{"validate", "--cc", "gcc"}, flags...), "test-suite.zip")...).expect(0, "4 of 4")
}

func TestMessagesNameTheRemedy(t *testing.T) {
	w := newWorkspace(t)
	w.write("empty.c", "int main(void) { return 0; }\n")
	w.start("run", "empty.c", "--property", "error").expect(0, "never calls reach_error()")
	w.write("nested.c", "int main(void) { int inner(void) { return 1; } return inner(); }\n")
	w.write("newer.c", "int main(void) { start: int x = 0; return x; }\n")
	w.write("library.c", "int half(int x) { return x / 2; }\n")
	w.write("mine.info", "my notes\n")
	for line, phrase := range map[string]string{
		"run newer.c --clang clang-14":               "add --clang clang-19",
		"run nested.c":                               "nested functions",
		"run library.c":                              "--function half",
		"run library.c --function third":             "no function third",
		"run library.c --function a;b":               "not the name of a C function",
		"run library.c --args 1":                     "no function main",
		"run empty.c --stdin 9999999":                "from 1 to 1048576",
		"run empty.c -std=pascal":                    "not a version of C",
		"run empty.c gone.o":                         "gone.o: file not found",
		"run empty.c --dict empty.c":                 "empty.c:1",
		"run empty.c --corpus gone":                  "no such folder",
		"run empty.c --lcov mine.info":               "will not replace",
		"replay empty.c gone.xml":                    "gone.xml: file not found",
		"replay empty.c test-suite":                  "not one test",
		"replay empty.c test-suite --export=empty.c": "will not replace",
	} {
		w.start(strings.Fields(line)...).expect(2, phrase)
	}
}

func TestTheSolverBesideTheExecutableComesFirst(t *testing.T) {
	w := newWorkspace(t)
	shipped := w.write("lib/seltzer/tools/bin/z3", "#!/bin/sh\n")
	check(t, os.Chmod(shipped, 0o755))
	w.shell(`mkdir bin; cp "$1" bin/; bin/seltzer doctor --clang ./gone`, binary).expect(1, filepath.Clean(shipped))
}
