package endtoend

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"seltzer/benchexec/internal/finding"
	"seltzer/benchexec/internal/job"
)

// brief ends a search of bugs by its count of executions, which gives the same result on a machine of any speed.
const brief = "--max-executions=30000"

// copyDefault puts a program of testdata/defaults into the workspace, where a test may edit it.
func (w *workspace) copyDefault(name string) string {
	text, err := os.ReadFile(testdata("defaults/" + name))
	check(w.T, err)
	w.write(name, string(text))
	return name
}

func (w *workspace) edit(name, old, replacement string) {
	w.write(name, strings.Replace(w.read(name), old, replacement, 1))
}

func TestOwnCodeIsSearchedForBugs(t *testing.T) {
	t.Parallel()
	for name, kind := range map[string]finding.Kind{
		"overflow.c": finding.HeapOverflow, "recursion.c": finding.StackExhausted, "similar-name.c": finding.Abort,
		"no-input.c": finding.NullDereference,
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorkspace(t)
			w.start("run", w.copyDefault(name), ample, brief, "--fail-on-crash").expect(3, "find bugs", string(kind))
		})
	}
}

func TestARunForCoverageSaysWhatItDidNotSeek(t *testing.T) {
	w := newWorkspace(t)
	w.start("run", w.copyDefault("overflow.c"), ample, "--property=branches").expect(0, "memory faults and overflows were not sought")
}

func TestATaskIsToldFromOwnCode(t *testing.T) {
	w := newWorkspace(t)
	w.write("input.h", "int __VERIFIER_nondet_int(void);\n#define ANY __VERIFIER_nondet_int()\n")
	w.write("header.c", "#include \"input.h\"\nint main(void) { if (ANY) return 1; return 0; }\n")
	w.write("comment.c", "/* No __VERIFIER_nondet_int() here. */\nint main(void) { return 0; }\n")
	w.write("silent.c", "int missing(void);\nint main(void) { if (missing()) return 1; return 0; }\n")
	w.start("run", "header.c", ample).expect(0, "cover branches")
	w.start("run", "comment.c", ample).expect(0, "find bugs")
	w.start("run", "silent.c", ample, "--property", example("properties/coverage-branches.prp")).expect(0, "1 of 2 branches")
}

func TestARunThatTestedNothingFails(t *testing.T) {
	w := newWorkspace(t)
	w.write("broken.c", "int main( {\n")
	w.write("reader.c", "#include <stdio.h>\nint pick(int x) { if (getchar() == x) return 1; return 0; }\n")
	w.write("fixed.c", "#include <stdlib.h>\nint main(void) { if (getenv(\"MODE\")) return 1; return 0; }\n")
	w.write("stuck.c", "int check(int x) { for (volatile int wait = 1; wait;) ; if (x) return 1; return 0; }\n")
	w.write("early.c", `#include <stdlib.h>
__attribute__((constructor)) static void start(void) { if (!getenv("MODE")) exit(1); }
int check(int x) { if (x) return 1; return 0; }`)
	w.write("lazy.c", `#include <stdlib.h>
int LLVMFuzzerTestOneInput(const char *data, size_t size) { if (!getenv("MODE")) exit(4); if (size) return *data; return 0; }`)
	w.write("hangs.c", "int LLVMFuzzerTestOneInput(const char *data, unsigned long size) { for (volatile int wait = 1; wait;) ; return 0; }")
	for i, c := range [][2]string{
		{"early.c --function=check", "ends before it reads its input"},
		{"lazy.c", "exits with status 4, whatever its input"},
		{"hangs.c --max-executions=200 --ignore=hang", "no execution came to an end"},
		{"broken.c --time-limit=1ms", "before the program had compiled"},
		{w.copyDefault("set-up-fails.c"), "set-up"},
		{"reader.c --function=pick", "reads standard input, and was given none"},
		{"fixed.c", "reads no input"},
		{"stuck.c --function=check --max-executions=20", "no execution came to an end"},
	} {
		words := append([]string{"run", ample, brief, "--quiet", fmt.Sprint("--output=out", i)}, strings.Fields(c[0])...)
		w.start(words...).expect(1, c[1])
	}
}

func TestAFaultThatNoSanitizerCanJudgeFailsTheRun(t *testing.T) {
	w := newWorkspace(t)
	w.shell(`ulimit -v 4000000; exec "$@"`, binary, "run", w.copyDefault("overflow.c"), ample, brief, "--quiet").
		expect(1, "no sanitizer has confirmed it")
}

func TestOwnCodeGetsNoTestsThatRestOnLuck(t *testing.T) {
	w := newWorkspace(t)
	w.start("run", w.copyDefault("lucky.c"), "--function=entry", ample, brief).expect(0, "those runs rest on luck")
	if stats := w.stats(); stats.LuckyTests > 0 || stats.GoalsCovered != 2 {
		t.Errorf("%d lucky tests, and %d goals", stats.LuckyTests, stats.GoalsCovered)
	}

	// A random seed that decides no branch is no luck.
	w.write("seeded.c", `#include <stdio.h>
int seeded(int x) { FILE *f = fopen("/dev/urandom", "r"); fgetc(f); fclose(f); if (x == 77) return 1; return 0; }`)
	w.wantAllCovered(w.run("seeded.c", "--function=seeded", "--property=branches"), 0)
}

func TestAFindingIsNeverDeleted(t *testing.T) {
	w := newWorkspace(t)
	w.write("findings/seltzer-7.bin", "mine")
	w.write("seeds/long", strings.Repeat("X", 6000))
	run := func(status int, program string, words ...string) string {
		return w.start(slices.Concat([]string{"run", program, ample, "--fail-on-crash"}, words)...).expect(status)
	}
	run(3, w.copyDefault("long.c"), "--corpus=seeds", "--max-executions=1")
	found := w.stats().Findings[0]
	input := w.read(found.RawTest)

	// Neither another property nor a limit under the input's length hides it.
	run(3, "long.c", "--max-executions=1", "--max-len=8", "--property=branches")
	if said := run(0, w.copyDefault("correct.c"), "--function=entry", "--property=branches"); !strings.Contains(said, "1 finding of other programs") {
		t.Errorf("another program's run said:\n%s", said)
	}
	w.edit("long.c", "#include <stdlib.h>", "#include <stdlib.h>\n")
	if run(3, "long.c", "--max-executions=1"); w.stats().Findings[0].Line != found.Line+1 || len(finding.ReadRecords(w.dir)) != 1 {
		t.Errorf("after an edit, the findings are %v", finding.ReadRecords(w.dir))
	}
	w.edit("long.c", "abort();", "return 1;")
	if said := run(0, "long.c", "--max-executions=1"); !strings.Contains(said, "Fixed:") {
		t.Errorf("the run after the fix said:\n%s", said)
	}
	w.edit("long.c", "return 1;", "abort();")
	if run(3, "long.c", "--max-executions=1"); w.read(found.RawTest) != input || w.read("findings/seltzer-7.bin") != "mine" {
		t.Error("a file among the findings has changed")
	}
}

func TestALinkNamedFindingsStays(t *testing.T) {
	w := newWorkspace(t)
	w.shell("mkdir kept; ln -s kept findings").expect(0)
	for range 2 {
		w.run(w.copyDefault("similar-name.c"), brief)
	}
	w.shell("test -L findings; test -f kept/seltzer-1.xml; test ! -e kept/seltzer-2.xml").expect(0)
}

func TestOwnCodeGoesOnFromItsFolder(t *testing.T) {
	w := newWorkspace(t)
	words := []string{w.copyDefault("correct.c"), "--function=entry"}
	w.wantAllCovered(w.run(append(words, brief)...), 0)
	stats := w.run(append(words, "--max-executions=1")...)
	if w.wantAllCovered(stats, 0); stats.Earlier != "" {
		t.Errorf("the same suite was also kept in %s", stats.Earlier)
	}

	driver, tests := w.read("seltzer-driver.c"), w.tests()
	w.write("unlinked.c", "int gone(int);\nint other(int x) { return gone(x); }\n")
	if w.start("run", "unlinked.c", "--function=other").expect(2, "gone"); w.read("seltzer-driver.c") != driver || !slices.Equal(w.tests(), tests) {
		t.Error("a program that does not link has changed the suite")
	}
}

func TestABetterSuiteOrAnotherProgramsIsMovedAside(t *testing.T) {
	w := newWorkspace(t)
	task := example("checksum.yml")
	full := w.run(task)
	tests := w.tests()
	w.start("run", task, ample, "--max-executions=1").expect(0, "Earlier:", "earlier-1")
	aside, err := job.ReadStats(w.path("earlier-1/" + job.StatsFile))
	if check(t, err); aside.GoalsCovered != full.GoalsCovered || w.read("earlier-1/test-suite/seltzer-000001.xml") != tests[0] {
		t.Errorf("the suite that was moved has %+v", aside)
	}
	if stats := w.run(task); stats.Earlier != "" {
		t.Errorf("a worse suite was kept in %s", stats.Earlier)
	}
	w.start("run", example("quickstart.yml"), ample).expect(0, "earlier-2")
	if folders, _ := filepath.Glob(w.path("earlier-*")); len(folders) != 2 {
		t.Errorf("the folders are %v", folders)
	}
}
