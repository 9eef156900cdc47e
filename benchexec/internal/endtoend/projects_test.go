package endtoend

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"seltzer/benchexec/internal/finding"
	"seltzer/benchexec/internal/job"
)

// newProject copies a small project, and has CC and CXX name Seltzer: one by its command, and one by a link.
func newProject(t *testing.T) *workspace {
	w := newWorkspace(t)
	check(t, os.CopyFS(w.dir, os.DirFS(testdata("project"))))
	check(t, os.Symlink(binary, w.path("seltzer-c++")))
	w.env = append(w.env, "CC="+binary+" cc", "CXX="+w.path("seltzer-c++"))
	return w
}

func (w *workspace) sh(status int, command string, phrases ...string) {
	w.Helper()
	w.launch("sh", "-ec", command).expect(status, phrases...)
}

func (w *workspace) wantPlantedFault(stats *job.Stats) {
	w.Helper()
	if len(stats.Findings) != 1 {
		w.Fatalf("got %+v", stats)
	}
	found := stats.Findings[0]
	if found.Kind != finding.StackOverflow && found.Kind != finding.BadIndex || filepath.Base(found.File) != "names.c" || found.Line != 6 || found.Stack[0].Function != "count_records" {
		w.Errorf("found %+v", found)
	}
}

func TestEachBuildSystemGivesAProgramWhoseFaultIsFound(t *testing.T) {
	t.Parallel()
	for name, build := range map[string]struct{ command, target string }{
		"make":      {"make -f plain.mk", "./target"},
		"cmake":     {"cmake -B build -DCMAKE_BUILD_TYPE=Release && make -C build", "build/target"},
		"meson":     {"meson setup build && ninja -C build", "build/target"},
		"autotools": {"autoreconf -i && ./configure && make", "./target"},
	} {
		t.Run(name, func(t *testing.T) {
			w := newProject(t)
			w.sh(0, build.command)
			w.sh(0, "printf REC1Nx >input && "+build.target+" -v input && grep 1 log.txt")
			stats := w.until("out", hasFindings(1), "fuzz", "-o", "out", "--", build.target, "-v", "@@")
			w.wantPlantedFault(stats)
			w.start("replay", "--fail-on-crash", filepath.Join("out", stats.Findings[0].Test)).expect(3, "names.c:6")
		})
	}
}

func TestACampaignOnAHarnessGoesOnAfterAFix(t *testing.T) {
	w := newProject(t)
	const build = "$CC -fsanitize=fuzzer-no-link -c records.c names.c && $CXX -fsanitize=fuzzer harness.cc records.o names.o -o target"
	w.sh(0, build)
	stats := w.until("out", hasFindings(1), "fuzz", "-o", "out", "--", "./target")
	w.wantPlantedFault(stats)
	files, _ := filepath.Glob(w.path("out/corpus/*"))
	for _, file := range files {
		if text, _ := os.ReadFile(file); !strings.HasPrefix(string(text), "REC1") {
			t.Errorf("the harness has rejected %q", text)
		}
	}
	if _, err := os.Stat(w.path("out/test-suite")); err == nil || len(files) == 0 || !strings.Contains(w.read("out/report.html"), "read_name") {
		t.Errorf("there is a suite, or no corpus, or no page: %v", files)
	}
	w.sh(0, "./target out/corpus/*")
	w.start("replay", "out/findings/seltzer-1.bin", "out/corpus", "--fail-on-crash", "--", "./target").expect(3, "with 1 distinct finding")

	w.write("names.c", strings.Replace(w.read("names.c"), "length < size", "length < size && length < 8", 1))
	w.sh(0, build)
	suspect := w.write("out/unconfirmed/suspect", "REC1Nx")
	w.start("fuzz", "-o", "out", "--max-executions=1000", "--fail-on-crash", "--", "./target").expect(0, "Fixed:", "names.c:6")
	if _, err := os.Stat(suspect); err == nil {
		t.Error("an input that has had its verdict is still unconfirmed")
	}
	w.start("reduce", "--corpus=out/corpus", "-o", "small", "--", "./target").expect(0, "Kept")
	covered := func(corpus string) int {
		w.start("fuzz", "--property=conditions", "--corpus="+corpus, "--max-executions=1", "-o", "of-"+filepath.Base(corpus), "--", "./target").expect(0)
		stats, err := job.ReadStats(w.path("of-" + filepath.Base(corpus) + "/stats.json"))
		check(t, err)
		return stats.GoalsCovered
	}
	if small, whole := covered("small"), covered("out/corpus"); small != whole {
		t.Errorf("the reduced corpus covers %d conditions, and the whole one %d", small, whole)
	}
}

func TestACampaignTakesUpWhatAppearsInItsCorpus(t *testing.T) {
	w := newProject(t)
	w.write("locked.c", `#include <stdint.h>
#include <stdlib.h>
int is_key(const uint8_t *d, size_t n);
int LLVMFuzzerTestOneInput(const uint8_t *d, size_t n) {
    if (is_key(d, n)) abort();
    return 0;
}`)
	w.write("key.c", "#include <string.h>\nint is_key(const char *d, size_t n) { return n == 12 && memcmp(d, \"open, sesame\", n) == 0; }")
	key := w.write("key", "open, sesame")
	w.sh(0, "gcc -c key.c && $CC -fsanitize=fuzzer locked.c key.o -o target")
	stats := w.until("out", func(stats *job.Stats) bool {
		if stats.Executions > 0 {
			_ = os.Rename(key, w.path("out/corpus/from-another-run")) // It may be there already.
		}
		return len(stats.Findings) > 0
	}, "fuzz", "-o", "out", "--", "./target")
	if len(stats.Findings) != 1 || !strings.Contains(strings.Join(stats.Warnings, "\n"), "neither searched nor counted in the coverage: is_key") {
		t.Errorf("got %+v", stats)
	}
}

func TestAProgramOfAnotherCompilerGetsTheRemedy(t *testing.T) {
	w := newProject(t)
	w.sh(0, "gcc main.c records.c names.c -o target")
	w.start("fuzz", "--", "./target", "@@").expect(2, `CC="seltzer cc"`)
	w.write("bad.c", "int main(void) { return }")
	w.sh(1, "$CC -c bad.c", "expected expression")
}

func TestAReadThatAProgramGivesUpUnderAddressSanitizerIsNoFinding(t *testing.T) {
	w := newProject(t)
	w.sh(0, "$CC -fsanitize=fuzzer '"+testdata("reads-words.c")+"' -o words")
	w.sh(0, "'"+binary+"' fuzz --max-executions 20000 -o out -- ./words", "2 of 2 branches", "Found:    nothing")
}

func TestTheSearchAndItsProofsRunWhatTheLinkerAndTheLoaderChose(t *testing.T) {
	w := newProject(t)
	w.write("library.c", "int limit(void) { return 0; }\nint is_large(int byte) { return limit() && byte > limit(); }")
	w.write("program.cc", `#include <fstream>
#include <unistd.h>
static char text[1 << 20];
extern "C" {
int is_large(int);
int limit(void) { return 100; }
pid_t __real_getppid(void);
pid_t __wrap_getppid(void) { return -1 - __real_getppid(); }
}
int main(int, char **arguments) {
    std::ifstream(arguments[1]).read(text + 500000, 100000);
    if (getppid() < 0 && is_large(text[500000])) __builtin_trap();
}`)
	w.sh(0, `$CC -shared -fPIC -fsanitize=fuzzer -Wl,--no-undefined library.c -o liblimit.so
		$CXX --std c++17 program.cc -Wl,--wrap=getppid -L. -llimit -Wl,-rpath,"$PWD" -o target`)
	stats := w.until("out", hasFindings(1), "fuzz", "--property=conditions", "-o", "out", "--", "./target", "@@")
	if len(stats.Findings) != 1 || stats.Findings[0].Line != 12 {
		t.Errorf("got %+v", stats)
	}
}
