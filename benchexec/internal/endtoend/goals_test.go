package endtoend

import (
	"encoding/json"
	"os"
	"strings"
	"testing"

	"seltzer/benchexec/internal/replay"
	"seltzer/fuzz"
	"seltzer/llvmpass"
	"seltzer/witnesses"
)

// validate does `seltzer validate` on the workspace's suite.
func (w *workspace) validate(words ...string) (result replay.Result) {
	w.Helper()
	output := w.start(append(append([]string{"validate", "--json"}, words...), witnesses.ZipName)...).expect(0)
	check(w.T, json.Unmarshal([]byte(output), &result))
	return result
}

func TestEachKindOfCoverageHasItsOwnGoalsAndSuite(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		property     string
		goals, tests int
	}{{"branches", 2, 2}, {"conditions", 6, 4}, {"statements", 7, 1}} {
		t.Run(c.property, func(t *testing.T) {
			w, file := newWorkspace(t), testdata("conditions.c")
			stats := w.run(file, "--property", c.property)
			if stats.StopReason != fuzz.AllGoalsCovered || stats.Property != c.property || stats.GoalsCovered != c.goals || stats.Tests != c.tests {
				t.Errorf("want %d goals in %d tests, got %+v", c.goals, c.tests, stats)
			}
			if result := w.validate(file, "--property", c.property); result.GoalsTotal != c.goals || result.Coverage != 1 {
				t.Errorf("the replay gave %+v", result)
			}
			if result := w.validate(file, "--property=conditions"); (result.Coverage == 1) != (c.property == "conditions") {
				t.Errorf("the suite covers %d of %d conditions", result.GoalsCovered, result.GoalsTotal)
			}
		})
	}
}

func TestLuckIsMarkedAndCountedUnlessLeftOut(t *testing.T) {
	w := newWorkspace(t)
	source := program(testdata("stale-stack.c"), llvmpass.LP64)
	source.Defines = []string{"NEEDED=7"}
	words := []string{"run", source.Files[0], "-DNEEDED=7", ample, "--max-executions=20000"}
	marked := func() int {
		return strings.Count(strings.Join(w.tests(), ""), "\n<!-- This test rests on luck: it reads uninit")
	}

	w.start(words...).expect(0, "Luck:")
	if stats := w.stats(); stats.LuckyTests == 0 || stats.LuckyTests != marked() {
		t.Errorf("stats.json counts %d lucky tests, and %d are marked:\n%v", stats.LuckyTests, marked(), w.tests())
	}
	w.replay(w.plain(source), witnesses.ZipName, replay.Clang)

	summary := w.start(append(words, "--repeatable")...).expect(0)
	// Both ways of main's own branch repeat, and none that rests on the stale local does.
	if stats := w.stats(); stats.LuckyTests != 0 || marked() != 0 || stats.GoalsCovered != 2 || strings.Contains(summary, "Luck:") {
		t.Errorf("a repeatable run printed\n%s\nand wrote\n%v", summary, w.tests())
	}
}

func (w *workspace) wantNoHit(file string, status int, note string) {
	w.Helper()
	w.start("run", file, ample, "--property=error", "--max-executions=3").expect(status, note)
	if stats := w.stats(); stats.ErrorReached || stats.StopReason == fuzz.ErrorReached {
		w.Errorf("the run ended with %s, and error_reached is %t", stats.StopReason, stats.ErrorReached)
	}
}

func TestAHitThatAPlainBuildMissesIsNotReported(t *testing.T) {
	newWorkspace(t).wantNoHit(testdata("stale-error.c"), 0, "not on a plain build")
}

func TestAHitWhoseReplayDoesNotFinishIsNotReported(t *testing.T) {
	w := newWorkspace(t)
	check(t, os.Chmod(w.write("tools/gcc", "#!/no/such/shell\n"), 0o755))
	w.env = append(w.env, "PATH="+w.path("tools")+":"+os.Getenv("PATH"))
	w.wantNoHit(w.write("sure.c", "void reach_error(void) {}\nint main(void) { reach_error(); }\n"), 1, "did not finish")
}
