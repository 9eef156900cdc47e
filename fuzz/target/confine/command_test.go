package confine

import (
	"errors"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

func TestOrdinaryProgramsWork(t *testing.T) {
	onEveryMachine(t, func(t *testing.T, m machine) {
		policy := Policy{Scratch: t.TempDir(), Memory: 512 << 20}
		victim := victimFile(t)
		policy.Rights = policy.Reading(victim)
		for _, attempt := range []string{"scratch", "read", "own_signals", "children_in_turn", "fork_after_orphans", "reserve"} {
			if !m.succeeds(t, policy, attempt, victim) {
				t.Errorf("%s failed", attempt)
			}
		}
	})
}

func output(t *testing.T, cmd *Cmd) string {
	t.Helper()
	var text strings.Builder
	cmd.Stdout = &text
	if err := cmd.Run(); err != nil {
		t.Fatal(err)
	}
	return text.String()
}

func TestProgramGetsOnlyWhatItIsGiven(t *testing.T) {
	t.Setenv("SELTZER_TOKEN", "secret")
	policy := Policy{Scratch: filepath.Join(t.TempDir(), "caf\xe9 \"x\"")}
	if err := os.Mkdir(policy.Scratch, 0o700); err != nil {
		t.Fatal(err)
	}
	env := Command(policy, "/usr/bin/env")
	if got := output(t, env); got != "HOME="+env.view.private+"\nTMPDIR="+env.view.private+"\nLANG=C.UTF-8\nSHELL=/bin/sh\n" {
		t.Errorf("environment: %q", got)
	}

	given := must(os.Open(victimFile(t)))
	defer given.Close()
	inherited := must(unix.FcntlInt(given.Fd(), unix.F_DUPFD, 100)) // stays open on exec
	defer unix.Close(inherited)
	ls := Command(policy, "/bin/ls", "/proc/self/fd")
	ls.ExtraFiles = []*os.File{given}
	if got := output(t, ls); got != "0\n1\n2\n3\n4\n" { // the last is the listing itself
		t.Errorf("open files: %q", got)
	}
}

func TestStartNamesTheCause(t *testing.T) {
	garbage := filepath.Join(t.TempDir(), "garbage")
	if err := os.WriteFile(garbage, []byte("no program"), 0o700); err != nil {
		t.Fatal(err)
	}
	for path, want := range map[string]error{garbage: unix.ENOEXEC, garbage + ".missing": os.ErrNotExist} {
		if err := Command(confined(t), path).Start(); !errors.Is(err, want) || !strings.Contains(err.Error(), path) {
			t.Errorf("%s: got %v, want %v", path, err, want)
		}
	}
	if err := Command(Policy{Scratch: garbage}, "/bin/true").Start(); err == nil || !strings.Contains(err.Error(), garbage) {
		t.Errorf("with a file for a scratch folder: %v", err)
	}
}

func TestTimeOfChildrenReachesUs(t *testing.T) {
	cmd := native().command(confined(t), "busy_child", "")
	if err := cmd.Run(); err != nil {
		t.Fatal(err)
	}
	if used := cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime(); used < 100*time.Millisecond {
		t.Errorf("the child worked for 100ms, and we see %v", used)
	}
}

// checkDaemonDies has start run the daemon attempt, and expects end to leave none of its processes.
// They all hold the pipe, so its end is the death of the last.
func checkDaemonDies(t *testing.T, start func(stdin, pipe *os.File) error, end func(stdin *os.File)) {
	t.Helper()
	stdinReader, stdin, stdinErr := os.Pipe()
	life, pipe, pipeErr := os.Pipe()
	if err := errors.Join(stdinErr, pipeErr, start(stdinReader, pipe), stdinReader.Close(), pipe.Close()); err != nil {
		t.Fatal(err)
	}
	defer stdin.Close()
	defer life.Close()
	_ = life.SetDeadline(time.Now().Add(30 * time.Second))
	if _, err := life.Read(make([]byte, 1)); err != nil {
		t.Fatalf("the daemon did not start: %v", err)
	}
	end(stdin)
	if _, err := io.ReadAll(life); err != nil {
		t.Fatalf("a process lives on: %v", err)
	}
}

func TestNoProcessOutlivesTheProgram(t *testing.T) {
	onEveryMachine(t, func(t *testing.T, m machine) {
		var cmd *Cmd
		start := func(stdin, pipe *os.File) error {
			cmd = m.command(confined(t), "daemon", "")
			cmd.Stdin, cmd.ExtraFiles = stdin, []*os.File{pipe}
			return cmd.Start()
		}
		checkDaemonDies(t, start, func(*os.File) { Kill(cmd) })
		if cmd.Wait() == nil {
			t.Error("a killed program ended well")
		}
		checkDaemonDies(t, start, func(stdin *os.File) {
			if err := errors.Join(stdin.Close(), cmd.Wait()); err != nil {
				t.Error(err)
			}
		})
	})
}

func TestNoProcessOutlivesUs(t *testing.T) {
	const asParent = "SELTZER_TEST_PARENT"
	if os.Getenv(asParent) != "" {
		cmd := native().command(Policy{}, "daemon", "")
		cmd.Stdin, cmd.ExtraFiles = os.Stdin, []*os.File{os.NewFile(3, "pipe")}
		t.Fatal(cmd.Run()) // we are killed before it returns
	}
	parent := exec.Command(os.Args[0], "-test.run=^"+t.Name()+"$")
	checkDaemonDies(t, func(stdin, pipe *os.File) error {
		parent.Env = append(os.Environ(), asParent+"=1")
		parent.Stdin, parent.ExtraFiles = stdin, []*os.File{pipe}
		return parent.Start()
	}, func(*os.File) {
		_ = parent.Process.Kill()
		_ = parent.Wait()
	})
}

func TestProgramOutlivesTheThreadThatStartedIt(t *testing.T) {
	cat := Command(confined(t), "/bin/cat")
	reader, writer := io.Pipe()
	cat.Stdin = reader
	started := make(chan error)
	go func() {
		runtime.LockOSThread() // so the thread ends with this goroutine
		started <- cat.Start()
	}()
	if err := <-started; err != nil {
		t.Fatal(err)
	}
	time.Sleep(50 * time.Millisecond)
	if err := errors.Join(writer.Close(), cat.Wait()); err != nil {
		t.Error(err)
	}
}

// Competitions run us in namespaces of our own and without root.
func TestHoldsInContainerWithoutRoot(t *testing.T) {
	temporary := os.TempDir()
	bwrap := exec.Command("bwrap", "--unshare-all", "--die-with-parent", "--uid", "1000", "--cap-drop", "ALL",
		"--ro-bind", "/", "/", "--dev", "/dev", "--proc", "/proc", "--bind", temporary, temporary,
		os.Args[0], "-test.run=(Files|Temporary|Socket|Processes|Excess|Ordinary|Outlives)/x86-64", "-test.v")
	if text, err := bwrap.CombinedOutput(); err != nil || !strings.Contains(string(text), "PASS: TestExcessIsRefused/x86-64") {
		t.Fatalf("%v\n%s", err, text)
	}
}

func TestMissingSaysWhatIsUnprotected(t *testing.T) {
	for kernel, want := range map[features]string{
		{7, true, true, false}:   "",
		{1, true, true, false}:   "",
		{0, true, true, false}:   "no Landlock, so the program under test can read your files",
		{7, true, true, true}:    "ptrace_scope",
		{7, true, false, false}:  "no seccomp notification, so the program under test can fork without limit",
		{4, true, false, false}:  "can signal your processes, fork without limit",
		{0, false, false, false}: "no Landlock and no seccomp, so the program under test can read your files, change your files",
	} {
		if got := kernel.missing(); !strings.Contains(got, want) || (got == "") != (want == "") {
			t.Errorf("%+v: got %q, want %q", kernel, got, want)
		}
		probe := func() features { return kernel }
		if err := (Rights{}).check(probe); (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), "--unconfined") {
			t.Errorf("%+v: the check gives %v", kernel, err)
		}
		if err := errors.Join(Rights{Unconfined: true}.check(probe), Rights{Contained: true}.check(probe)); err != nil {
			t.Errorf("%+v: %v", kernel, err)
		}
	}
}

func BenchmarkLaunch(b *testing.B) {
	b.Run("plain", func(b *testing.B) {
		for b.Loop() {
			_ = must(0, exec.Command("/bin/true").Run())
		}
	})
	b.Run("confined", func(b *testing.B) {
		for b.Loop() {
			_ = must(0, Command(Policy{}, "/bin/true").Run())
		}
	})
}

func BenchmarkTwoHundredForks(b *testing.B) {
	for name, policy := range map[string]Policy{"unconfined": {Rights: Rights{Unconfined: true}}, "confined": {}} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				_ = must(0, native().command(policy, "children_in_turn", "").Run())
			}
		})
	}
}
