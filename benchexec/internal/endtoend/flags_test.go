package endtoend

import (
	"fmt"
	"strings"
	"testing"
)

// compiledWith writes a compilation database in which each file has the flags.
func (w *workspace) compiledWith(flags string, files ...string) {
	var entries []string
	for _, file := range files {
		entries = append(entries, fmt.Sprintf(`{"directory": ".", "file": %q, "command": %q}`, file, "cc "+flags+" -c "+file))
	}
	w.write("compile_commands.json", "["+strings.Join(entries, ",")+"]")
}

// crashesEverywhere wants a finding from the search, every branch under both compilers, and an export that fails.
func (w *workspace) crashesEverywhere(program ...string) {
	w.Helper()
	with := func(words ...string) []string { return append(append(words[:1:1], program...), words[1:]...) }
	w.start(with("run", "--property=bugs", "--fail-on-crash", "--max-executions=20000", ample, "-o", "out")...).expect(3, "abort")
	for _, compiler := range []string{"gcc", "clang"} {
		w.start(with("validate", "--property=branches", "--cc", compiler, "out/test-suite.zip")...).expect(0, "2 of 2")
	}
	said := w.start(with("replay", "out", "--export", "tests.c")...).expect(0)
	_, command, _ := strings.Cut(said, "To run them:\n")
	build, _, _ := strings.Cut(command, " && ./regression")
	w.shell(build).expect(0)
	w.shell("./regression").expect(1)
}

func TestAForgottenLibraryIsAnError(t *testing.T) {
	w := newWorkspace(t)
	w.write("p.c", "int forgotten(int), far(void);\nint unused(void) { return far(); }\nint entry(int x) { if (x) return forgotten(x); return 0; }\n")
	w.start("run", "p.c", "--function=entry", "--quiet").expect(2, "does not define forgotten (", "--stub forgotten")
	w.start("run", "p.c", "--function=entry", "--stub=[").expect(2, "--stub")
	w.wantAllCovered(w.run("p.c", "--function=entry", "--stub=forg*", "--property=branches"), 0)
}

func TestFlagsHoldInEveryBuild(t *testing.T) {
	for flags, holds := range map[string]string{
		"-fpack-struct -fshort-enums":           "sizeof(struct { char c; int i; enum { A } e; }) == 6",
		"-m32":                                  "sizeof(long) == 4",
		"-O2 -D_FORTIFY_SOURCE=2":               "__OPTIMIZE__",
		"@flags.rsp -Wp,-DTWO=2":                "ONE + TWO == 3",
		"--sysroot=root -include rooted.h":      "ROOTED",
		"-ffreestanding -fconserve-stack":       "!__STDC_HOSTED__",
		"-funsigned-char -fplan9-extensions":    "(char)-1 > 0",
		"-funsigned-char -fno-digraphs -fwrapv": "(char)-1 > 0",
	} {
		t.Run(flags, func(t *testing.T) {
			w := newWorkspace(t)
			w.write("flags.rsp", "-DONE=1\n")
			w.write("root/usr/include/rooted.h", "#define ROOTED 1\n")
			w.write("p.c", "#include <stdlib.h>\nvoid entry(unsigned char x) { if (x == 7 + 256 * !("+holds+")) abort(); }\n")
			w.compiledWith(flags, "p.c")
			w.crashesEverywhere("--compile-commands=.", "--function=entry")
		})
	}
}

func TestOverflowIsAFindingUnlessItWraps(t *testing.T) {
	w := newWorkspace(t)
	w.write("p.c", "int entry(int x) { if (x + 100 < x) return 1; return 0; }\n")
	w.write("both.c", "int entry(int x, int y) { if (x == 2147483647) return (x + 1) / (y - 5); return 0; }\n")
	run := func(file, flag string, status int) string {
		return w.start("run", file, "--function=entry", "--property=bugs", "--fail-on-crash", "--max-executions=20000", ample,
			"--cflag="+flag, "-o", file+flag).expect(status)
	}
	run("p.c", "-fwrapv", 0)
	run("p.c", "-fno-strict-overflow", 0)
	run("p.c", "-ftrapv", 3)
	run("p.c", "-O2", 3)
	// The sanitizers run this test for its other fault.
	if said := run("both.c", "-fwrapv", 3); strings.Contains(said, "overflow") {
		t.Errorf("an overflow that wraps is reported:\n%s", said)
	}
}

func TestFlagsThatCannotBeHonouredAreNamed(t *testing.T) {
	w := newWorkspace(t)
	w.write("p.c", "int entry(int x) { if (x) return 1; return 0; }\n")
	w.compiledWith("-Wall -g -fopenmp -fexec-charset=IBM1047 -fno-digraphs -m32", "p.c")
	run := []string{"run", "--compile-commands=.", "--function=entry", "--property=branches", ample}
	w.start(run...).expect(0, "leaving out -fopenmp, which", "leaving out -fexec-charset=IBM1047 in the search", "leaving out -fno-digraphs in gcc's")
	w.start(append(run, "--data-model=LP64")...).expect(2, "-m32, which conflicts with --data-model LP64")
}

func TestCMakesPrecompiledHeadersAreRead(t *testing.T) {
	for _, compiler := range []string{"gcc", "clang"} {
		t.Run(compiler, func(t *testing.T) {
			w := newWorkspace(t)
			w.write("CMakeLists.txt", "cmake_minimum_required(VERSION 3.16)\nproject(p C)\nadd_library(p p.c)\n"+
				"target_precompile_headers(p PRIVATE <stdlib.h> common.h)\n")
			w.write("common.h", "enum { KEY = 7 };\n")
			w.write("p.c", "void entry(unsigned char x) { if (x == KEY) abort(); }\n")
			w.shell(`cmake -B build -DCMAKE_C_COMPILER="$1" -DCMAKE_BUILD_TYPE=Release -DCMAKE_EXPORT_COMPILE_COMMANDS=ON && cmake --build build`,
				compiler).expect(0)
			w.crashesEverywhere("--compile-commands=build", "--function=entry")
		})
	}
}

func TestAnInlineFunctionNeedsNoExternalDefinition(t *testing.T) {
	w := newWorkspace(t)
	w.write("twice.h", "inline int twice(int x) { return 2 * x; }\n")
	w.write("p.c", "#include <stdlib.h>\n#include \"twice.h\"\nint more(int);\nvoid entry(short x) { if (twice(more(x)) == 28) abort(); }\n")
	w.write("more.c", "#include \"twice.h\"\nint more(int x) { return twice(x); }\n")
	w.crashesEverywhere("p.c", "more.c", "--function=entry")
	w.write("alone.c", "inline int sign(int x) { if (x < 0) return -1; return 1; }\n")
	w.wantAllCovered(w.run("alone.c", "--function=sign", "--property=branches"), 0)
}

func TestOnlyTheDriverSeesLibcUnderNostdinc(t *testing.T) {
	w := newWorkspace(t)
	w.write("p.c", `#if __has_include(<stdio.h>)
#error libc
#endif
int LLVMFuzzerTestOneInput(const char *data, unsigned long size) { if (size == 3) return 1; return 0; }
`)
	w.wantAllCovered(w.run("p.c", "--cflag=-nostdinc", "--property=branches"), 0)
}
