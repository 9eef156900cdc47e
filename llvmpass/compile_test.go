package llvmpass

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
)

const harness = "#include <harness.h>\n"

// sourceOf writes files, given as names and texts in turn, and returns the source of those that are C.
func sourceOf(t *testing.T, folder string, namesAndTexts ...string) Source {
	t.Helper()
	src := Source{DataModel: LP64, Includes: []string{"testdata"}}
	for file := range slices.Chunk(namesAndTexts, 2) {
		path := filepath.Join(folder, file[0])
		writeFile(t, path, file[1])
		if filepath.Ext(path) != ".h" {
			src.Files = append(src.Files, path)
		}
	}
	return src
}

func writeFile(t *testing.T, path, text string) {
	t.Helper()
	if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o700), os.WriteFile(path, []byte(text), 0o700)); err != nil {
		t.Fatal(err)
	}
}

func expectProgramError(t *testing.T, err error, want string) {
	t.Helper()
	if _, ok := errors.AsType[*ProgramError](err); !ok || !strings.Contains(err.Error(), want) {
		t.Errorf("got %v, want a ProgramError with %q", err, want)
	}
}

func TestSeveralFilesMakeOneProgram(t *testing.T) {
	t.Parallel()
	src := sourceOf(t, t.TempDir(),
		"lib.c", "#include \"lib.h\"\nstatic int own(void) { return 1; }\nint f(int x) { if (x) shared = BASE; return own(); }\n"+
			"int unused(int x) { while (x) x--; }",
		"lib.h", "int shared, f(int);",
		"main.c", harness+"#include <resolv.h>\n#include \"lib.h\"\nstatic int own(void) { return 2; }\n"+
			"int main(void) { SHOW(f(1)), SHOW(own()), SHOW(shared), SHOW(ns_get16(\"\\1\\2\")); }")
	src.Defines, src.Libraries = []string{"BASE=40 + 2"}, []string{"resolv"}
	for _, clang := range []string{"clang-14", "clang-19"} {
		build := must(compile(t, clang, src))(t)
		if build.Program.Branches() != 4 || build.Goals[1].File != src.Files[0] || len(build.Undefined) > 0 {
			t.Errorf("%s: goals %v, undefined %v", clang, build.Goals, build.Undefined)
		}
		for _, path := range []string{build.Path, must(build.Optimized(t.Context(), nil))(t)} {
			s := start(t, build, path, false)
			s.expectShown(s.run(), 1, 2, 42, 258)
		}
	}
}

func TestOddPathsAndEncodings(t *testing.T) {
	harnessFolder := must(filepath.Abs("testdata"))(t)
	t.Chdir(t.TempDir())
	const folder = `-o "it's" é,$x`
	for text, want := range map[string]int64{
		"\uFEFF" + harness + "main() {\r\n SHOW(sizeof \"é\");\r\n}\r\n": 3,
		harness + "main() { SHOW((unsigned char)\"\xe9\"[0]); }":         0xe9,
	} {
		src := sourceOf(t, folder, "-p @.c", text)
		src.Includes = []string{harnessFolder}
		build := must(must(FindToolchain(t.Context(), ""))(t).Compile(t.Context(), src, folder))(t)
		s := start(t, build, build.Path, false)
		s.expectShown(s.run(), want)
	}
}

func TestPreprocessedTextMayUsePredefinedNames(t *testing.T) {
	t.Parallel()
	src := sourceOf(t, t.TempDir(), "p.i", "int linux, unix; main() { if (linux) return unix; }")
	if got := must(compile(t, "", src))(t).Program.Branches(); got != 2 {
		t.Errorf("%d branches", got)
	}
}

func TestMarksThatClangRefusesAreLeftOut(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		text             string
		marked, branches int
	}{
		{`main(int n) { char s[1 ? 2 : 3] = "a"; if (n) return n ? 1 : 2; }`, 3, 2},
		{`main(int n) <% if (n) <% return 1; %> %> int f(int n) { if (n) <% n++; %> else n--; }`, 0, 4},
	} {
		build := must(compile(t, "", sourceOf(t, t.TempDir(), "p.c", c.text)))(t)
		if len(build.Goals) != c.marked || build.Program.Branches() != c.branches {
			t.Errorf("%s: %d marked goals, %d branches", c.text, len(build.Goals), build.Program.Branches())
		}
	}
}

func TestFaultyProgramsGetAClearError(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		files     []string
		libraries []string
		want      string
	}{
		{[]string{"p.c", "int main(void) {\n  if (1)   return lost;\n}"}, nil, "p.c:2:19: error: use of undeclared identifier 'lost'\n"},
		{[]string{"p.c", harness + "main() {\n  if (1)   return lost;\n}"}, nil, "if (1)   return lost;"},
		{[]string{"p.c", "int main(void) {"}, nil, "error: expected '}'"},
		{[]string{"p.c", "int f(void) { return 0; }"}, nil, "p.c: there is no function main"},
		{[]string{"p.c", ""}, nil, "p.c: there is no function main"},
		{[]string{"p.c", "main() {}", "q.c", "main() {}"}, nil, "multiply defined"},
		{[]string{"p.c", `main() { __asm__("nonsense"); }`}, nil, "invalid instruction"},
		{[]string{"p.c", "main() {}"}, []string{"lost"}, "cannot find -llost"},
		{[]string{"p.c", "main() {}"}, []string{"m -o x"}, "not the name of a library"},
		{nil, nil, "no source file"},
	} {
		src := sourceOf(t, t.TempDir(), c.files...)
		src.Libraries = c.libraries
		_, err := compile(t, "", src)
		expectProgramError(t, err, c.want)
	}
}

func TestCancelledBuildIsNotTheProgramsFault(t *testing.T) {
	t.Parallel()
	toolchain := must(FindToolchain(t.Context(), ""))(t)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := toolchain.Compile(ctx, sourceOf(t, t.TempDir(), "p.c", "main() {}"), t.TempDir()); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestBundleBuildsTheSameProgramWithoutItsFiles(t *testing.T) {
	t.Parallel()
	src := sourceOf(t, t.TempDir(), "p.c", harness+"main() { if (!lost()) SHOW((unsigned char)\"\xe9\"[0]); }")
	original := must(compile(t, "", src))(t)
	data := must(original.Bundle())(t)
	if again := must(must(compile(t, "", src))(t).Bundle())(t); !bytes.Equal(data, again) {
		t.Error("one program gives two bundles")
	}
	if err := os.Remove(src.Files[0]); err != nil {
		t.Fatal(err)
	}
	copied := must(original.toolchain.CompileBundle(t.Context(), data, t.TempDir()))(t)
	if !reflect.DeepEqual(copied.Program, original.Program) || !slices.Equal(copied.Undefined, []string{"lost"}) {
		t.Errorf("got %+v, want %+v", copied, original)
	}
	s := start(t, copied, copied.Path, false)
	s.expectShown(s.run(), 0xe9)
}

func TestBundlesAreChecked(t *testing.T) {
	t.Parallel()
	toolchain := must(FindToolchain(t.Context(), ""))(t)
	for want, damage := range map[string]func(*bundle){
		"has format 2":                 func(b *bundle) { b.Format++ },
		"unknown data model":           func(b *bundle) { b.DataModel = "-m16" },
		"claims 1000 goals":            func(b *bundle) { b.Goals = 1000 },
		"more than the limit":          func(b *bundle) { b.Units = make([][]byte, maxUnits+1) },
		"not the name of a library":    func(b *bundle) { b.Libraries = []string{"../x"} },
		"not the name of a C function": func(b *bundle) { b.Undefined = []string{"a,b"} },
		"chooses a dialect":            func(b *bundle) { b.setFlags(0, []string{"-fpass-plugin=x.so"}) },
		"does not compile":             func(b *bundle) { b.Units[0] = []byte("}") },
	} {
		b := bundle{Format: bundleFormat, DataModel: LP64, Units: [][]byte{[]byte("main() {}")}}
		damage(&b)
		_, err := toolchain.CompileBundle(t.Context(), must(json.Marshal(b))(t), t.TempDir())
		expectProgramError(t, err, want)
	}
	_, err := toolchain.CompileBundle(t.Context(), []byte(`{"format": 1`), t.TempDir())
	expectProgramError(t, err, "damaged")
}
