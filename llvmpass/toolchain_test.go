package llvmpass

import (
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"seltzer/fuzz/system/child"
)

// isolateCache gives the test an empty cache and an empty TMPDIR.
func isolateCache(t *testing.T) {
	t.Setenv("XDG_CACHE_HOME", t.TempDir())
	t.Setenv("TMPDIR", t.TempDir())
}

// loggedClang returns a script that stands for clang-14, and a function that counts its calls.
func loggedClang(t *testing.T) (string, func() int) {
	script := filepath.Join(t.TempDir(), "clang")
	writeFile(t, script, "#!/bin/sh\necho >>\"$0.log\"\nexec clang-14 \"$@\"\n")
	return script, func() int { return len(must(os.ReadFile(script + ".log"))(t)) }
}

// tinyPart builds in an instant, where the pass takes many seconds.
func tinyPart(text string) *part {
	p := &part{files: []sourceFile{{"runtime/tiny.c", text}}, flags: []string{"-x", "c", "-c"}, remedy: "mend it"}
	return p.named("tiny", ".o")
}

func TestParseDataModel(t *testing.T) {
	if model, err := ParseDataModel(" ilp32 "); model != ILP32 || err != nil || model.PointerBits() != 32 {
		t.Errorf("got %q, %v", model, err)
	}
	if _, err := ParseDataModel("LLP64"); err == nil || !strings.Contains(err.Error(), `"LLP64"`) {
		t.Errorf("got %v", err)
	}
}

func TestSearchPassesOverClangsThatCannotBuildThePass(t *testing.T) {
	isolateCache(t)
	folder := t.TempDir()
	writeFile(t, folder+"/clang", "#!/bin/sh\necho clang version 13.0.1\n")
	writeFile(t, folder+"/clang-18", "#!/bin/sh\necho clang version 18.1.3\n")
	writeFile(t, folder+"/cc", "#!/bin/sh\necho gcc 12.2.0\n")
	if err := os.Symlink(must(exec.LookPath("clang-14"))(t), folder+"/clang-14"); err != nil {
		t.Fatal(err)
	}
	t.Setenv("PATH", folder)
	if found := must(FindToolchain(t.Context(), ""))(t); found.Clang != folder+"/clang-14" || found.Prepared(LP64) {
		t.Errorf("found %+v", found)
	}
	_, err := must(FindToolchain(t.Context(), "clang-18"))(t).obtain(t.Context(), passPart())
	if err == nil || !strings.Contains(err.Error(), "apt-get install llvm-18-dev") {
		t.Errorf("without headers: %v", err)
	}
	for name, want := range map[string]string{"clang": "is clang 13.0.1", "cc": "is not clang", "clang-17": "not found"} {
		if _, err := FindToolchain(t.Context(), name); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v", name, err)
		}
	}
	t.Setenv("PATH", t.TempDir())
	if _, err := FindToolchain(t.Context(), ""); err == nil || !strings.Contains(err.Error(), "apt-get install clang") {
		t.Errorf("without clang: %v", err)
	}
}

func TestWarmBuildStartsClangOnce(t *testing.T) {
	clang, calls := loggedClang(t)
	src := sourceOf(t, t.TempDir(), "p.c", "main(int n) { if (n) return 1; }")
	must(compile(t, clang, src))(t)
	cold := calls()
	must(compile(t, clang, src))(t)
	if warm := calls() - cold; warm != 1 {
		t.Errorf("clang started %d times", warm)
	}
}

func TestUpdatedClangIsAskedAgain(t *testing.T) {
	isolateCache(t)
	clang := filepath.Join(t.TempDir(), "clang")
	for _, version := range []string{"18.1.3", "18.1.10"} {
		writeFile(t, clang, "#!/bin/sh\necho Ubuntu clang version "+version+"\n")
		if got := must(FindToolchain(t.Context(), clang))(t).Version; got != version {
			t.Errorf("got %s, want %s", got, version)
		}
	}
}

func TestRunsThatStartTogetherBuildOnce(t *testing.T) {
	isolateCache(t)
	clang, calls := loggedClang(t)
	toolchain := must(FindToolchain(t.Context(), clang))(t)
	before := calls()
	var group sync.WaitGroup
	for range 8 {
		group.Go(func() {
			if path, err := toolchain.obtain(t.Context(), tinyPart("int x;")); err != nil || !exists(path) {
				t.Errorf("got %q, %v", path, err)
			}
		})
	}
	group.Wait()
	if builds := calls() - before; builds != 1 {
		t.Errorf("built %d times", builds)
	}
	if toolchain.has(tinyPart("int y;")) {
		t.Error("other sources find the same file")
	}
	broken := tinyPart("}")
	if _, err := toolchain.obtain(t.Context(), broken); err == nil || !strings.Contains(err.Error(), "mend it") || toolchain.has(broken) {
		t.Errorf("a failed build gives %v", err)
	}
}

func TestWithoutAHomeTheCacheIsAPrivateTemporaryFolder(t *testing.T) {
	isolateCache(t)
	t.Setenv("XDG_CACHE_HOME", "")
	t.Setenv("HOME", "")
	toolchain, p := must(FindToolchain(t.Context(), "clang-14"))(t), tinyPart("int x;")
	if path := must(toolchain.obtain(t.Context(), p))(t); !strings.HasPrefix(path, os.TempDir()) {
		t.Errorf("built %s", path)
	}
	if err := os.Chmod(toolchain.cache.temporary, 0o777); err != nil {
		t.Fatal(err)
	}
	if _, err := toolchain.obtain(t.Context(), p); err == nil || !strings.Contains(err.Error(), "set XDG_CACHE_HOME") {
		t.Errorf("a folder that others can write gives %v", err)
	}
}

func TestCopyOfTheCacheServesAsPrebuiltAndPinsItsClang(t *testing.T) {
	isolateCache(t)
	toolchain, p := must(FindToolchain(t.Context(), "clang-14"))(t), tinyPart("int x;")
	built := must(toolchain.obtain(t.Context(), p))(t)
	toolchain.cache.prebuilt = t.TempDir()
	shipped := filepath.Join(toolchain.cache.prebuilt, "clang-14.9.9")
	if err := os.Rename(filepath.Dir(built), shipped); err != nil {
		t.Fatal(err)
	}
	if got := must(toolchain.obtain(t.Context(), p))(t); got != filepath.Join(shipped, p.name) {
		t.Errorf("got %s", got)
	}
	if names := candidates("", toolchain.cache); !slices.Equal(names, []string{"clang-14"}) {
		t.Errorf("the candidates are %v", names)
	}
}

func TestEachLinkersMessagesNameTheUndefinedSymbols(t *testing.T) {
	t.Parallel()
	folder := t.TempDir()
	src := sourceOf(t, folder, "p.c", "extern int data; main() { return f() + f() + f() + f() + f() + f() + f() + data; }")
	for _, linker := range []string{"bfd", "gold"} {
		command := child.Command{Path: "gcc", Args: []string{"-w", "-fuse-ld=" + linker, src.Files[0], "-o", folder + "/p"}}
		if got := UndefinedSymbols(command.Run(t.Context())); !slices.Equal(got, []string{"data", "f"}) {
			t.Errorf("%s: got %v", linker, got)
		}
	}
}
