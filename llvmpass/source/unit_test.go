package source

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func load(t *testing.T, p Preprocessor, file string) *Unit {
	t.Helper()
	p.Scratch = t.TempDir()
	units, err := p.LoadAll(t.Context(), []string{file})
	if err != nil {
		t.Fatal(err)
	}
	if left, _ := os.ReadDir(p.Scratch); len(left) > 0 {
		t.Errorf("left behind: %v", left)
	}
	return units[0]
}

func TestPlainTextNeedsNoCompiler(t *testing.T) {
	file := write(t, filepath.Join(t.TempDir(), "p.i"), "# 70 \"old.c\"\n#pragma pack(1)\nf(a) { if (a) ; }\n")
	if got := mark(t, AllBranches, load(t, Preprocessor{}, file)).Goals[1]; got != (Goal{file, 3, 8, Then, "f"}) {
		t.Errorf("got %v", got)
	}
}

func TestGoalsLieInTheUsersOwnFiles(t *testing.T) {
	t.Chdir(t.TempDir())
	const folder = `-it's "é" \ here`
	if err := os.MkdirAll(folder+"/more", 0o700); err != nil {
		t.Fatal(err)
	}
	write(t, folder+"/beside.h", "#define CHECK(x) if (x) return 1\n")
	header, _ := filepath.Abs(write(t, folder+"/more/found.h", "\nint g(int a) { return a ? 1 : 2; }\n"))
	file := write(t, folder+"/p.c", strings.Join([]string{
		"\uFEFF#include \"beside.h\"",
		"#include <found.h>",
		"#line 900 \"generator.y\"",
		"int f(int a) {",
		"\t/* gap */   a = LONG_NAME;   while (a) a--;",
		"#if LONG_NAME != 7",
		"    if (a) a++;",
		"#endif",
		"    CHECK(a); return \"\xe9\"[0]; }",
	}, "\r\n"))
	want := []Goal{
		{}, {header, 2, 25, TrueArm, "g"}, {header, 2, 25, FalseArm, "g"}, {file, 5, 31, LoopBody, "f"}, {file, 5, 31, AfterLoop, "f"},
		{file, 9, 5, Then, "f"}, {file, 9, 5, Else, "f"},
	}
	for _, compiler := range []string{"clang-14", "clang-19", "gcc"} {
		p := Preprocessor{Compiler: compiler, Includes: []string{folder + "/more"}, Defines: []string{"LONG_NAME=7"}}
		marked := mark(t, AllBranches, load(t, p, file))
		if !slices.Equal(marked.Goals, want) {
			t.Errorf("%s:\n got %v\nwant %v", compiler, marked.Goals, want)
		}
		if !strings.Contains(marked.Texts[0], "\"\xe9\"") {
			t.Errorf("%s: the bytes of a literal changed", compiler)
		}
	}
}

func TestFaultsOfAFileAreProgramErrors(t *testing.T) {
	file := write(t, filepath.Join(t.TempDir(), "p.c"), "\n#include \"lost.h\"\n")
	for _, c := range []struct {
		file, want string
		defines    []string
	}{
		{file, file + ":2:10: fatal error: 'lost.h' file not found", nil},
		{file, `"=1" does not define a macro`, []string{"=1"}},
		{file + "c", file + "c: no such file", nil},
	} {
		_, err := Preprocessor{Compiler: "clang", Defines: c.defines, Scratch: t.TempDir()}.LoadAll(t.Context(), []string{c.file})
		if _, ok := errors.AsType[*ProgramError](err); !ok || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %s", err, c.want)
		}
	}
}
