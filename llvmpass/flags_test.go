package llvmpass

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"seltzer/fuzz/goal"
)

func TestTheLastWordOnOverflowCounts(t *testing.T) {
	for flags, want := range map[string]string{
		"-fno-strict-overflow":                   "-fwrapv",
		"-fno-strict-overflow -fstrict-overflow": "",
		"-fwrapv -fno-wrapv":                     "",
		"-fwrapv -ftrapv":                        "-ftrapv",
		"-ftrapv -fwrapv":                        "-fwrapv",
		"-ftrapv -fno-trapv":                     "",
	} {
		if got := strings.Join(settleOverflow(strings.Fields(flags)), " "); got != want {
			t.Errorf("%s gives %q, want %q", flags, got, want)
		}
	}
}

func TestOnlyFilesThatWrapLoseTheirOverflowGoals(t *testing.T) {
	t.Parallel()
	src := sourceOf(t, t.TempDir(), "a.c", "int f(int x) { return x + 1; }", "b.c", "int f(int); int main(int n) { return f(n + 1); }")
	src.Wanted = goal.Bugs.Wanted
	for _, clang := range []string{"clang-14", "clang-19"} {
		src.OwnFlags = map[string][]string{}
		for i, file := range src.Files {
			src.OwnFlags[file] = []string{"-fwrapv"}
			kinds := must(compile(t, clang, src))(t).Program.Kinds
			if got := len(slices.DeleteFunc(kinds, func(kind goal.Kind) bool { return kind != goal.Overflow })); got != 1-i {
				t.Errorf("%s: %d overflow goals where %d of 2 files wrap", clang, got, i+1)
			}
		}
	}
}

func TestOptimizationAddsNoGoalsFromTheSystemsHeaders(t *testing.T) {
	t.Parallel()
	src := sourceOf(t, t.TempDir(), "p.c", "#include <ctype.h>\nint main(int n) { return tolower(n); }")
	src.Flags = []string{"-O2"}
	if got := must(compile(t, "", src))(t).Program.Branches(); got != must(compile(t, "", Source{Files: src.Files, DataModel: LP64}))(t).Program.Branches() {
		t.Errorf("-O2 gives %d branches", got)
	}
}

func TestNoFlagChoosesAFileToWrite(t *testing.T) {
	t.Parallel()
	src, outside := sourceOf(t, t.TempDir(), "p.c", "int main(void) { return 0; }"), t.TempDir()
	for _, flag := range []string{"-fproc-stat-report=", "-foptimization-record-file=", "-ftime-trace=", "-MJ", "-Wp,-MD,"} {
		src.Flags = append(src.Flags, flag+filepath.Join(outside, "written"))
	}
	must(compile(t, "", src))(t)
	if written := must(os.ReadDir(outside))(t); len(written) > 0 {
		t.Errorf("the compiler wrote %v", written)
	}
}

func TestAStrictProgramDefinesWhatItCanReach(t *testing.T) {
	t.Parallel()
	src := sourceOf(t, t.TempDir(), "p.c", `extern int level; int log_it(void), far(void), maybe(void) __attribute__((weak));
int unused(void) { return far(); }
int main(void) { if (maybe) reach_error(); __VERIFIER_odd(); return log_it() + level; }`)
	src.Strict = true
	_, err := compile(t, "", src)
	expectProgramError(t, err, "does not define level, log_it (")
	src.Stubs = []string{"log_*"}
	_, err = compile(t, "", src)
	expectProgramError(t, err, "does not define level (")
	src.Stubs = append(src.Stubs, "level")
	must(compile(t, "", src))(t)
}

func TestInlineFunctionsNeedNoExternalDefinition(t *testing.T) {
	t.Parallel()
	src := sourceOf(t, t.TempDir(),
		"lib.h", `inline int shared(int x) { if (x) return 1; return 0; }
inline int proper(int x) { if (x) return 2; return 0; }
inline int unused(int x) { if (x) return 3; return 0; }
__attribute__((pure)) __inline int (wrapped)(void) { return 4; }
inline int (*chooser(void))(void) { return wrapped; }`,
		"a.c", harness+"#include \"lib.h\"\nint b(void);\nint main(void) { SHOW(shared(1)), SHOW(proper(1)), SHOW(chooser()()), SHOW(b()); }",
		"b.c", "#include \"lib.h\"\nextern int proper(int);\nint b(void) { return shared(1) + proper(1); }")
	src.Strict = true
	for _, clang := range []string{"clang-14", "clang-19"} {
		build := must(compile(t, clang, src))(t)
		if got := build.Program.Branches(); got != 4 {
			t.Errorf("%s: %d branches", clang, got)
		}
		s := start(t, build, build.Path, false)
		s.expectShown(s.run(), 1, 2, 4, 3)
	}
}
