// Package child runs compilers and linkers so that they end with us and leave no files behind.
package child

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"

	"seltzer/fuzz/target/confine"
)

// messageLimit bounds what we keep of a tool's messages, which quote lines of any length.
const messageLimit = 256 << 10

// fullDisk matches a tool's own complaint, and not a line of the program that it quotes.
var fullDisk = regexp.MustCompile(`(?m): (No space left on device|Disk quota exceeded)'?$`)

// Command is one call of a tool.
type Command struct {
	Path string
	Args []string
	// Env is added to our own environment.
	Env []string
	// Scratch, if set, is the folder for the tool's temporary files.
	Scratch string
	// Confined, if set, keeps the tool from the user's files but for these rights. It then writes only in Scratch.
	Confined *confine.Rights
}

// ExitError says that a tool ran and refused its input. A full disk is another error.
type ExitError struct {
	Tool   string
	Status string
	// Messages is the start of what the tool wrote to its standard error.
	Messages string
}

func (e *ExitError) Error() string {
	return strings.TrimSpace(fmt.Sprintf("%s failed (%s)\n%s", e.Tool, e.Status, e.Messages))
}

// Run runs the command for its effects.
func (c Command) Run(ctx context.Context) error { return c.run(ctx, nil, &head{}) }

// Output runs the command and returns its standard output.
func (c Command) Output(ctx context.Context) (string, error) {
	var output strings.Builder
	err := c.run(ctx, &output, &head{})
	return output.String(), err
}

// Messages runs the command and returns the start of its standard error.
func (c Command) Messages(ctx context.Context) (string, error) {
	var messages head
	err := c.run(ctx, nil, &messages)
	return messages.kept.String(), err
}

func (c Command) run(ctx context.Context, output io.Writer, messages *head) error {
	cmd := exec.CommandContext(ctx, c.Path, c.Args...)
	cmd.Stdout, cmd.Stderr = output, messages
	// We read the linker's messages, so they must not be translated.
	cmd.Env = append(append(os.Environ(), "LC_ALL=C"), c.Env...)
	if c.Scratch != "" {
		cmd.Env = append(cmd.Env, "TMPDIR="+c.Scratch)
	}
	if c.Confined != nil {
		if err := confine.Tool(cmd, *c.Confined, c.Scratch); err != nil {
			return err
		}
	}
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGKILL}
	cmd.Cancel = func() error { return syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) }

	// The kernel sends Pdeathsig when the thread that started the child ends.
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	err := cmd.Start()
	if err == nil {
		raiseStackLimit(cmd.Process.Pid)
		err = cmd.Wait()
	}
	if err != nil && ctx.Err() != nil {
		return ctx.Err()
	}
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		if fullDisk.Match(messages.kept.Bytes()) {
			return fmt.Errorf("%s: %w in %s (free some, or set TMPDIR to another folder)",
				filepath.Base(c.Path), syscall.ENOSPC, cmp.Or(c.Scratch, os.TempDir()))
		}
		return &ExitError{Tool: filepath.Base(c.Path), Status: exit.String(), Messages: messages.kept.String()}
	}
	return err
}

// head keeps the first messageLimit bytes written to it.
type head struct{ kept bytes.Buffer }

func (h *head) Write(data []byte) (int, error) {
	h.kept.Write(data[:min(len(data), messageLimit-h.kept.Len())])
	return len(data), nil
}

// raiseStackLimit lets clang parse code that is nested as deep as we accept. The kernel leaves every process
// 128 MiB for its stack to grow into.
func raiseStackLimit(pid int) {
	const wanted = 120 << 20
	var limit unix.Rlimit
	if unix.Prlimit(pid, unix.RLIMIT_STACK, nil, &limit) == nil && limit.Cur < wanted {
		limit.Cur = min(wanted, limit.Max)
		_ = unix.Prlimit(pid, unix.RLIMIT_STACK, &limit, nil) // It may have ended.
	}
}
