package endtoend

import (
	"cmp"
	"encoding/json"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"seltzer/benchexec/internal/job"
	"seltzer/fuzz"
)

func (w *workspace) wantFindings(stats *job.Stats, want ...string) {
	w.Helper()
	var got []string
	for _, found := range stats.Findings {
		got = append(got, fmt.Sprint(found.Line, " ", found.Kind))
	}
	if slices.Sort(got); !slices.Equal(got, want) {
		w.Errorf("found %q, want %q", got, want)
	}
}

func TestCrashesAreFindingsThatReplayAndExport(t *testing.T) {
	w := newWorkspace(t)
	text, err := os.ReadFile(testdata("faults/three-bugs.c"))
	check(t, err)
	const file = `<b> "bugs".c`
	w.write(file, strings.Replace(string(text), "'S'", `*"S</p>"`, 1))
	w.start("run", file, ample, "--property", "conditions", "--fail-on-crash", "--report", "--lcov", "lcov.info").expect(3, file+":11:12: null pointer dereference in main")
	stats := w.stats()
	w.wantFindings(stats, "11 null pointer dereference", "21 failed assertion")
	if page := w.read("report.html"); !strings.Contains(page, "failed assertion in main: b[1] != *&#34;S&lt;/p&gt;&#34;") || strings.Contains(page, file) {
		t.Error("the page does not have the findings as text")
	}
	for _, found := range stats.Findings {
		w.start("replay", file, found.Test, "--fail-on-crash").expect(3, found.String())
		w.start("replay", file, found.Test, "--debugger", "gdb").expect(0, fmt.Sprintf("bugs\".c:%d\n", found.Line))
	}
	w.start("validate", file, stats.Findings[0].Test).expect(0, "1 ran")
	w.shell("genhtml --branch-coverage lcov.info -o html").expect(0, "(14 of 14 branches)")

	w.start("replay", file, ".", "--export", "tests.c").expect(0)
	w.shell(`cp "$1" a.c; gcc --coverage -c a.c; gcc tests.c a.o -lgcov; ! ./a.out; gcov -b a.c`, file).
		expect(0, "FAIL findings/seltzer-1.xml", "FAIL findings/seltzer-2.xml", "Taken at least once:100.00% of 14")
}

func TestTheCompetitionsWaysToEndAreNoFindings(t *testing.T) {
	w := newWorkspace(t)
	stats := w.run("--fail-on-crash", w.write("a.c", `#include <assert.h>
#include <stdlib.h>
int __VERIFIER_nondet_int(void);
void reach_error(void) { assert(0); }
int main(void) { int x = __VERIFIER_nondet_int(); if (x == 1) abort(); if (x == 2) reach_error(); }`), "--max-executions", "10000")
	if w.wantFindings(stats); !stats.ErrorReached {
		t.Error("the error was not reached")
	}
}

func TestBugsListsEveryFault(t *testing.T) {
	w := newWorkspace(t)
	for name, want := range map[string][]string{
		"three-bugs.c":            {"11 null pointer dereference", "15 heap buffer overflow", "21 failed assertion"},
		"bugs-without-branches.c": {"7 heap buffer overflow", "9 null pointer dereference"},
	} {
		file := testdata("faults/" + name)
		stats := w.run(file, "--property", "bugs", "--max-executions", "200000")
		w.wantFindings(stats, want...)
		if got := strings.Count(w.read(job.SARIFFile), `"ruleId"`); got != len(want) {
			t.Errorf("%s: the SARIF file has %d results", name, got)
		}
		if name == "bugs-without-branches.c" {
			w.start("replay", file, "--property", "bugs", stats.Findings[0].Test).expect(0, "ERROR: AddressSanitizer", stats.Findings[0].String())
		}
	}
}

func TestAFaultEndsTheRunWithAVerdictAndWitnesses(t *testing.T) {
	const head = "#include <stdlib.h>\nint __VERIFIER_nondet_int(void);\nint minus(int a, int b) { return a == 5 ? b : 0; }\n" +
		"int main(void) { int n = __VERIFIER_nondet_int(); char *p = malloc(9);\n"
	for name, c := range map[string]struct{ property, model, body, verdict, invariant string }{
		"access":   {"memory", "ILP32", "if (n > 0 && n < 10) p[n] = 1;", "valid-deref", "valid-deref"},
		"free":     {"memory", "LP64", "if (n == 77) free(p); free(p);", "valid-free", "valid-free"},
		"overflow": {"overflow", "ILP32", "n = n + 1000;", "no-overflow", "! overflow"},
		"order":    {"memory", "LP64", "p[minus(__VERIFIER_nondet_int(), __VERIFIER_nondet_int()) == 6 ? 9 : 0] = 1;", "valid-deref", "valid-deref"},
		"safe":     {"memory", "LP64", "if (n >= 0 && n < 9) p[n] = 1; else n = 1 / (n - 20);", "", ""},
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorkspace(t)
			program := []string{w.write("a.c", head+c.body+"\n}\n"), "--property", c.property, "--data-model", c.model}
			stats := w.run(append(program, "--max-executions", "100000")...)
			var validated struct {
				ErrorReached bool `json:"error_reached"`
				Verdict      string
			}
			check(t, json.Unmarshal([]byte(w.start(slices.Concat([]string{"validate", "--json", "--cc", "gcc"}, program, []string{"."})...).expect(0)), &validated))
			faulty := c.verdict != ""
			if stats.ErrorReached != faulty || stats.Verdict != c.verdict || (stats.StopReason == fuzz.ErrorReached) != faulty ||
				validated.ErrorReached != faulty || validated.Verdict != c.verdict {
				t.Fatalf("got %+v, and validate %+v", stats, validated)
			}
			if !faulty {
				return
			}
			specification := "LTL(G " + c.invariant + ")"
			if yaml := w.read("witness.yml"); !strings.Contains(yaml, specification) || !strings.Contains(w.read("witness.graphml"), specification) ||
				!regexp.MustCompile(`(?s)function_return.*type: target.*line: 5,`).MatchString(yaml) {
				t.Errorf("the witness is:\n%s", yaml)
			}
		})
	}
}

const harnessHead = "#include <stdlib.h>\nint LLVMFuzzerTestOneInput(const unsigned char *data, size_t size) {\n"

// export returns the command that `replay --export` prints.
func (w *workspace) export(words ...string) string {
	w.Helper()
	_, command, _ := strings.Cut(w.start(slices.Concat([]string{"replay", "--export", "tests.c"}, words)...).expect(0), "To run them:")
	return strings.TrimSpace(command)
}

func TestAFindingReplaysAndExportsWithNoFlag(t *testing.T) {
	for name, c := range map[string]struct {
		text, bug, mended string
		flags             []string
	}{
		"a leak beside an overflow": {text: harnessHead + "char *p = malloc(4); if (size && *data == 'X') p[4] = 1; return 0; }", bug: "p[4]", mended: "p[3]",
			flags: []string{"--ignore=leak"}},
		"a fault that recovers": {
			text: "int twice(int n) { return n * 2; }", bug: "n * 2", mended: "n * 2u", flags: []string{"--function", "twice", "--data-model", "ILP32"},
		},
		"a long input": {
			text: harnessHead + "if (size > 5000 && data[5000] == 'X') abort(); return 0; }", bug: "abort()", flags: []string{"--corpus", "seeds"},
		},
		"flags of the build": {
			text: harnessHead + "#if A + B == 3\nif (size && (char)*data > 127 + stubbed()) abort();\n#endif\nreturn 0; }", bug: "abort()",
			flags: []string{"-DA=1", "-DB=2", "--cflag=-funsigned-char", "--std", "c99", "--stub", "stubbed", "-I", "seeds"},
		},
		"recursion": {
			text: harnessHead + "if (size && *data == 'X') LLVMFuzzerTestOneInput(data, size); return 0; }", bug: "(data, size)", mended: "(data, 0)",
		},
		"a crash that sanitizers hide": {
			text: harnessHead + "extern int __asan_report_present(void) __attribute__((weak));\n" +
				"if (!__asan_report_present && size && *data == 'X') abort(); return 0; }",
			bug: "abort()",
		},
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorkspace(t)
			w.write("a.c", c.text)
			w.write("seeds/long", strings.Repeat("X", 6000))
			found := w.run(append(c.flags, "a.c", "--property", "bugs", "--max-executions", "20000")...).Findings
			if len(found) != 1 {
				t.Fatalf("found %v", found)
			}
			w.start("replay", "a.c", found[0].Test, "--fail-on-crash").expect(3, string(found[0].Kind))
			w.start("replay", cmp.Or(found[0].RawTest, found[0].Test), "--fail-on-crash").expect(3, string(found[0].Kind))
			command := w.export("a.c", ".")
			w.shell(command).expect(1, "FAIL ")

			w.write("a.c", strings.Replace(c.text, c.bug, c.mended, 1))
			w.start("replay", "a.c", found[0].Test, "--fail-on-crash").expect(0)
			if again := w.export("a.c", "."); again != command && name != "recursion" {
				t.Errorf("once the bug is mended, %s becomes %s", command, again)
			}
			w.shell(w.export("a.c", ".")).expect(0, "tests passed")
		})
	}
}

func TestALongTestIsNotCut(t *testing.T) {
	w := newWorkspace(t)
	w.write("a.c", harnessHead+"if (size > 70000 && data[70000] == 'X') abort(); return 0; }")
	w.write("b.c", "#include <stdio.h>\nint main(void) { int n = 0; while (getchar() == 'X') n++; return 1 / (n - 70001); }")
	w.write("raw", strings.Repeat("X", 70001))
	w.start("replay", "a.c", "raw", "--max-len", "8", "--fail-on-crash").expect(3, "abort")
	w.start("replay", "b.c", "raw", "--stdin", "8", "--fail-on-crash").expect(3)
	w.write("suite/1.xml", testOf("70001"+strings.Repeat(" 88", 70001)))
	w.start("validate", "a.c", "suite", "--property", "bugs").expect(0, "abort in")
	w.shell(w.export("a.c", "suite")).expect(1, "0 of 1 tests passed")
}

func testOf(values string) string {
	return "<?xml version=\"1.0\"?>\n<!DOCTYPE testcase SYSTEM \"testcase.dtd\">\n<testcase><input>" + strings.ReplaceAll(values, " ", "</input><input>") + "</input></testcase>"
}

func TestAReplayThatTestsNothingFails(t *testing.T) {
	w := newWorkspace(t)
	w.write("a.c", "int add(int a, int b) { return a / b; }")
	w.start("replay", "a.c", "--function", "add", w.write("short.xml", testOf("1"))).expect(1, "ends before the code under test")
	w.write("b.c", harnessHead+"return 0; }\nint LLVMFuzzerInitialize(int *argc, char ***argv) { exit(0); }")
	w.start("replay", "b.c", w.write("raw", "text")).expect(1, "before it read any")
	w.shell(w.export("b.c", "raw")).expect(1, "before it read any")
}

func TestAnEditedExportIsKept(t *testing.T) {
	w := newWorkspace(t)
	program := []string{w.write("a.c", harnessHead+"return 0; }"), w.write("raw", "text")}
	w.export(program...)
	w.export(program...)
	for _, text := range []string{w.read("tests.c") + "// mine\n", "/* Regression tests, exported by Seltzer. Link this file with the program and run it.\n */"} {
		w.write("tests.c", text)
		if w.start(append([]string{"replay", "--export", "tests.c"}, program...)...).expect(2, "will not replace"); w.read("tests.c") != text {
			t.Error("the file was changed")
		}
	}
}

func TestACrashAfterARefusedCallIsNoFinding(t *testing.T) {
	w := newWorkspace(t)
	w.write("a.c", fmt.Sprintf(`#include <stdio.h>
%sFILE *log = fopen(%q, "w");
	char copy[2];
	copy[size] = 0;
	return fputs("x", log);
}`, harnessHead, w.path("log.txt")))
	program := []string{"replay", "a.c", "--property", "bugs", "--fail-on-crash"}
	w.start(append(program, w.write("short", "x"))...).expect(1, "log.txt\" was refused", "--unconfined")
	w.start(append(program, w.write("long", "xx"))...).expect(3, "stack buffer overflow")
	gdb := w.write("my-gdb", "#!/bin/sh\nexec gdb \"$@\" -ex continue")
	check(t, os.Chmod(gdb, 0o700))
	w.start("replay", "a.c", "short", "--property", "branches", "--debugger", gdb).expect(0, "SIGSEGV")
	if _, err := os.Stat(w.path("log.txt")); err == nil {
		t.Error("the program wrote the file")
	}
	w.start(append(program, "short", "--unconfined")...).expect(0)

	w.write("a.c", fmt.Sprintf("#include <stdio.h>\n%sif (fopen(%q, \"r\")) abort(); return 0; }", harnessHead, w.path("log.txt")))
	w.start(append(program, "short")...).expect(1, "lacks a file", "--allow-read")
}

func TestStubsHoldInReplayAndExport(t *testing.T) {
	w := newWorkspace(t)
	w.write("a.c", "int forgotten(int), far(void); extern int level;\nint unused(void) { return far(); }\n"+
		"int entry(int x) { return 1 / (forgotten(x) + level + x); }\n")
	w.write("zero.xml", testOf("0"))
	for _, command := range [][]string{{"replay"}, {"validate"}, {"replay", "--export", "tests.c"}} {
		w.start(append(command, "a.c", "--function", "entry", "zero.xml")...).expect(2, "does not define forgotten, level")
	}
	program := []string{"a.c", "--function", "entry", "--stub", "forgotten", "--stub", "lev*", "zero.xml"}
	w.start(append([]string{"replay", "--fail-on-crash"}, program...)...).expect(3, "division by zero")
	w.start(append([]string{"validate"}, program...)...).expect(0, "1 crashed")
	for _, compiler := range []string{"gcc", "clang"} {
		w.shell(w.export(append(program, "--cc", compiler)...)).expect(1, "FAIL test_entry_1")
	}
}

func TestAnExportTakesOnlyThisProgramsTests(t *testing.T) {
	w := newWorkspace(t)
	for _, file := range []string{"a.c", "b.c"} {
		w.run(w.write(file, harnessHead+"if (size && *data == '"+file[:1]+"') abort(); return 0; }"), "--max-executions", "20000")
	}
	w.shell(w.export("a.c", ".")).expect(1, "FAIL findings/seltzer-1.xml", "0 of 1 tests passed")
	if w.shell(w.export("b.c", ".")).expect(1, "FAIL findings/seltzer-2.xml"); strings.Contains(w.read("tests.c"), "findings/seltzer-1.xml") {
		t.Error("the export has another program's finding")
	}
	w.start("replay", w.write("c.c", harnessHead+"return 0; }"), ".", "--export", "tests.c").expect(2, "no test of this program")
}

func TestSeveralFindingsReplayUnderAPropertyThatShowsThemAll(t *testing.T) {
	w := newWorkspace(t)
	w.write("a.c", harnessHead+"if (size == 9) abort();\nchar *p = malloc(4); p[size] = 1; free(p); return 0; }")
	w.write("aborts/1", "123456789")
	w.write("overflows/1", "1234")
	w.run("a.c", "--property=branches", "--corpus=aborts", "--max-executions=1")
	w.run("a.c", "--property=bugs", "--corpus=overflows", "--max-executions=1")
	w.start("replay", "findings").expect(0, "abort in", "heap buffer overflow")
	moved := w.write("moved/a.c", w.read("a.c"))
	w.start("replay", moved, "findings", "aborts").expect(0, "abort in", "heap buffer overflow")

	w.write("findings/seltzer-2.json", strings.Replace(w.read("findings/seltzer-2.json"), `"program": {`, `"program": {"function": "other",`, 1))
	w.start("replay", "a.c", "findings").expect(2, "several programs")
}

func TestAFindingIsNotFixedWhereItCannotShow(t *testing.T) {
	w := newWorkspace(t)
	text := harnessHead + "int *p = malloc(4); if (size == 1 && *p == 7) *p = 0; free(p); return 0; }"
	w.write("a.c", text)
	w.write("seeds/1", "x")
	w.wantFindings(w.run("a.c", "--corpus=seeds", "--max-executions=1"), "3 uninitialised value")
	w.write("a.c", strings.Replace(text, "free(p);", "free(p); int nice(int); if (size == 77777) nice(0);", 1))
	w.start("replay", "findings/seltzer-1.bin").expect(1, "cannot follow nice")
	w.start("run", "a.c", ample, "--max-executions=1").expect(1, "may still fail")
}

func TestAFindingKeepsItsLimits(t *testing.T) {
	w := newWorkspace(t)
	w.write("a.c", harnessHead+"if (size == 1) free(malloc(600000000)); return 0; }")
	w.write("seeds/1", "x")
	w.wantFindings(w.run("a.c", "--corpus=seeds", "--max-executions=1", "--memory-limit=512MB"), "3 huge request")
	w.wantFindings(w.run("a.c", "--max-executions=1", "--hang-time=3s"), "3 huge request")
	if record := w.read("findings/seltzer-1.json"); !strings.Contains(record, `"512MB"`) || !strings.Contains(record, `"3s"`) {
		t.Errorf("the record is %s", record)
	}
}
