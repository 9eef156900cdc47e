package confine

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"

	"golang.org/x/sys/unix"
)

// buildsVariable hands the builds of testdata/attempts.c to a test binary that a test starts.
const buildsVariable = "SELTZER_TEST_ATTEMPTS"

func TestMain(m *testing.M) {
	if os.Getenv(buildsVariable) == "" {
		folder, err := buildAttempts()
		defer os.RemoveAll(folder)
		if err != nil {
			panic(err)
		}
	}
	m.Run()
}

func buildAttempts() (string, error) {
	folder, err := os.MkdirTemp("", "attempts")
	if err != nil {
		return "", err
	}
	for _, bits := range []string{"64", "32"} {
		gcc := exec.Command("gcc", "-m"+bits, "-pthread", "-o", filepath.Join(folder, bits), "testdata/attempts.c")
		if output, err := gcc.CombinedOutput(); err != nil {
			return folder, fmt.Errorf("%w: %s", err, output)
		}
	}
	return folder, os.Setenv(buildsVariable, folder)
}

// A machine is one way to run the attempts.
type machine struct {
	name   string
	argv   []string
	kernel features
}

func native() machine {
	return machine{"x86-64", []string{filepath.Join(os.Getenv(buildsVariable), "64")}, kernelFeatures()}
}

func (m machine) withLandlock(version int) machine {
	m.name = fmt.Sprint("landlock-", version)
	m.kernel.Landlock = min(m.kernel.Landlock, version)
	return m
}

// runsI386 reports whether this kernel executes i386 code itself.
func runsI386() bool {
	return !errors.Is(exec.Command(filepath.Join(os.Getenv(buildsVariable), "32")).Run(), unix.ENOEXEC)
}

// onEveryMachine runs test in both data models, under qemu, and as on the first kernel with Landlock.
func onEveryMachine(t *testing.T, test func(*testing.T, machine)) {
	t.Helper()
	qemu, err := exec.LookPath("qemu-i386")
	if err != nil {
		t.Fatal(err)
	}
	i386 := filepath.Join(os.Getenv(buildsVariable), "32")
	machines := []machine{native(), native().withLandlock(1), {"qemu", []string{qemu, i386}, kernelFeatures()}}
	if runsI386() {
		machines = append(machines, machine{"i386", []string{i386}, kernelFeatures()})
	}
	for _, m := range machines {
		t.Run(m.name, func(t *testing.T) { test(t, m) })
	}
}

func (m machine) command(policy Policy, attempt, victim string) *Cmd {
	cmd := Command(policy, m.argv[0], slices.Concat(m.argv[1:], []string{attempt, victim})...)
	cmd.kernel = m.kernel
	return cmd
}

// succeeds makes an attempt, and reports whether the program believes that it worked.
func (m machine) succeeds(t *testing.T, policy Policy, attempt, victim string) bool {
	t.Helper()
	cmd := m.command(policy, attempt, victim)
	err := cmd.Run()
	if err != nil && cmd.ProcessState.ExitCode() != 1 {
		t.Fatalf("%s: %v", attempt, err)
	}
	return err == nil
}

func confined(t *testing.T) Policy { return Policy{Scratch: t.TempDir()} }
func unconfined(t *testing.T) Policy {
	return Policy{Scratch: t.TempDir(), Rights: Rights{Unconfined: true}}
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}
