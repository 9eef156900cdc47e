package confine

import (
	"errors"
	"os/exec"
	"strings"
	"sync"

	"golang.org/x/net/bpf"
)

// features says which means of confinement the kernel offers us.
type features struct {
	Landlock int  // the version of its ABI, or zero
	Seccomp  bool // filters
	Listener bool // filters that can leave a decision to us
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
	probe := exec.Cmd{Path: ownExecutable, Args: []string{launcherName, probeOrders}}
	// If the probe itself fails, assume everything: a launch then fails rather than run open.
	if exit, ok := errors.AsType[*exec.ExitError](probe.Run()); ok {
		kernel.Seccomp = exit.ExitCode() != probeNothing
		kernel.Listener = kernel.Seccomp && exit.ExitCode() != probeFilter
	}
	return kernel
})

func probeSeccomp() int {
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
	switch {
	case len(lacks) == 0:
		return ""
	case len(effects) == 0:
		return "this kernel offers no Landlock, so the program under test cannot write even to its scratch folder"
	}
	return "this kernel offers no " + strings.Join(lacks, " and no ") +
		", so the program under test can " + strings.Join(effects, ", ")
}

func (f features) scopesSignals() bool { return f.Landlock >= landlockScopes }
