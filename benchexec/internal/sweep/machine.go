package sweep

import (
	"context"
	"os"
	"runtime"
	"strings"

	"github.com/prometheus/procfs"
	"golang.org/x/sys/unix"

	"seltzer/benchexec/internal/job"
	"seltzer/fuzz/system/child"
)

// Machine is where tasks ran, and with which tools.
type Machine struct {
	Host        string `json:"host"`
	System      string `json:"system"`
	CPU         string `json:"cpu"`
	Cores       int    `json:"cores"`
	MemoryBytes int64  `json:"memory_bytes"`
	Clang       string `json:"clang,omitempty"`
	Solver      string `json:"solver,omitempty"`
}

// thisMachine leaves empty what the kernel does not tell.
func thisMachine(clang string) Machine {
	m := Machine{Cores: runtime.NumCPU(), Clang: clang, MemoryBytes: Memory()}
	m.Host, _ = os.Hostname()
	var kernel unix.Utsname
	if unix.Uname(&kernel) == nil {
		m.System = unix.ByteSliceToString(kernel.Sysname[:]) + " " + unix.ByteSliceToString(kernel.Release[:])
	}
	if proc, err := procfs.NewDefaultFS(); err == nil {
		if cores, _ := proc.CPUInfo(); len(cores) > 0 {
			m.CPU = cores[0].ModelName
		}
	}
	return m
}

// Memory is the bytes that this machine has, or zero if that is not known.
func Memory() int64 {
	var machine unix.Sysinfo_t
	_ = unix.Sysinfo(&machine)
	return int64(machine.Totalram) * int64(machine.Unit)
}

// FindSolver takes what --z3 does, and returns the path and the version of that Z3.
func FindSolver(ctx context.Context, given string) (name, version string, err error) {
	if name, err = job.FindSolver(given); err != nil {
		return "", "", err
	}
	version, err = child.Command{Path: name, Args: []string{"--version"}}.Output(ctx)
	version, _, _ = strings.Cut(strings.TrimSpace(version), " - ")
	return name, strings.Replace(version, " version", "", 1), err
}
