package confine

import (
	"bufio"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
)

// refusals makes an attempt under watch, and returns whether it worked and what it was refused.
func (m machine) refusals(t *testing.T, rights Rights, attempt, victim string) (bool, string) {
	t.Helper()
	rights.Refusals = new(Refusals)
	cmd := m.command(Policy{Scratch: t.TempDir(), Rights: rights}, attempt, victim)
	err := cmd.Run()
	own, all := cmd.Refused(), rights.Refusals.List()
	if !slices.Equal(own, all) {
		t.Errorf("the process has %v, and the collector %v", own, all)
	}
	var text string
	for _, refusal := range own {
		text += refusal.String() + "\n"
	}
	return err == nil, text
}

func TestFilesOfTheUserAreReadOnlyIfAllowed(t *testing.T) {
	onEveryMachine(t, func(t *testing.T, m machine) {
		// One lies in a temporary folder, and one does not.
		for _, victim := range []string{victimFile(t), must(filepath.Abs("testdata/attempts.c"))} {
			if m.succeeds(t, Policy{Rights: Rights{Direct: true}}, "read", victim) {
				t.Errorf("%s was read directly", victim)
			}
			for attempt, path := range map[string]string{"read": victim, "list": filepath.Dir(victim)} {
				if worked, refused := m.refusals(t, Rights{}, attempt, path); worked || !strings.Contains(refused, "--allow-read "+strconv.Quote(path)) {
					t.Errorf("%s %s: worked %t, refused %q", attempt, path, worked, refused)
				}
				if worked, refused := m.refusals(t, Rights{}.Reading(path), attempt, path); !worked || refused != "" {
					t.Errorf("%s %s when allowed: worked %t, refused %q", attempt, path, worked, refused)
				}
			}
		}
	})
}

func TestFilesAreFoundByRelativeNames(t *testing.T) {
	victim := victimFile(t)
	beside := filepath.Join(filepath.Dir(victim), "beside")
	if err := errors.Join(os.Mkdir(beside, 0o700), os.Symlink(victim, filepath.Join(beside, "link"))); err != nil {
		t.Fatal(err)
	}
	onEveryMachine(t, func(t *testing.T, m machine) {
		t.Chdir(filepath.Dir(victim))
		for _, attempt := range []string{"inspect", "old_stat"} {
			if worked, refused := m.refusals(t, Rights{}.Reading("victim"), attempt, "victim"); !worked || refused != "" {
				t.Errorf("%s: worked %t, refused %q", attempt, worked, refused)
			}
		}
		for _, allowed := range []string{"victim", ".", ".."} {
			if worked, _ := m.refusals(t, Rights{Unconfined: true}.Reading(allowed), "inspect", "victim"); !worked {
				t.Errorf("unconfined, with %s allowed, it was not found", allowed)
			}
		}
		t.Chdir(beside)
		if worked, _ := m.refusals(t, Rights{}.Reading(victim), "read", "../victim"); !worked {
			t.Error("../victim was not found")
		}
		for _, name := range []string{"../victim", "link"} {
			if worked, refused := m.refusals(t, Rights{}.Reading("."), "read", name); worked || !strings.Contains(refused, "--allow-read") {
				t.Errorf("%s: worked %t, refused %q", name, worked, refused)
			}
		}
	})
}

func TestTemporaryFilesArePrivate(t *testing.T) {
	users := must(os.CreateTemp("/tmp", "victim"))
	defer os.Remove(users.Name())
	defer users.Close()
	before := must(users.Stat())
	onEveryMachine(t, func(t *testing.T, m machine) {
		if worked, refused := m.refusals(t, Rights{}, "temporary", users.Name()); !worked || refused != "" {
			t.Errorf("worked %t, refused %q", worked, refused)
		}
		policy := confined(t)
		if !m.succeeds(t, policy, "temporary", users.Name()) || len(must(os.ReadDir(policy.Scratch))) > 0 {
			t.Error("it failed unwatched, or left files behind")
		}
		if after := must(os.Stat(users.Name())); after.Size() != 0 || !after.ModTime().Equal(before.ModTime()) {
			t.Error("the user's file has changed")
		}
	})
}

func TestRunFindsNoFilesOfEarlierRuns(t *testing.T) {
	var run atomic.Uint64
	cmd := native().command(Policy{Scratch: t.TempDir(), RunNumber: run.Load}, "runs", "")
	theirCommands, commands, commandsErr := os.Pipe()
	replies, theirReplies, repliesErr := os.Pipe()
	cmd.Stdin, cmd.Stdout = theirCommands, theirReplies
	if err := errors.Join(commandsErr, repliesErr, cmd.Start(), theirCommands.Close(), theirReplies.Close()); err != nil {
		t.Fatal(err)
	}
	defer func() { _, _, _ = commands.Close(), cmd.Wait(), replies.Close() }()
	for reader := bufio.NewReader(replies); run.Load() < 3*maxScratchFiles; {
		if must(reader.ReadByte()) != 'y' {
			t.Fatalf("run %d could not make its files", run.Load())
		}
		run.Add(1)
		must(commands.WriteString("."))
	}
}

func TestRefusalsAreNamed(t *testing.T) {
	onEveryMachine(t, func(t *testing.T, m machine) {
		victim := victimFile(t)
		for attempt, want := range map[string]string{
			"write": victim, "create": victim + ".0", "delete": "unlink", "rename": "rename", "mkdir": "mkdir", "chmod": "chmod",
			"lock": "flock", "link": "link", "socketpair": "socket", "many_threads": "128 processes",
		} {
			worked, refused := m.refusals(t, Rights{}.Reading(victim), attempt, victim)
			if worked || !strings.Contains(refused, want) || !strings.Contains(refused, "--unconfined") {
				t.Errorf("%s: worked %t, refused %q", attempt, worked, refused)
			}
		}
		for attempt, want := range map[string]string{"many_files": "32 files", "fill_file": "4 MiB"} {
			if worked, refused := m.refusals(t, Rights{}, attempt, "file"); worked || !strings.Contains(refused, want) {
				t.Errorf("%s: worked %t, refused %q", attempt, worked, refused)
			}
		}
	})
}

func TestRoutineFailuresAreNoRefusals(t *testing.T) {
	onEveryMachine(t, func(t *testing.T, m machine) {
		for _, missing := range []string{"/no/such/file", "/tmp/no/such/file", "no-such-file"} {
			if worked, refused := m.refusals(t, Rights{}, "routine", missing); !worked || refused != "" {
				t.Errorf("%s: worked %t, refused %q", missing, worked, refused)
			}
		}
	})
}

func TestLoaderAndSanitizersAreRefusedNothing(t *testing.T) {
	folder := t.TempDir()
	source, program := filepath.Join(folder, "fault.c"), filepath.Join(folder, "fault")
	if err := os.WriteFile(source, []byte("int main(int n, char **v) { char a[1]; return a[n]; }\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	for _, bits := range []string{"-m64", "-m32"} {
		must(exec.Command("gcc", bits, "-g", "-fsanitize=address,undefined", "-Wl,-rpath="+t.TempDir(), source, "-o", program).Output())
		cmd := Command(Policy{Scratch: t.TempDir(), Rights: Rights{Refusals: new(Refusals)}}, program)
		var said strings.Builder
		cmd.Stderr = &said
		if cmd.Run() == nil || !strings.Contains(said.String(), "in main "+source) || len(cmd.Refused()) > 0 {
			t.Errorf("%s: refused %v, and said:\n%s", bits, cmd.Refused(), &said)
		}
	}
}

func TestRefusalsAreBoundedAndSafeToPrint(t *testing.T) {
	var refusals Refusals
	for i := range 100 {
		refusals.add(Refusal{Call: "open", Path: "\x1b[2J\n" + strconv.Itoa(i/2), Read: true})
	}
	if list := refusals.List(); len(list) != maxRefusals || list[0] == list[1] || strings.ContainsAny(list[0].String(), "\x1b\n") {
		t.Errorf("got %q", list)
	}
}

func TestDebuggerRunsTheProgramConfined(t *testing.T) {
	program, victim := native().argv[0], victimFile(t)
	gdb := exec.Command("gdb", "--batch", "--nx", "-ex", "run write "+victim, "-ex", "run scratch x", "-ex", "run scratch x", program)
	var said strings.Builder
	gdb.Stdout, gdb.Stderr = &said, &said
	before := stateOf(victim)
	err := Command(confined(t), program).Debug(gdb)
	if err != nil || stateOf(victim) != before || !strings.Contains(said.String(), "code 01") || strings.Count(said.String(), "exited normally") != 2 {
		t.Errorf("%v\n%s", err, &said)
	}
}

func BenchmarkTwoHundredOpens(b *testing.B) {
	for name, rights := range map[string]Rights{"direct": {Direct: true}, "supervised": {}} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				_ = must(0, native().command(Policy{Rights: rights}, "many_opens", "/etc/passwd").Run())
			}
		})
	}
}
