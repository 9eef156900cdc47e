// Package confine starts untrusted programs so that they cannot harm the user.
//
// A program is started through a launcher, which is our own executable run again. The launcher
// gives up its rights and then executes the program, so the restrictions also hold for an emulator
// that would refuse them from its guest. docs/confinement.md lists them.
package confine

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"sync/atomic"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// Policy says what a program may use.
type Policy struct {
	// Scratch is where each program gets a private folder for as long as it runs. That is its working
	// directory, and the only folder whose files it may change. If empty, it may change no file at all.
	Scratch string
	// Memory bounds the private writable mappings of each process, touched or not, in bytes.
	// Shared and PROT_NONE mappings do not count. Zero means no limit.
	Memory int64
	// RunNumber, for a process that serves many runs, returns a number that changes with each run and
	// is zero during the set-up. A run then does not find the files that earlier runs have left.
	// It is called from another goroutine, while the program waits in a system call.
	RunNumber func() uint64
	// StopsItself lets the program stop its own threads and read their registers, as LeakSanitizer does. That
	// needs Landlock, which keeps it from tracing any other process.
	StopsItself bool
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
	view       view
	launcher   *exec.Cmd
	lifeline   *lifeline
	supervisor *supervisor
	refused    Refusals
}

// outputGrace is how long Wait reads the output of processes that outlive the program.
const outputGrace = time.Second

// commands numbers the private folders.
var commands atomic.Uint32

// Command prepares a program to run under policy, with address randomisation off. The path must be
// absolute. The program may read itself, and so may an emulator the executable in its first argument.
func Command(policy Policy, path string, args ...string) *Cmd {
	c := &Cmd{policy: policy, kernel: kernelFeatures(), argv: append([]string{path}, args...)}
	if policy.Scratch != "" {
		// Names of one length leave the stack at one address.
		c.view.private = filepath.Join(cmp.Or(realPath(policy.Scratch), policy.Scratch), fmt.Sprintf("%08x", commands.Add(1)))
	}
	c.Env = []string{"HOME=" + c.view.private, "TMPDIR=" + c.view.private, "LANG=C.UTF-8", "SHELL=/bin/sh"}
	return c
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
	return c.superviseLaunches(ours)
}

// superviseLaunches returns when no launcher is left to report. Only a debugger starts more than one.
func (c *Cmd) superviseLaunches(report reportSocket) error {
	for {
		listener, pid, err := report.receive()
		if listener == nil {
			return err
		}
		s := &supervisor{listener: listener, group: pid, view: c.view}
		s.folder = folder{path: c.view.private, runNumber: c.policy.RunNumber}
		if c.policy.Refusals != nil {
			s.refusals = []*Refusals{&c.refused, c.policy.Refusals}
		}
		if c.supervisor != nil {
			c.supervisor.stop()
			s.folder.clear()
		}
		c.supervisor = s
		s.start()
	}
}

func (c *Cmd) startLauncher(report *os.File) error {
	c.launcher = &exec.Cmd{
		Path:        ownExecutable,
		Env:         []string{}, // nil would pass on our own
		Stdin:       c.Stdin,
		Stdout:      c.Stdout,
		Stderr:      c.Stderr,
		SysProcAttr: &syscall.SysProcAttr{Setpgid: true},
		WaitDelay:   outputGrace,
	}
	orders, err := c.prepare(c.launcher, report)
	if err != nil {
		return err
	}
	c.launcher.Args = append([]string{launcherName, launcherFlag, orders}, c.argv...)
	if err := c.launcher.Start(); err != nil {
		c.release()
		return fmt.Errorf("launcher in scratch folder %q: %w", c.policy.Scratch, err)
	}
	c.Process = c.launcher.Process
	return nil
}

// prepare gives the launcher, or what will start it, its folder and files, and returns its orders.
// After success, the caller must call release.
func (c *Cmd) prepare(parent *exec.Cmd, report *os.File) (string, error) {
	const standardStreams = 3
	c.view.directory, _ = unix.Getwd() // if that is gone, no file has a relative name
	c.view.readable = slices.Concat(publicFiles(), []string{processFiles}, realPaths(slices.Concat(c.executables(), c.policy.Readable)))
	orders, err := launch{
		Kernel:      c.kernel,
		Memory:      c.policy.Memory,
		Env:         c.Env,
		Readable:    c.view.readable,
		Writable:    c.view.private,
		Unconfined:  c.policy.Unconfined,
		Direct:      c.policy.Direct && c.policy.Refusals == nil && len(c.policy.Readable) == 0,
		Watched:     c.policy.Refusals != nil,
		StopsItself: c.policy.StopsItself && c.kernel.Landlock > 0,
		FirstFile:   standardStreams + len(c.ExtraFiles),
	}.encode()
	if err != nil {
		return "", err
	}
	if c.lifeline, err = newLifeline(); err != nil {
		return "", err
	}
	if c.view.private != "" {
		if err := os.Mkdir(c.view.private, 0o700); err != nil {
			c.lifeline.cut()
			return "", err
		}
		if c.policy.Unconfined {
			c.view.link(slices.Concat(c.policy.Readable, realPaths(c.policy.Readable)))
		}
	}
	parent.Dir = c.view.private
	parent.ExtraFiles = slices.Concat(c.ExtraFiles, []*os.File{report, c.lifeline.reader, c.lifeline.writer})
	return orders, nil
}

func (c *Cmd) executables() []string {
	if len(c.argv) > 1 && filepath.IsAbs(c.argv[1]) {
		if status, err := os.Stat(c.argv[1]); err == nil && status.Mode().IsRegular() && status.Mode()&0o100 != 0 {
			return c.argv[:2]
		}
	}
	return c.argv[:1]
}

// release kills all that the program started, and removes its files.
func (c *Cmd) release() {
	c.lifeline.cut()
	if s := c.supervisor; s != nil {
		s.stop()
		// The kernel refuses these writes by itself, with a signal that the program may ignore.
		if c.diedOf(unix.SIGXFSZ) || s.refusals != nil && s.folder.hasFullFile() {
			s.note(fileTooLarge)
		}
	}
	_ = os.RemoveAll(c.view.private) // what stays goes with the scratch folder
}

func (c *Cmd) diedOf(signal unix.Signal) bool {
	if c.ProcessState == nil {
		return false
	}
	status, _ := c.ProcessState.Sys().(syscall.WaitStatus)
	return status.Signal() == signal
}

// Wait waits for the program to end, and then kills all that it started.
func (c *Cmd) Wait() error {
	if c.Process == nil {
		return errors.New("confine: not started")
	}
	err := c.launcher.Wait()
	c.ProcessState = c.launcher.ProcessState
	c.release()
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
