package endtoend

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"seltzer/benchexec/internal/job"
)

// until ends a command with Ctrl-C once the stats.json of a folder shows something, unless it ends by itself first.
func (w *workspace) until(folder string, shows func(*job.Stats) bool, words ...string) *job.Stats {
	w.Helper()
	path := w.path(filepath.Join(folder, job.StatsFile))
	_ = os.Remove(path) // An earlier run's would show it at once.
	p := w.start(words...)
	w.waitFor(fmt.Sprint(words), func() bool {
		stats, err := job.ReadStats(path)
		return err == nil && (stats.StopReason != job.Running || shows(stats))
	})
	_ = p.Process.Signal(os.Interrupt) // It may have ended.
	_ = p.Wait()
	stats, err := job.ReadStats(path)
	check(w.T, err)
	return stats
}

func hasFindings(count int) func(*job.Stats) bool {
	return func(stats *job.Stats) bool { return len(stats.Findings) >= count }
}

// TestEachKindOfFindingIsFoundAndNoOther runs programs whose faults are at the lines marked FAULT. The table has their number.
func TestEachKindOfFindingIsFoundAndNoOther(t *testing.T) {
	t.Parallel()
	table, err := os.ReadFile(testdata("findings/findings.tsv"))
	check(t, err)
	for _, row := range strings.Split(strings.TrimRight(string(table), "\n"), "\n")[1:] {
		fields := strings.Split(row, "\t")
		t.Run(fields[0], func(t *testing.T) {
			w, file := newWorkspace(t), testdata("findings/"+fields[0])
			faults, _ := strconv.Atoi(fields[1])
			stats := w.until(".", func(stats *job.Stats) bool {
				return faults > 0 && len(stats.Findings) >= faults || faults == 0 && stats.GoalsCovered == stats.GoalsTotal && stats.Executions > 0
			}, slices.Concat([]string{"run", ample, file}, strings.Fields(fields[2]))...)
			text, err := os.ReadFile(file)
			check(t, err)
			lines := strings.Split(string(text), "\n")
			for _, found := range stats.Findings {
				if strings.Contains(string(text), "// FAULT") && !strings.Contains(lines[max(found.Line, 1)-1], "// FAULT") {
					t.Errorf("%v is at no marked line", found)
				}
			}
			if len(stats.Findings) != faults || faults == 0 && stats.GoalsCovered != stats.GoalsTotal {
				t.Errorf("want %d findings, got %v and %d of %d branches", faults, stats.Findings, stats.GoalsCovered, stats.GoalsTotal)
			}
		})
	}
}

func TestAFailedAllocationGivesNoVerdict(t *testing.T) {
	w := newWorkspace(t)
	file := w.write("a.c", `#include <stdlib.h>
unsigned long __VERIFIER_nondet_ulong(void);
int main(void) {
    unsigned long size = __VERIFIER_nondet_ulong();
    if (size == 0) return 0;
    char *block = malloc(size);
    block[0] = 1;
    free(block);
    return 0;
}`)
	if stats := w.run(file, "--property=memory", "--max-executions=20000"); stats.Verdict != "" || len(stats.Findings) > 0 {
		t.Errorf("got %+v", stats)
	}
	w.write("huge.xml", "<testcase><input>9000000000000</input></testcase>")
	if said := w.start("replay", file, "--property=memory", "--fail-on-crash", "huge.xml").expect(0); strings.Contains(said, "null pointer") {
		t.Error(said)
	}
}

func TestFindingsCanBeAcceptedOrSwitchedOff(t *testing.T) {
	w := newWorkspace(t)
	text, err := os.ReadFile(testdata("findings/two-callers.c"))
	check(t, err)
	w.write("a.c", string(text))
	w.write("seeds/ping", "\xa5\x01x")
	w.write("more/route", "\xa5\x02v45678")
	run := func(status int, output string, flags ...string) string {
		return w.start(slices.Concat([]string{"run", "a.c", ample, "--max-executions=1", "--corpus=seeds", "--fail-on-crash", "-o", output}, flags)...).expect(status)
	}
	run(3, "first")
	var log struct {
		Runs []struct {
			Results []struct{ Stacks []struct{ Frames []any } }
		}
	}
	if check(t, json.Unmarshal([]byte(w.read("first/findings.sarif")), &log)); len(log.Runs[0].Results[0].Stacks[0].Frames) != 3 {
		t.Errorf("the log has %+v", log)
	}
	w.write("a.c", "// Each line has moved.\n"+string(text))
	if said := run(0, "second", "--known=first/findings"); !strings.Contains(said, "(known)") {
		t.Error(said)
	}
	if said := run(3, "third", "--known=first", "--corpus=more"); !strings.Contains(said, "called from route") {
		t.Error(said)
	}
	run(0, "fourth", "--ignore=heap-buffer-overflow")
	w.start("run", "a.c", "--ignore=leeks").expect(2, "no kind of finding", "leak")
	w.start("replay", "a.c", "seeds", "more/route", "--fail-on-crash").expect(3, "2 of 2 tests failed, with 2 distinct findings")
}

func TestAFindingIsShrunk(t *testing.T) {
	w := newWorkspace(t)
	w.write("a.c", `#include <stdint.h>
#include <stdlib.h>
int LLVMFuzzerTestOneInput(const uint8_t *d, size_t n) {
    uint32_t last = 0;
    for (size_t i = 0; i < n; i++)
        if ((last = last << 8 | d[i]) == 0x424f4f4d) abort();
    return 0;
}`)
	w.write("seeds/long", strings.Repeat("some text ", 150)+"BOOM"+strings.Repeat(" and more", 150))
	w.run("a.c", "--corpus=seeds", "--max-executions=1")
	if got := w.read("findings/seltzer-1.bin"); got != "BOOM" {
		t.Errorf("%d bytes are left: %.40q", len(got), got)
	}
}

func TestDeepNestingCompiles(t *testing.T) {
	w := newWorkspace(t)
	const depth = 5000
	file := w.write("a.c", "int __VERIFIER_nondet_int(void);\nint main(void) { if ("+strings.Repeat("(", depth)+"__VERIFIER_nondet_int()"+strings.Repeat(")", depth)+") return 1; }")
	if stats := w.run(file); stats.GoalsCovered != 2 {
		t.Errorf("got %+v", stats)
	}
}
