package endtoend

import (
	"crypto/sha1"
	"fmt"
	"os"
	"strings"
	"testing"
)

// harness returns the text of one with a body.
func harness(body string) string {
	return "#include <stdint.h>\n#include <stdlib.h>\n#include <string.h>\n" +
		"int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {\n" + body + "\nreturn 0;\n}\n"
}

func TestEverySeedIsRunWhateverTheirSize(t *testing.T) {
	w := newWorkspace(t)
	const seeds = 30
	var cases strings.Builder
	for i := range seeds {
		mark := fmt.Sprintf("%08d", 7919*(i+1))
		w.write(fmt.Sprint("seeds/", i), mark+strings.Repeat(".", 1<<20-len(mark)))
		fmt.Fprintf(&cases, "if (size >= 8 && !memcmp(data, %q, 8)) return 0;\n", mark)
	}
	stats := w.run(w.write("marks.c", harness(cases.String())), "--corpus=seeds", "--memory-limit=200MB", "--max-executions=1", "--property=branches")
	if w.wantAllCovered(stats, 0); stats.Seeds != seeds || stats.SeedsLeft != 0 {
		t.Errorf("%d of %d seeds are left", stats.SeedsLeft, stats.Seeds)
	}
}

func TestALongStringGrowsAndItsTailIsEdited(t *testing.T) {
	t.Parallel()
	const tail = "if (size > 20000 && size < 30000 && data[size - 1] == '!') abort();"
	for name, text := range map[string]string{
		"string": harness(tail),
		"values": "#include <stdlib.h>\nunsigned __VERIFIER_nondet_uint(void); unsigned char __VERIFIER_nondet_uchar(void);\n" +
			"static unsigned char data[30000];\nint main(void) { unsigned size = __VERIFIER_nondet_uint(); if (size > 30000) return 0;\n" +
			"for (unsigned i = 0; i < size; i++) data[i] = __VERIFIER_nondet_uchar();\n" + tail + "}\n",
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorkspace(t)
			w.write("seeds/long", strings.Repeat("x", 20000))
			words := []string{w.write("tail.c", text), "--strategy=mutate", "--property=branches"}
			if name == "string" {
				words = append(words, "--corpus=seeds", "--max-len=30000")
			}
			w.wantAllCovered(w.run(words...), 1)
		})
	}
}

func TestEachStageOfTheLoopSolvesWhatItIsFor(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct{ strategy, body string }{
		"substitution": {"mutate", `if (size >= 12 && !memcmp(data, "seltzer!", 8) && *(const uint32_t *)(data + 8) == 0xfeedc0de) abort();`},
		"descent":      {"mutate", "if (size >= 4 && *(const uint32_t *)data * 7ull + 11 == 7ull * 987654321 + 11) abort();"},
		"widening":     {"mutate", "if (size > 0 && data[0] == 'w') { volatile int n = 0; while (n < 5000000) n++; abort(); }"},
		"slow start":   {"mutate", "for (volatile long n = size > 0 ? data[0] / 255 * 3000000L + 3 : 3, all = n; n > 0; n--) if (all - n > 2000000) abort();"},
		"solver":       {"auto", "if (size >= 4 && (*(const uint32_t *)data * 2654435761u ^ 0x5bd1e995) == 0x12345678) abort();"},
		"paper":        {"paper", "if (size >= 2 && data[0] + 3 * data[1] == 700) abort();"},
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorkspace(t)
			w.wantAllCovered(w.run(w.write("stage.c", harness(c.body)), "--property=branches", "--max-len=16", "--strategy", c.strategy), 1)
		})
	}
}

func TestTheSolverGetsAWindowOnALongString(t *testing.T) {
	w := newWorkspace(t)
	w.write("seeds/long", strings.Repeat("x", 5000))
	body := "if (size != 5000 || data[4999] != 'x') return 0;\nif ((*(const uint32_t *)data * 2654435761u ^ 0x5bd1e995) == 0x12345678) abort();"
	w.wantAllCovered(w.run(w.write("window.c", harness(body)), "--corpus=seeds", "--property=branches", "--strategy=solve"), 1)
}

func TestAKilledRunLeavesItsCorpusAndFindings(t *testing.T) {
	w := newWorkspace(t)
	file := w.write("killed.c", harness(`if (size > 0 && data[0] == '!') abort();
if (size >= 8 && !memcmp(data, "seltzer!", 8)) return 0;`))
	p := w.start("run", file, ample, "--property=bugs", "--jobs=2")
	w.waitFor("a finding and all branches", func() bool {
		text, _ := os.ReadFile(w.path("stats.json"))
		return strings.Contains(string(text), "seltzer-1.bin") && w.stats().GoalsCovered == w.stats().GoalsTotal
	})
	check(t, p.Process.Kill())
	p.expect(-1)
	files, err := os.ReadDir(w.path("corpus"))
	check(t, err)
	for _, entry := range files {
		if name := entry.Name(); name[0] != '.' && name != fmt.Sprintf("%x", sha1.Sum([]byte(w.read("corpus/"+name)))) {
			t.Errorf("%s is not named by its hash", name)
		}
	}
	// Only the finding's branch is not in the corpus.
	check(t, os.RemoveAll(w.path("test-suite")))
	if stats := w.run(file, "--max-executions=1"); stats.GoalsCovered != stats.GoalsTotal-1 || len(stats.Findings) != 1 {
		t.Errorf("the next run has %d of %d branches, and %v", stats.GoalsCovered, stats.GoalsTotal, stats.Findings)
	}
}

func TestEachOfManyCrashesIsAFinding(t *testing.T) {
	w := newWorkspace(t)
	const crashes = 300
	body := "if (size >= 2) switch (data[0] << 8 | data[1]) {\n"
	for i := range crashes {
		body += fmt.Sprintf("case %d: *(volatile int *)0 = %[1]d;\n", i)
	}
	w.wantAllCovered(w.run(w.write("many.c", harness(body+"}")), "--property=branches"), crashes)
}
