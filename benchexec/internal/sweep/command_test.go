package sweep_test

import (
	"bytes"
	"fmt"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"seltzer/benchexec"
	"seltzer/benchexec/internal/report/pagetest"
	"seltzer/benchexec/internal/sweep"
)

// Started with a command in place of test flags, the test binary is Seltzer.
func TestMain(m *testing.M) {
	if len(os.Args) > 1 && !strings.HasPrefix(os.Args[1], "-") {
		os.Exit(benchexec.Main(os.Args))
	}
	os.Exit(m.Run())
}

// With these flags, results do not depend on the machine's load.
var repeatable = []string{"--strategy=paper", "--max-executions=3000", "--time-limit=10min", "--memory-limit=1GB"}

const twoBranches = `extern int __VERIFIER_nondet_int(void);
void reach_error(void) {}
int main(void) {
  if (__VERIFIER_nondet_int() == 77) reach_error(); // </script><script>console.error("ran")</script>
}
`

type process struct {
	*exec.Cmd
	t      *testing.T
	output bytes.Buffer
}

func start(t *testing.T, arguments ...string) *process {
	t.Helper()
	self, err := os.Executable()
	must(t, err)
	p := &process{Cmd: exec.CommandContext(t.Context(), self, arguments...), t: t}
	p.Stdout, p.Stderr = &p.output, &p.output
	must(t, p.Start())
	return p
}

func startSweep(t *testing.T, dir string, arguments ...string) *process {
	t.Helper()
	return start(t, slices.Concat([]string{"sweep", "--output", dir}, repeatable, arguments)...)
}

// ends waits for the process, and checks its exit status and that it printed each phrase.
func (p *process) ends(status int, phrases ...string) {
	p.t.Helper()
	if err := p.Wait(); p.ProcessState.ExitCode() != status {
		p.t.Fatalf("%q ended with %v, want status %d:\n%s", p.Args, err, status, &p.output)
	}
	for _, phrase := range phrases {
		if !strings.Contains(p.output.String(), phrase) {
			p.t.Errorf("%q did not say %q:\n%s", p.Args, phrase, &p.output)
		}
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func await(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(5 * time.Minute); !holds(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("gave up waiting until", what)
		}
	}
}

func program(t *testing.T, dir, name, text string) string {
	t.Helper()
	path := filepath.Join(dir, name)
	must(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

func read(t *testing.T, dir, name string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(dir, name))
	must(t, err)
	return string(text)
}

// A stall is a task whose first run hangs in the compiler, because its header is a named pipe.
type stall struct {
	path, header string
	pipe         int
}

func newStall(t *testing.T, dir, name string) *stall {
	t.Helper()
	s := &stall{path: program(t, dir, name, `#include "pipe.h"`+"\n"+twoBranches), header: filepath.Join(dir, "pipe.h")}
	must(t, unix.Mkfifo(s.header, 0o600))
	return s
}

// awaitRun returns once a run hangs. Later runs find an ordinary header.
func (s *stall) awaitRun(t *testing.T) {
	t.Helper()
	await(t, "the task is compiled", func() bool {
		var err error
		s.pipe, err = unix.Open(s.header, unix.O_WRONLY|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
		return err == nil
	})
	t.Cleanup(func() { must(t, unix.Close(s.pipe)) })
	must(t, os.Rename(program(t, filepath.Dir(s.header), "empty.h", ""), s.header))
}

// awaitEnd returns once the hanging compiler is dead.
func (s *stall) awaitEnd(t *testing.T) {
	t.Helper()
	await(t, "the run's processes end", func() bool {
		events := []unix.PollFd{{Fd: int32(s.pipe)}}
		_, err := unix.Poll(events, 0)
		return err == nil && events[0].Revents&unix.POLLERR != 0
	})
}

func load(t *testing.T, dir string) *sweep.Results {
	t.Helper()
	results, err := sweep.Load(dir)
	must(t, err)
	return results
}

func expectOutcomes(t *testing.T, dir string, want ...string) {
	t.Helper()
	var got []string
	for _, task := range load(t, dir).Tasks {
		got = append(got, fmt.Sprintf("%s %s %g", filepath.Base(task.Name), task.Status, task.Score))
	}
	if !slices.Equal(got, want) {
		t.Fatalf("got %q, want %q", got, want)
	}
}

func TestSweepGoesOnAfterASignal(t *testing.T) {
	for signal, status := range map[unix.Signal]int{unix.SIGKILL: -1, unix.SIGINT: 1} {
		t.Run(unix.SignalName(signal), func(t *testing.T) {
			tasks, dir := t.TempDir(), t.TempDir()
			program(t, tasks, "a.c", twoBranches)
			program(t, tasks, "b.c", "int main(void) { syntax }")
			stalled := newStall(t, tasks, "c.c")
			set := program(t, tasks, "all.set", "*.c")

			first := startSweep(t, dir, set, "--jobs=1")
			stalled.awaitRun(t)
			must(t, first.Process.Signal(signal))
			first.ends(status)
			stalled.awaitEnd(t)
			expectOutcomes(t, dir, "a.c done 1", "b.c bad_task 0", "c.c pending 0")
			witness := program(t, filepath.Join(dir, load(t, dir).Tasks[0].Folder), "kept", "")

			start(t, "report", dir).ends(0)
			if table := read(t, dir, "results.csv"); !strings.Contains(table, "a.c,all,1.0000,,done") {
				t.Errorf("report left this table:\n%s", table)
			}
			startSweep(t, dir, set, "--strategy=mutate").ends(2, "--strategy was paper and is now paper,mutate")
			startSweep(t, dir, set, "--time-limit=600", "--seed=0").ends(0, "done before: 2")
			expectOutcomes(t, dir, "a.c done 1", "b.c bad_task 0", "c.c done 1")
			if _, err := os.Stat(witness); err != nil {
				t.Error("a finished task ran again:", err)
			}
			startSweep(t, dir, set, "--retry-failed").ends(0, "done before: 2", "b.c: bad_task")
		})
	}
}

func TestNamesAndSourceStayTextInBothPages(t *testing.T) {
	tasks, older, newer := t.TempDir(), t.TempDir(), t.TempDir()
	program(t, tasks, "<script>.c", twoBranches)
	program(t, tasks, "=1+1.c", strings.Replace(twoBranches, "== 77", "* 0", 1))
	set := program(t, tasks, "=1+1.set", "*.c")
	startSweep(t, older, set, "--property=error").ends(0)
	program(t, tasks, "=1+1.c", twoBranches)
	startSweep(t, newer, set, "--property=error", "--report").ends(0)
	own := read(t, newer, "report.html")
	comparison := filepath.Join(newer, "against-"+filepath.Base(older)+".html")
	start(t, "report", newer, older).ends(0, comparison)
	if read(t, newer, "report.html") != own {
		t.Error("the comparison replaced the sweep's own page")
	}

	table, err := os.ReadFile(filepath.Join(newer, "results.csv"))
	must(t, err)
	if !bytes.Contains(table, []byte("\ncategory,'=1+1,'=1+1,2.0000,1.0000,")) {
		t.Errorf("results.csv lacks the category as text:\n%s", table)
	}
	browser, results := pagetest.Start(t), load(t, newer)
	script, formula := results.Tasks[0], results.Tasks[1]
	page := browser.Open(t, comparison)
	page.Sort("#tasks", "Task")
	page.Filter("#tasks", "<script>")
	page.Choose("#tasks", "Sweep", filepath.Base(newer))
	page.Expect("#solved-0 td:first-child, #tasks td:nth-child(-n+2)", formula.Name, script.Name, "=1+1")
	for _, link := range page.MustElements("#tasks td a") {
		if target, err := url.Parse(link.MustProperty("href").Str()); err != nil || filepath.Dir(target.Path) != filepath.Join(newer, script.Folder) {
			t.Errorf("a link leads to %v", target)
		} else {
			read(t, target.Path, "")
		}
	}
	page.Expect("#tasks td a", "page", "log", "suite")

	page = browser.Open(t, filepath.Join(newer, script.Folder, "report.html"))
	page.Expect("h1, .inputs li", "<script>.c", "77")
	page.Expect(".source code", strings.Split(strings.TrimSpace(twoBranches), "\n")...)
}

func TestSweepScoresByTheTasksOwnProperties(t *testing.T) {
	tasks := t.TempDir()
	must(t, os.Mkdir(filepath.Join(tasks, "properties"), 0o700))
	program(t, tasks, "properties/error.prp", "COVER( init(main()), FQL(COVER EDGES(@CALL(fail))) )")
	program(t, tasks, "properties/conditions.prp", "COVER( init(main()), FQL(COVER EDGES(@CONDITIONEDGE)) )")
	program(t, tasks, "a.c", "void fail(void) {} int main(void) { int x = __VERIFIER_nondet_int(); if (x > 5 && x > 3) fail(); }")
	program(t, tasks, "a.yml", "format_version: '2.0'\ninput_files: a.c\nproperties:\n"+
		"- property_file: properties/error.prp\n- property_file: properties/conditions.prp\n")
	for property, want := range map[string]string{"error": "a.yml done 1", "conditions": "a.yml done 0.75"} {
		dir := t.TempDir()
		start(t, "sweep", tasks, "-o", dir, "--max-executions=3000", "--property", property).ends(0)
		expectOutcomes(t, dir, want)
	}
}

func TestSweepRefusesBadUsage(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "unused")
	const examples = "../../../examples"
	start(t, "sweep", examples).ends(2, "--output")
	startSweep(t, dir, "absent.set").ends(2, "absent.set: not found")
	startSweep(t, dir, t.TempDir()).ends(2, "no task found")
	startSweep(t, dir, examples, "--partition=long").ends(2, "needs --slurm")
	startSweep(t, dir, examples, "--slurm", "--sbatch=lab").ends(2, "is not an option")
	startSweep(t, dir, examples, "--test-comp").ends(2, "Test-Comp's sets")
	start(t, "report", dir).ends(2, "no results.json")
	if _, err := os.Stat(dir); err == nil {
		t.Error("a refused sweep made its folder")
	}
}

func TestAChangedHeaderEndsTheResultAndABrokenSweepFails(t *testing.T) {
	tasks, include, dir := t.TempDir(), t.TempDir(), t.TempDir()
	a, b := program(t, tasks, "a.c", "#include <shared.h>\n"+twoBranches), program(t, tasks, "b.c", twoBranches)
	program(t, include, "shared.h", "")
	startSweep(t, dir, a, b, "-I", include).ends(0)
	program(t, include, "shared.h", "#error changed\n")
	for range 2 {
		startSweep(t, dir, a, "-I", include).ends(1, "no task could be run", "error: changed")
		expectOutcomes(t, dir, "a.c bad_task 0", "b.c done 1")
	}
	program(t, include, "shared.h", "// mended\n")
	startSweep(t, dir, a, "-I", include).ends(0, "2 done")
}

func TestOwnCodeIsSweptForBranches(t *testing.T) {
	dir := t.TempDir()
	harness := program(t, t.TempDir(), "a.c", "int LLVMFuzzerTestOneInput(const char *data, unsigned long size) { if (size > 2) return -1; return 0; }")
	startSweep(t, dir, harness).ends(0)
	if stats := read(t, dir, load(t, dir).Tasks[0].Folder+"/stats.json"); !strings.Contains(stats, `"property": "branches"`) {
		t.Errorf("the run had another property:\n%s", stats)
	}
}

func TestTheUsersFilesInASweepStay(t *testing.T) {
	dir, task := t.TempDir(), program(t, t.TempDir(), "caf\xe9.c", twoBranches)
	startSweep(t, dir, task).ends(0)
	for _, name := range []string{"report.html", "results.csv", "results.json"} {
		ours := read(t, dir, name)
		for _, text := range []string{"mine", "mine\n" + ours} {
			program(t, dir, name, text)
			startSweep(t, dir, task).ends(2, name)
			if name == "report.html" {
				start(t, "report", dir).ends(2, name)
			}
			if read(t, dir, name) != text {
				t.Errorf("%s was replaced", name)
			}
		}
		program(t, dir, name, ours)
	}
	startSweep(t, dir, task).ends(0, "1 done, 0 failed, 0 pending")
}
