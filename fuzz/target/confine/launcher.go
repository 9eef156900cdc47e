package confine

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"runtime"
	"strconv"

	"golang.org/x/sys/unix"
)

const (
	ownExecutable = "/proc/self/exe"
	launcherName  = "seltzer-launcher" // as argv[0]; the orders and the program's argv follow
	launchFailed  = 127                // the exit status that a shell gives for the same

	// With maxScratchFiles this bounds the scratch folder at 128 MiB: ample for a temporary file,
	// and little of the memory limit, against which the competition counts files.
	maxFileSize = 4 << 20
	// Go raises its own limit to the maximum; this is what a program gets from a shell.
	maxOpenFiles = 1024
)

// launch holds the launcher's orders.
type launch struct {
	Kernel     features
	Memory     int64
	Writable   bool // the working directory is a scratch folder
	Unconfined bool
	FirstFile  int // the report socket; the ends of the lifeline follow it
}

// Taking over in init serves every executable that links this package, tests included. It also
// puts the launcher on the main thread, and the restrictions below bind only the calling thread.
func init() {
	if len(os.Args) < 2 || os.Args[0] != launcherName {
		return
	}
	// From a locked thread, Go leaves the making of threads to another one, which has no filter.
	runtime.LockOSThread()
	if os.Args[1] == probeOrders {
		unix.Exit(probeSeccomp())
	}
	var orders launch
	if json.Unmarshal([]byte(os.Args[1]), &orders) == nil && len(os.Args) > 2 {
		report := openReportSocket(orders.FirstFile)
		report.sendFailure(orders.execute(report, os.Args[2:]))
	}
	unix.Exit(launchFailed)
}

// execute returns only if it fails.
func (l launch) execute(report reportSocket, argv []string) error {
	if err := tieLifeline(l.FirstFile+1, l.FirstFile+2); err != nil {
		return fmt.Errorf("lifeline: %w", err)
	}
	if err := closeOnExecFrom(l.FirstFile); err != nil {
		return err
	}
	fixAddresses()
	limits := map[int]uint64{unix.RLIMIT_CORE: noCoreLimit()}
	if l.Memory > 0 {
		limits[unix.RLIMIT_DATA] = uint64(l.Memory)
	}
	if !l.Unconfined {
		limits[unix.RLIMIT_FSIZE] = maxFileSize
		limits[unix.RLIMIT_NOFILE] = maxOpenFiles
		if err := l.restrict(report); err != nil {
			return err
		}
	}
	// The limits come last, since the launcher itself may be larger than Memory.
	environment := os.Environ()
	for resource, limit := range limits {
		if err := lowerLimit(resource, limit); err != nil {
			return fmt.Errorf("resource limit %d: %w", resource, err)
		}
	}
	return unix.Exec(argv[0], argv, environment)
}

func (l launch) restrict(report reportSocket) error {
	if err := dropPrivileges(); err != nil {
		return fmt.Errorf("dropping privileges: %w", err)
	}
	if l.Kernel.Landlock > 0 {
		if err := applyLandlock(l.Kernel.Landlock, l.Writable); err != nil {
			return fmt.Errorf("landlock: %w", err)
		}
	}
	if !l.Kernel.Seccomp {
		return nil
	}
	listener, err := installFilter(filterProgram(systemCallRules(l.Kernel, unix.Getpid())), l.Kernel.Listener)
	if err == nil && l.Kernel.Listener {
		err = report.sendListener(listener)
	}
	if err != nil {
		return fmt.Errorf("seccomp: %w", err)
	}
	return nil
}

// closeOnExecFrom keeps from the program our own files, and those that we inherited from a shell.
func closeOnExecFrom(first int) error {
	entries, err := os.ReadDir("/proc/self/fd")
	for _, entry := range entries {
		if fd, err := strconv.Atoi(entry.Name()); err == nil && fd >= first {
			unix.CloseOnExec(fd)
		}
	}
	return err
}

// dropPrivileges gives up root's capabilities, and any that executing a file would grant.
func dropPrivileges() error {
	var none [2]unix.CapUserData
	if err := unix.Capset(&unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}, &none[0]); err != nil {
		return err
	}
	return unix.Prctl(unix.PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0)
}

// fixAddresses lets a program that looks at its own pointers do the same in every process. Some
// containers refuse the call, which costs only that.
func fixAddresses() {
	const addrNoRandomize = 0x0040000
	_, _, _ = unix.RawSyscall(unix.SYS_PERSONALITY, addrNoRandomize, 0, 0)
}

// noCoreLimit is the limit that turns core dumps off. Where they are piped to a crash reporter, the
// kernel ignores every limit but 1.
func noCoreLimit() uint64 {
	if pattern, err := os.ReadFile("/proc/sys/kernel/core_pattern"); err == nil && bytes.HasPrefix(pattern, []byte("|")) {
		return 1
	}
	return 0
}

func lowerLimit(resource int, limit uint64) error {
	var now unix.Rlimit
	if err := unix.Getrlimit(resource, &now); err != nil {
		return err
	}
	limit = min(limit, now.Max)
	return unix.Setrlimit(resource, &unix.Rlimit{Cur: limit, Max: limit})
}
