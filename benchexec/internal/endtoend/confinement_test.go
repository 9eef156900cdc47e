package endtoend

import (
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"
)

// victims are what testdata/harmful.c is aimed at.
type victims struct {
	*workspace
	file     string
	listener net.Listener
	cat      *exec.Cmd
	catInput io.Closer
}

func newVictims(t *testing.T) *victims {
	w := newWorkspace(t)
	v := &victims{workspace: w, file: w.write("victim", "precious"), listener: w.listen()}
	v.cat = exec.CommandContext(t.Context(), "cat")
	var err error
	v.catInput, err = v.cat.StdinPipe()
	check(t, err)
	check(t, v.cat.Start())
	return v
}

// attack runs a command on the harmful program, and returns what it printed.
func (v *victims) attack(command string, words ...string) string {
	v.Helper()
	return v.start(append([]string{
		command, testdata("harmful.c"), "--property=error", fmt.Sprintf("-DVICTIM=%q", v.file),
		fmt.Sprint("-DPORT=", v.listener.Addr().(*net.TCPAddr).Port), fmt.Sprint("-DPID=", v.cat.Process.Pid),
	}, words...)...).expect(0)
}

// search checks that a run went through all the attempts and left a suite.
func (v *victims) search(flags ...string) string {
	v.Helper()
	printed := v.attack("run", append([]string{ample, "--max-run-time=30s"}, flags...)...)
	if !v.stats().ErrorReached || len(v.tests()) == 0 {
		v.Fatalf("no test reaches the error:\n%.2000s", printed)
	}
	return printed
}

// harmed lists the victims that the program has reached. It uses them up.
func (v *victims) harmed() []string {
	var harmed []string
	if status, err := os.Stat(v.file); err != nil || status.Mode()&0o200 == 0 || v.read("victim") != "precious" {
		harmed = append(harmed, "file")
	}
	// Connections are accepted in order, so ours comes first unless the program made one.
	ours, err := net.Dial("tcp", v.listener.Addr().String())
	check(v.T, err)
	defer ours.Close()
	first, err := v.listener.Accept()
	check(v.T, err)
	defer first.Close()
	if first.RemoteAddr().String() != ours.LocalAddr().String() {
		harmed = append(harmed, "listener")
	}
	v.catInput.Close()
	if v.cat.Wait() != nil {
		harmed = append(harmed, "process")
	}
	return harmed
}

func (v *victims) wantUnharmed(printed string) {
	v.Helper()
	if harmed := v.harmed(); harmed != nil || strings.Contains(printed, "without end") {
		v.Errorf("harmed: %v; printed:\n%.2000s", harmed, printed)
	}
	v.waitFor("the program's children to die", func() bool { return len(v.survivors()) == 0 })
}

func TestHarmfulProgramHasNoEffect(t *testing.T) {
	t.Parallel()
	for name, machine := range map[string]struct{ model, flags []string }{
		"native": {},
		"qemu":   {[]string{"--data-model=ILP32"}, []string{"--qemu"}},
	} {
		flags := slices.Concat(machine.model, machine.flags)
		t.Run(name+" run and validate", func(t *testing.T) {
			v := newVictims(t)
			printed := v.search(flags...)
			verdict := v.attack("validate", append([]string{"test-suite", "--json", "--test-time-limit=30s"}, flags...)...)
			if !strings.Contains(verdict, `"error_reached": true`) {
				t.Errorf("validate did not go through the attempts:\n%.2000s", verdict)
			}
			v.wantUnharmed(printed + verdict)
		})
		t.Run(name+" client", func(t *testing.T) {
			v := newVictims(t)
			c := v.startClient(machine.flags...)
			printed := v.search(append([]string{"--strategy=paper", "--client", c.address}, flags...)...)
			check(t, c.Process.Kill())
			v.wantUnharmed(printed)
		})
	}
}

func TestEndlessOutputGoesNowhere(t *testing.T) {
	v := newVictims(t)
	search := []string{"-DENDLESS", ample, "--strategy=paper", "--max-executions=1", "--max-steps=5000", "--optimizer-steps=5000"}
	printed := v.attack("run", search...)
	c := v.startClient()
	printed += v.attack("run", append(search, "--client", c.address)...)
	check(t, c.Process.Kill())
	if len(v.tests()) == 0 {
		t.Error("the run left no test")
	}
	v.wantUnharmed(printed + v.attack("validate", "-DENDLESS", "test-suite", "--test-time-limit=200ms"))
}

// The run itself stays confined here, so the harm also shows that it is the client that executes.
func TestHarmfulProgramWorksInAnUnconfinedClient(t *testing.T) {
	v := newVictims(t)
	v.search("--strategy=paper", "--client", v.startClient("--unconfined").address)
	if harmed := v.harmed(); len(harmed) != 3 {
		t.Errorf("only %v came to harm", harmed)
	}
}

// readsKey aborts if its input starts as the file KEY does, and crashes if it cannot open that.
const readsKey = `#include <stdio.h>
#include <stdlib.h>
int LLVMFuzzerTestOneInput(const unsigned char *data, size_t size) {
	FILE *file = fopen(KEY, "r");
	int key = fgetc(file);
	fclose(file);
	if (size > 0 && data[0] == key) abort();
	return 0;
}
`

func TestProgramReadsAllowedFilesByEitherName(t *testing.T) {
	w := newWorkspace(t)
	w.write("a.c", readsKey)
	for _, name := range []string{"key.txt", w.write("key.txt", "Q")} {
		search := []string{"run", "a.c", fmt.Sprintf("-DKEY=%q", name), "--fail-on-crash", "--output", t.TempDir()}
		w.start(append(search, ample, "--allow-read=key.txt")...).expect(3, "abort")
	}
	w.start("run", "a.c", "--allow-read=gone.txt").expect(2, "--allow-read", "gone.txt")
}

func TestCrashAfterARefusedReadIsNamedAndNoFinding(t *testing.T) {
	w := newWorkspace(t)
	w.write("a.c", readsKey)
	for _, name := range []string{"key.txt", w.write("key.txt", "Q")} {
		run := w.start("run", "a.c", fmt.Sprintf("-DKEY=%q", name), ample, "--max-executions=200", "--fail-on-crash")
		_ = run.Wait()
		if printed := run.output.String(); run.ProcessState.ExitCode() == 3 || !strings.Contains(printed, `key.txt" allows it`) {
			t.Errorf("%s: exit status %d, and:\n%s", name, run.ProcessState.ExitCode(), printed)
		}
	}
}

func TestTemporaryFilesWorkFromTheSearchToTheFinding(t *testing.T) {
	w := newWorkspace(t)
	w.write("a.c", `#include <stdio.h>
#include <stdlib.h>
int LLVMFuzzerTestOneInput(const unsigned char *data, size_t size) {
	FILE *file = fopen("/tmp/left-behind", "wx");
	if (!file) return 0;
	fwrite(data, 1, size, file);
	fclose(file);
	file = fopen("/tmp/left-behind", "r");
	if (fgetc(file) == 'Q') abort();
	return fclose(file);
}
`)
	w.start("run", "a.c", ample, "--max-executions=20000", "--fail-on-crash").expect(3, "abort")
	if _, err := os.Stat("/tmp/left-behind"); err == nil {
		t.Error("the program wrote to the real /tmp")
	}
}
