package sweep_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"seltzer/benchexec/internal/report/pagetest"
)

// guarded has three branches behind a condition that no input meets, and its error too.
const guarded = `extern int __VERIFIER_nondet_int(void);
void reach_error(void) {}
int main(void) {
  int x = __VERIFIER_nondet_int();
  if (x % 10 == 12) {
    if (x > 99) reach_error();
  }
}
`

func TestALaterStartAddsSeeds(t *testing.T) {
	tasks, dir := t.TempDir(), t.TempDir()
	a, b := program(t, tasks, "a.c", twoBranches), program(t, tasks, "b.c", guarded)
	startSweep(t, dir, a, b, "--seed=2", "--seed=1").ends(0, "Runs: 4, of which done before: 0")
	startSweep(t, dir, a, "--seed=2-3").ends(0, "Runs: 2, of which done before: 1", "62.5%")
	expectOutcomes(t, dir, "a.c done 1", "a.c done 1", "a.c done 1", "b.c done 0.25", "b.c done 0.25")
	results := load(t, dir)
	if stats := read(t, dir, results.Tasks[2].Folder+"/stats.json"); !strings.Contains(stats, `"seed": 3`) || results.FormatVersion != 2 {
		t.Errorf("version %d, and the third run has:\n%s", results.FormatVersion, stats)
	}
	if len(results.Machines) != 1 || results.Machines[0].Clang == "" || results.Machines[0].Cores == 0 {
		t.Errorf("the machines are %+v", results.Machines)
	}
	start(t, "report", dir).ends(0, "62.5% (62.5–62.5)", "2 of 3 seeds have run on every task")
	exported, _ := filepath.Glob(dir + "/*.xml")
	if len(exported) != 3 {
		t.Fatalf("BenchExec's files are %q", exported)
	}
	start(t, "report", "-o", dir+"/again.html", exported[0], exported[1], dir).ends(0, "Overall +0.0 points")
}

func TestThePageOfATaskOpensOnTheCause(t *testing.T) {
	task, browser := program(t, t.TempDir(), "a.c", guarded), pagetest.Start(t)
	for property, want := range map[string][]string{"branches": {"25.0%", "3"}, "error": {"3 blocks away", "2"}} {
		dir := t.TempDir()
		arguments := []string{"sweep", task, "-o", dir, "--strategy=mutate", "--max-executions=20000", "--property", property}
		start(t, arguments...).ends(0)
		row := load(t, dir).Tasks[0]
		page := browser.Open(t, filepath.Join(dir, row.Folder, "report.html"))
		page.Expect(".tiles > :first-child .value, #obstacles td:last-child", want...)
		page.Expect("#obstacles td:nth-child(-n+2), .source", "a.c:5", "if (x % 10 == 12) {")
		if text := page.Texts("#cause")[0]; !strings.Contains(text, "limit on executions") || !strings.Contains(text, "mutate") {
			t.Errorf("the page opens on %q", text)
		}
		if property == "error" && !strings.Contains(read(t, dir, "results.csv"), "3 blocks away; line 5: operands came within 3") {
			t.Errorf("the table lacks how near the search came: %q", row.Nearest)
		}
		start(t, append(arguments, "--report")...).ends(0, "done before: 1")
		browser.Open(t, filepath.Join(dir, row.Folder, "report.html")).Expect(".source code", strings.Split(strings.TrimSpace(guarded), "\n")...)
	}
}

func TestChoosingTasks(t *testing.T) {
	tasks, first, second := t.TempDir(), t.TempDir(), t.TempDir()
	for name, text := range map[string]string{"a.c": twoBranches, "b.c": guarded, "c.c": "syntax", "d.c": "int f(void);" + twoBranches + "int g(void) { return f(); }"} {
		program(t, tasks, name, text)
	}
	set := program(t, tasks, "all.set", "*.c\ngone.yml\n")
	startSweep(t, first, set).ends(0, "all.set: no file matches gone.yml", "nothing defines f")
	expectOutcomes(t, first, "a.c done 1", "b.c done 0.25", "c.c bad_task 0", "d.c unchecked 0")
	listed := func(arguments ...string) string {
		p := start(t, append([]string{"sweep", "--list"}, arguments...)...)
		p.ends(0)
		_, list, _ := strings.Cut(p.output.String(), "# all\n")
		return strings.ReplaceAll(list, tasks+"/", "")
	}
	if failed, low := listed("--from", first, "--failed"), listed("--from", first, "--below=50%"); failed != "c.c\nd.c\n" || low != "b.c\n"+failed {
		t.Errorf("failed: %q, low: %q", failed, low)
	}
	if one, three := listed(set, "--sample=1"), listed(set, "--sample=3"); len(one) != 4 || len(three) != 12 || !strings.Contains(three, one) {
		t.Errorf("the samples are %q and %q", one, three)
	}
	startSweep(t, first, "--from", first).ends(2, "name one folder")
	startSweep(t, second, "--from", first, "--below=50").ends(2, "must be a share")
	startSweep(t, second, "--from", first, "--below=0.5").ends(0, "Tasks: 3")
	start(t, "report", second, first).ends(0, "Overall +0.0 points", "Left out: 1 of "+filepath.Base(first))
}

func TestAResumedSweepKeepsItsSolver(t *testing.T) {
	task, dir, tools := program(t, t.TempDir(), "a.c", twoBranches), t.TempDir(), t.TempDir()
	start(t, "sweep", task, "-o", dir).ends(0)
	clang, err := exec.LookPath("clang")
	must(t, err)
	must(t, os.Symlink(clang, tools+"/clang"))
	t.Setenv("PATH", tools)
	start(t, "sweep", task, "-o", dir, "--seed=1").ends(2, "the solver was Z3", "is now none")
}
