package endtoend

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"seltzer/benchexec/internal/job"
	"seltzer/benchexec/internal/replay"
	"seltzer/benchexec/internal/task"
	"seltzer/fuzz/target"
	"seltzer/llvmpass"
	"seltzer/witnesses"
)

// ample is the time limit of a run that should end by itself, however loaded the machine is.
const ample = "--time-limit=120s"

// binary is the installed seltzer, and root the folder of the project.
var binary, root string

func TestMain(m *testing.M) {
	folder, err := os.MkdirTemp("", "seltzer-test-")
	if err == nil {
		err = install(folder)
	}
	status := 1
	if err == nil {
		status = m.Run()
	} else {
		fmt.Fprintln(os.Stderr, err)
	}
	_ = os.RemoveAll(folder)
	os.Exit(status)
}

// install builds the binary, and fills its cache so that no test waits for that.
func install(folder string) error {
	var err error
	if root, err = filepath.Abs("../../.."); err != nil {
		return err
	}
	binary = filepath.Join(folder, "seltzer")
	build := exec.Command("go", "install", "-buildvcs=false", ".")
	build.Dir, build.Env = root, append(os.Environ(), "GOBIN="+folder)
	for _, command := range []*exec.Cmd{build, exec.Command(binary, "doctor")} {
		if output, err := command.CombinedOutput(); err != nil {
			return fmt.Errorf("%v: %w\n%s", command, err, output)
		}
	}
	return nil
}

func example(name string) string { return filepath.Join(root, "examples", name) }

func testdata(name string) string {
	return filepath.Join(root, "benchexec/internal/endtoend/testdata", name)
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// workspace is an empty working directory, and a TMPDIR, for the runs of one parallel test.
type workspace struct {
	*testing.T
	dir, temp string
	env       []string
}

func newWorkspace(t *testing.T) *workspace {
	t.Parallel()
	w := &workspace{T: t, dir: t.TempDir(), temp: t.TempDir()}
	w.env = append(os.Environ(), "TMPDIR="+w.temp)
	return w
}

func (w *workspace) path(name string) string { return filepath.Join(w.dir, name) }

func (w *workspace) write(name, text string) string {
	w.Helper()
	check(w.T, os.MkdirAll(filepath.Dir(w.path(name)), 0o755))
	check(w.T, os.WriteFile(w.path(name), []byte(text), 0o644))
	return w.path(name)
}

func (w *workspace) read(name string) string {
	w.Helper()
	text, err := os.ReadFile(w.path(name))
	check(w.T, err)
	return string(text)
}

// process is a command that has been started.
type process struct {
	*exec.Cmd
	w      *workspace
	output bytes.Buffer
}

func (w *workspace) start(words ...string) *process { return w.launch(binary, words...) }

func (w *workspace) launch(program string, words ...string) *process {
	w.Helper()
	p := &process{Cmd: exec.CommandContext(w.Context(), program, words...), w: w}
	p.Dir, p.Env, p.Stdout, p.Stderr = w.dir, w.env, &p.output, &p.output
	check(w.T, p.Start())
	return p
}

// expect waits for the process, checks its exit status and that it printed each of the phrases,
// and returns all that it printed.
func (p *process) expect(status int, phrases ...string) string {
	p.w.Helper()
	err := p.Wait()
	if _, exited := errors.AsType[*exec.ExitError](err); !exited {
		check(p.w.T, err)
	}
	output := p.output.String()
	if got := p.ProcessState.ExitCode(); got != status {
		p.w.Fatalf("%q exited with %d, want %d:\n%s", p.Args[1:], got, status, output)
	}
	for _, phrase := range phrases {
		if !strings.Contains(output, phrase) {
			p.w.Errorf("%q did not print %q:\n%s", p.Args[1:], phrase, output)
		}
	}
	return output
}

// run does `seltzer run` into the workspace, which must succeed.
func (w *workspace) run(words ...string) *job.Stats {
	w.Helper()
	w.start(append([]string{"run", ample}, words...)...).expect(0)
	return w.stats()
}

func (w *workspace) stats() *job.Stats {
	w.Helper()
	stats, err := job.ReadStats(w.path(job.StatsFile))
	check(w.T, err)
	return stats
}

// tests returns the text of each test of the suite, in order.
func (w *workspace) tests() (texts []string) {
	for _, path := range w.testFiles() {
		texts = append(texts, w.read(filepath.Join(witnesses.FolderName, filepath.Base(path))))
	}
	return texts
}

func (w *workspace) testFiles() []string {
	paths, _ := filepath.Glob(w.path(witnesses.FolderName + "/seltzer-*.xml"))
	return paths
}

func (w *workspace) waitFor(what string, happened func() bool) {
	w.Helper()
	for deadline := time.Now().Add(2 * time.Minute); !happened(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			w.Fatalf("waited in vain for %s", what)
		}
	}
}

// plain returns the uninstrumented builds of a program.
func (w *workspace) plain(source llvmpass.Source) *replay.Program {
	w.Helper()
	toolchain, err := llvmpass.FindToolchain(w.Context(), "")
	check(w.T, err)
	emulator, err := target.Emulator(source.DataModel == llvmpass.ILP32, false)
	check(w.T, err)
	source.ErrorFunction = task.DefaultErrorFunction
	return replay.NewProgram(replay.Config{Toolchain: toolchain, Source: source, Scratch: w.TempDir(), Emulator: emulator})
}

// replay runs a suite of the workspace, in which a validator must find no fault.
func (w *workspace) replay(plain *replay.Program, suite string, compiler replay.Compiler) *replay.Result {
	w.Helper()
	result, err := plain.Validate(w.Context(), w.path(suite), compiler)
	check(w.T, err)
	// A suite has a test for each compiler where they differ, so some hits hold under the other only.
	isFault := func(p witnesses.Problem) bool { return !strings.Contains(p.Message, "claims to reach the error") }
	if slices.ContainsFunc(result.Problems, isFault) || result.Tests == 0 {
		w.Errorf("%s is not a valid suite: %+v", suite, result)
	}
	return result
}

func program(file string, model llvmpass.DataModel) llvmpass.Source {
	return llvmpass.Source{Files: []string{file}, DataModel: model}
}
