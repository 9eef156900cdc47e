package endtoend

import (
	"bytes"
	"flag"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"seltzer/benchexec/internal/job"
	"seltzer/benchexec/internal/replay"
	"seltzer/llvmpass"
	"seltzer/witnesses"
)

var kills = flag.Int("kills", 4, "the number of runs that TestKilledRuns kills")

// startEndless returns once a run that never ends by itself has saved a test.
func (w *workspace) startEndless() *process {
	p := w.start("run", testdata("endless.c"), ample)
	w.waitFor("a test", func() bool { return len(w.testFiles()) > 0 })
	return p
}

// survivors lists the processes that were started for this workspace, which its TMPDIR gives away.
func (w *workspace) survivors() (found []string) {
	paths, _ := filepath.Glob("/proc/[0-9]*/environ")
	for _, path := range paths {
		if environment, _ := os.ReadFile(path); bytes.Contains(environment, []byte("TMPDIR="+w.temp)) {
			found = append(found, path)
		}
	}
	return found
}

func (w *workspace) wantNoScratch() {
	w.Helper()
	if left, _ := os.ReadDir(w.temp); len(left) > 0 {
		w.Errorf("TMPDIR still holds %v", left)
	}
}

func TestKilledRuns(t *testing.T) {
	w := newWorkspace(t)
	plain := w.plain(program(testdata("endless.c"), llvmpass.LP64))
	first := w.run(testdata("endless.c"), "--max-executions=1")
	random := rand.New(rand.NewPCG(1, 2))
	suites := 0
	for kill := range *kills {
		check(t, os.RemoveAll(w.path(witnesses.FolderName)))
		check(t, os.RemoveAll(w.path(job.StatsFile)))
		// Half of the kills come at any time, and half after the first test.
		var p *process
		if kill%2 == 0 {
			p = w.start("run", testdata("endless.c"), ample)
		} else {
			p = w.startEndless()
		}
		time.Sleep(time.Duration(random.ExpFloat64() * first.WallSeconds * float64(time.Second)))
		check(t, p.Process.Kill())
		p.expect(-1)
		w.waitFor("the end of every child", func() bool { return len(w.survivors()) == 0 })
		if len(w.testFiles()) == 0 {
			continue
		}
		suites++
		if result := w.replay(plain, witnesses.FolderName, replay.Clang); result.GoalsCovered < max(w.stats().GoalsCovered, 1) {
			t.Errorf("kill %d: the run reported %+v, but left %+v", kill, w.stats(), result)
		}
	}
	t.Logf("%d kills left %d suites", *kills, suites)
	if suites < *kills/2 {
		t.Error("a suite was lost")
	}
	w.run(testdata("endless.c"), "--max-executions=1")
	w.wantNoScratch()
}

func TestSignalsFinishTheSuite(t *testing.T) {
	t.Parallel()
	for _, signal := range []syscall.Signal{syscall.SIGINT, syscall.SIGTERM} {
		t.Run(signal.String(), func(t *testing.T) {
			w := newWorkspace(t)
			p := w.startEndless()
			check(t, p.Process.Signal(signal))
			p.expect(0, "interrupted")
			result := w.replay(w.plain(program(testdata("endless.c"), llvmpass.LP64)), witnesses.ZipName, replay.Clang)
			if stats := w.stats(); stats.StopReason != job.Interrupted || stats.GoalsCovered != result.GoalsCovered {
				t.Errorf("stats.json says %+v, and the replay %+v", stats, result)
			}
			w.wantNoScratch()
		})
	}
}

func TestTimeLimitEndsTheSearch(t *testing.T) {
	w := newWorkspace(t)
	if stats := w.run(testdata("endless.c"), "--time-limit=3s", "--jobs=2"); stats.StopReason != job.TimeLimit || stats.Executions == 0 || stats.GoalsCovered == 0 {
		t.Errorf("got %+v", stats)
	}
}

func TestCompilingOutlastsTheBudget(t *testing.T) {
	w := newWorkspace(t)
	words := []string{"run", example("quickstart.yml"), "--time-limit=1ms"}
	w.start(words...).expect(1, "ran out before the program had compiled")
	if result := w.replay(w.plain(program(example("quickstart.c"), llvmpass.LP64)), witnesses.ZipName, replay.Clang); result.Tests != 1 {
		t.Errorf("the replay gave %+v", result)
	}
	w.run(example("quickstart.yml"))
	earlier := w.tests()
	w.start(words...).expect(1, "the earlier suite is unchanged")
	w.start("run", w.write("bad.c", "int main(void) { return }\n")).expect(2, "bad.c:1:", "expected expression")
	if !slices.Equal(w.tests(), earlier) {
		t.Error("a run that compiled nothing changed the suite")
	}
	w.wantNoScratch()
}

func TestResumeKeepsCoverage(t *testing.T) {
	w := newWorkspace(t)
	full := w.run(example("checksum.yml"))
	for _, suite := range []string{witnesses.FolderName, witnesses.ZipName} {
		if stats := w.run(example("checksum.yml"), "--resume", suite, "--max-executions=1"); stats.GoalsCovered != full.GoalsTotal {
			t.Errorf("resuming from %s gave %+v", suite, stats)
		}
	}
	if result := w.replay(w.plain(program(example("checksum.c"), llvmpass.ILP32)), witnesses.ZipName, replay.Clang); result.Coverage != 1 {
		t.Errorf("the replay gave %+v", result)
	}
	stats := w.run(example("checksum.yml"), "--resume", witnesses.ZipName, "--property=error", "--max-executions=1")
	if !stats.ErrorReached {
		t.Errorf("a resumed hit was lost: %+v", stats)
	}
}

func TestSecondRunIntoOneFolderIsRefused(t *testing.T) {
	w := newWorkspace(t)
	first := w.startEndless()
	w.start("run", example("quickstart.yml")).expect(2, "another run")
	check(t, first.Process.Signal(syscall.SIGTERM))
	first.expect(0)
	if metadata := w.read("test-suite/metadata.xml"); !strings.Contains(metadata, "endless.c") {
		t.Errorf("the suite is not the first run's:\n%s", metadata)
	}
}

func TestForeignFilesStay(t *testing.T) {
	w := newWorkspace(t)
	foreign := []string{"test-suite/notes.txt", "report.html", "witness.yml"}
	for _, name := range foreign {
		w.write(name, "mine")
	}
	w.run(example("quickstart.yml"))
	w.run(example("quickstart.yml"))
	w.start("run", example("quickstart.yml"), "--report").expect(2, "report.html: Seltzer did not write this")
	w.write(job.StatsFile, "mine")
	w.start("run", example("quickstart.yml")).expect(2, "stats.json: Seltzer did not write this")
	for _, name := range append(foreign, job.StatsFile) {
		if w.read(name) != "mine" {
			t.Errorf("%s was changed", name)
		}
	}
}

// TestUnwritableOutput mounts its file systems in a namespace of its own, as modes do not stop root.
func TestUnwritableOutput(t *testing.T) {
	t.Parallel()
	for options, phrase := range map[string]string{"ro": "read-only file system", "size=8k": "free some space"} {
		t.Run(options, func(t *testing.T) {
			w := newWorkspace(t)
			script := `mkdir out && mount -t tmpfs -o "$0" tmpfs out && exec "$@"`
			w.launch("unshare", "--map-root-user", "--mount", "sh", "-c", script, options,
				binary, "run", example("quickstart.yml"), "--output=out", ample).expect(1, "out", "cannot write", phrase)
			w.wantNoScratch()
		})
	}
}
