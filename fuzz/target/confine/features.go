package confine

import (
	"errors"
	"io"
	"os"
	"os/exec"
	"strings"
	"sync"

	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"
)

// features says which means of confinement the kernel offers us.
type features struct {
	Landlock int  // the version of its ABI, or zero
	Seccomp  bool // filters
	Listener bool // filters that can leave a decision to us
	Blind    bool // we may not read the memory of our children, and so the paths in their calls
}

// The orders of a launcher that only tries seccomp, and its exit statuses.
const (
	probeOrders = "probe"

	probeNothing  = 10
	probeFilter   = 11
	probeListener = 12
)

// A filter cannot be taken off again, and a container that has a listener of its own refuses a
// second, so the only sure test of seccomp is to try it in a process that we can spare.
var kernelFeatures = sync.OnceValue(func() features {
	kernel := features{Landlock: landlockVersion(), Seccomp: true, Listener: true}
	probe := exec.Cmd{Path: ownExecutable, Args: []string{launcherName, launcherFlag, probeOrders}}
	hold, err := probe.StdinPipe()
	if err != nil || probe.Start() != nil {
		return kernel
	}
	_, err = transfer(unix.ProcessVMReadv, probe.Process.Pid, 0, make([]byte, 1))
	kernel.Blind = errors.Is(err, unix.EPERM) || errors.Is(err, unix.ENOSYS)
	_ = hold.Close()
	// If the probe itself fails, assume everything: a launch then fails rather than run open.
	if exit, ok := errors.AsType[*exec.ExitError](probe.Wait()); ok {
		kernel.Seccomp = exit.ExitCode() != probeNothing
		kernel.Listener = kernel.Seccomp && exit.ExitCode() != probeFilter
	}
	return kernel
})

func probeSeccomp() int {
	_, _ = io.Copy(io.Discard, os.Stdin) // until our parent has tried our memory
	if dropPrivileges() != nil {
		return launchFailed
	}
	everything := []bpf.Instruction{allow}
	if _, err := installFilter(everything, true); err == nil {
		return probeListener
	}
	if _, err := installFilter(everything, false); err == nil {
		return probeFilter
	}
	return probeNothing
}

// Missing returns one line on what this kernel lacks for confinement, or "" if it lacks nothing.
func Missing() string { return kernelFeatures().missing() }

func (f features) missing() string {
	var lacks, effects []string
	if f.Landlock == 0 {
		lacks = append(lacks, "Landlock")
		effects = append(effects, "read your files")
	}
	switch {
	case !f.Seccomp:
		lacks = append(lacks, "seccomp")
		if f.Landlock == 0 {
			effects = append(effects, "change your files")
		}
		effects = append(effects, "open sockets", "change file attributes", "leave processes behind")
	case !f.Listener:
		lacks = append(lacks, "seccomp notification")
	}
	if !f.Listener {
		if !f.scopesSignals() {
			effects = append(effects, "signal your processes")
		}
		effects = append(effects, "fork without limit")
	}
	if f.Blind {
		lacks = append(lacks, "access to a child's memory (kernel.yama.ptrace_scope)")
		effects = append(effects, "crash on a refused call that nobody sees")
	}
	if len(lacks) == 0 {
		return ""
	}
	return "this kernel offers no " + strings.Join(lacks, " and no ") +
		", so the program under test can " + strings.Join(effects, ", ")
}

func (f features) scopesSignals() bool { return f.Landlock >= landlockScopes }
