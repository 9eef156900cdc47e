// Package confine starts untrusted programs so that they cannot harm the user.
//
// A program is started through a launcher, which is our own executable run again. The launcher
// gives up its rights and then executes the program, so the restrictions also hold for an emulator
// that would refuse them from its guest. docs/confinement.md lists them.
package confine

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"syscall"
	"time"
)

// Policy says what a program may use.
type Policy struct {
	// Scratch is the program's working directory, and the only folder whose files it may change.
	// It should hold nothing else. If empty, the program may change no file at all.
	Scratch string
	// Memory bounds the private writable mappings of each process, touched or not, in bytes.
	// Shared and PROT_NONE mappings do not count. Zero means no limit.
	Memory int64
	// RunNumber, for a process that serves many runs, returns a number that changes with each run and
	// is zero during the set-up. A run then does not find the files that earlier runs have left.
	// It is called from another goroutine, while the program waits in a system call.
	RunNumber func() uint64
	Rights
}

// Cmd is a confined program. Its fields and methods mean what those of exec.Cmd do.
type Cmd struct {
	// Env starts with fixed values for what nearly every replay has set. Our own may hold secrets.
	Env            []string
	Stdin          io.Reader
	Stdout, Stderr io.Writer
	ExtraFiles     []*os.File

	Process      *os.Process
	ProcessState *os.ProcessState

	policy     Policy
	kernel     features
	argv       []string
	launcher   *exec.Cmd
	lifeline   *lifeline
	supervisor *supervisor
	refused    Refusals
}

// outputGrace is how long Wait reads the output of processes that outlive the program.
const outputGrace = time.Second

// Command prepares a program to run under policy, with address randomisation off. The path is not
// looked up in PATH, and relative paths start at the scratch folder.
func Command(policy Policy, path string, args ...string) *Cmd {
	return &Cmd{
		Env:    []string{"HOME=" + policy.Scratch, "TMPDIR=" + policy.Scratch, "LANG=C.UTF-8", "SHELL=/bin/sh"},
		policy: policy,
		kernel: kernelFeatures(),
		argv:   append([]string{path}, args...),
	}
}

// Start returns once the program runs in the launcher's place, or with the reason why it does not,
// which wraps a syscall.Errno where there is one. After success, the caller must call Wait.
func (c *Cmd) Start() error {
	if err := c.start(); err != nil {
		if c.Process != nil {
			Kill(c)
			_ = c.Wait() // its status says less than err does
		}
		return fmt.Errorf("cannot start %s: %w", c.argv[0], err)
	}
	return nil
}

func (c *Cmd) start() error {
	ours, theirs, err := newReportSocket()
	if err != nil {
		return err
	}
	defer ours.close()
	err = c.startLauncher(theirs.file)
	theirs.close()
	if err != nil {
		return err
	}
	for {
		listener, err := ours.receive()
		if listener == nil {
			return err
		}
		c.supervisor = supervise(listener, c.Process.Pid, c.policy.Scratch)
	}
}

func (c *Cmd) startLauncher(report *os.File) error {
	const standardStreams = 3
	orders, err := json.Marshal(launch{
		Kernel:     c.kernel,
		Memory:     c.policy.Memory,
		Writable:   c.policy.Scratch != "",
		Unconfined: c.policy.Unconfined,
		FirstFile:  standardStreams + len(c.ExtraFiles),
	})
	if err != nil {
		return err
	}
	if c.lifeline, err = newLifeline(); err != nil {
		return err
	}
	c.launcher = &exec.Cmd{
		Path:        ownExecutable,
		Args:        append([]string{launcherName, string(orders)}, c.argv...),
		Env:         append([]string{}, c.Env...), // nil would pass on our own
		Dir:         c.policy.Scratch,
		Stdin:       c.Stdin,
		Stdout:      c.Stdout,
		Stderr:      c.Stderr,
		ExtraFiles:  append(append([]*os.File{}, c.ExtraFiles...), report, c.lifeline.reader, c.lifeline.writer),
		SysProcAttr: &syscall.SysProcAttr{Setpgid: true},
		WaitDelay:   outputGrace,
	}
	if err := c.launcher.Start(); err != nil {
		c.lifeline.cut()
		return fmt.Errorf("launcher in scratch folder %q: %w", c.policy.Scratch, err)
	}
	c.Process = c.launcher.Process
	return nil
}

// Wait waits for the program to end, and then kills all that it started.
func (c *Cmd) Wait() error {
	if c.Process == nil {
		return errors.New("confine: not started")
	}
	err := c.launcher.Wait()
	c.ProcessState = c.launcher.ProcessState
	c.lifeline.cut()
	if c.supervisor != nil {
		c.supervisor.stop()
	}
	return err
}

// Refused returns what this process and its children have been refused so far. It is empty unless
// Rights.Refusals is set.
func (c *Cmd) Refused() []Refusal { return c.refused.List() }

// Run starts the program and waits for it.
func (c *Cmd) Run() error {
	if err := c.Start(); err != nil {
		return err
	}
	return c.Wait()
}

// Kill ends the program and all that it started. It may be called more than once, and during or
// after Wait.
func Kill(c *Cmd) {
	if c.Process == nil {
		return
	}
	c.lifeline.cut()
	// An unconfined program may have left its group. An error means that it has ended already.
	_ = c.Process.Kill()
}
