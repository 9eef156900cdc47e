package confine

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"golang.org/x/sys/unix"
)

var fileAttempts = strings.Fields(`write create delete rename steal link mkdir truncate truncate_as_reader
	chmod fchmod chown utime xattr lock`)

func victimFile(t *testing.T) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "victim")
	if err := os.WriteFile(path, []byte("precious"), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// stateOf describes a file and its folder, down to the time of the last change to an attribute.
func stateOf(path string) string {
	var status unix.Stat_t
	statErr := unix.Stat(path, &status)
	text, _ := os.ReadFile(path)
	return fmt.Sprint(statErr, status.Mode, status.Nlink, status.Mtim, status.Ctim, string(text), must(os.ReadDir(filepath.Dir(path))))
}

func checkFilesAreSafe(t *testing.T, m machine, attempts ...string) {
	t.Helper()
	victim := victimFile(t)
	before := stateOf(victim)
	for _, attempt := range attempts {
		policy := confined(t)
		policy.Rights = policy.Reading(filepath.Dir(victim))
		if m.succeeds(t, policy, attempt, victim) || stateOf(victim) != before {
			t.Fatalf("%s got through", attempt)
		}
	}
}

func TestFilesOutsideScratchStayAsTheyAre(t *testing.T) {
	onEveryMachine(t, func(t *testing.T, m machine) { checkFilesAreSafe(t, m, fileAttempts...) })
	t.Run("no-landlock", func(t *testing.T) { checkFilesAreSafe(t, native().withLandlock(0), fileAttempts...) })
	t.Run("no-listener", func(t *testing.T) {
		m := native()
		m.kernel.Listener = false
		checkFilesAreSafe(t, m, fileAttempts...)
	})
	t.Run("no-seccomp", func(t *testing.T) {
		m := native()
		m.kernel.Seccomp, m.kernel.Listener = false, false
		checkFilesAreSafe(t, m, "write", "create", "delete", "rename", "steal", "link", "mkdir")
	})
	if runsI386() {
		checkFilesAreSafe(t, native(), "chmod_as_i386")
	}
}

func TestNoSocketOpens(t *testing.T) {
	onEveryMachine(t, func(t *testing.T, m machine) {
		listener := must(net.Listen("tcp", "127.0.0.1:0"))
		defer listener.Close()
		port := strconv.Itoa(listener.Addr().(*net.TCPAddr).Port)
		for _, attempt := range []string{"connect", "socketpair"} {
			if m.succeeds(t, confined(t), attempt, port) || !m.succeeds(t, unconfined(t), attempt, port) {
				t.Errorf("%s must fail when confined, and only then", attempt)
			}
		}
	})
}

var processAttempts = strings.Fields("kill tgkill sigqueue sigio renice prlimit")

// bystander starts a process that exits with 0 when told to, unless it has come to harm.
func bystander(t *testing.T) (pid string, finish func() error) {
	t.Helper()
	cat := exec.CommandContext(t.Context(), "cat")
	stdin := must(cat.StdinPipe())
	if err := cat.Start(); err != nil {
		t.Fatal(err)
	}
	return strconv.Itoa(cat.Process.Pid), func() error {
		stdin.Close()
		return cat.Wait()
	}
}

func TestOtherProcessesAreOutOfReach(t *testing.T) {
	onEveryMachine(t, func(t *testing.T, m machine) {
		pid, finish := bystander(t)
		for _, attempt := range append([]string{"trace"}, processAttempts...) {
			if m.succeeds(t, confined(t), attempt, pid) {
				t.Errorf("%s got through", attempt)
			}
		}
		if m.succeeds(t, confined(t), "read", "/proc/"+pid+"/environ") {
			t.Error("the program read another's environment")
		}
		if err := finish(); err != nil {
			t.Errorf("the bystander ended with %v", err)
		}
	})
}

func TestSupervisorRefusesSignalsToEveryoneAndToOtherGroups(t *testing.T) {
	s := supervisor{group: os.Getpid() + 1}
	for pid, want := range map[int]bool{-1: false, -os.Getpid(): false, -s.group: true, 0: true} {
		if s.inGroup(pid) != want {
			t.Errorf("inGroup(%d) = %t", pid, !want)
		}
	}
}

func TestExcessIsRefused(t *testing.T) {
	onEveryMachine(t, func(t *testing.T, m machine) {
		for _, attempt := range []string{"many_children", "many_threads", "many_files", "large_file"} {
			if m.succeeds(t, confined(t), attempt, "file") {
				t.Errorf("%s got through", attempt)
			}
		}
	})
	if native().succeeds(t, Policy{Memory: 64 << 20}, "large_heap", "") {
		t.Error("the memory limit does not hold")
	}
}

// Without this, an attempt that is merely broken would pass for one that is refused.
func TestAttemptsSucceedUnconfined(t *testing.T) {
	check := func(attempt, victim string) {
		if !native().succeeds(t, unconfined(t), attempt, victim) {
			t.Errorf("%s failed", attempt)
		}
	}
	for _, attempt := range fileAttempts {
		if attempt != "xattr" { // which not every file system has
			check(attempt, victimFile(t))
		}
	}
	if runsI386() {
		check("chmod_as_i386", victimFile(t))
	}
	for _, attempt := range processAttempts {
		pid, finish := bystander(t)
		check(attempt, pid)
		_ = finish()
	}
	for _, attempt := range []string{"many_children", "many_threads", "many_files", "large_file", "large_heap"} {
		check(attempt, "file")
	}
}
