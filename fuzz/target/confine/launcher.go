package confine

import (
	"bytes"
	"encoding/base64"
	"encoding/gob"
	"fmt"
	"os"
	"runtime"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"
)

const (
	ownExecutable = "/proc/self/exe"
	launcherName  = "seltzer-launcher" // as argv[0], for ps
	launcherFlag  = "--as-launcher"    // as argv[1]; the orders and the program's argv follow
	launchFailed  = 127                // the exit status that a shell gives for the same

	// With maxScratchFiles this bounds the scratch folder at 128 MiB: ample for a temporary file,
	// and little of the memory limit, against which the competition counts files.
	maxFileSize = 4 << 20
	// Go raises its own limit to the maximum; this is what a program gets from a shell.
	maxOpenFiles = 1024
)

// launch holds the launcher's orders.
type launch struct {
	Kernel      features
	Memory      int64
	Env         []string
	Readable    []string
	Writable    string // a folder, or empty
	Unconfined  bool
	Direct      bool // see Rights
	Watched     bool // the supervisor hears of every refusal
	StopsItself bool // see Policy
	Tool        bool // only files are confined, and there is no report
	FirstFile   int  // the report socket; the ends of the lifeline follow it
}

// encode makes one word that a shell leaves alone. JSON would spoil paths that are not UTF-8.
func (l launch) encode() (string, error) {
	var data bytes.Buffer
	err := gob.NewEncoder(&data).Encode(l)
	return base64.RawURLEncoding.EncodeToString(data.Bytes()), err
}

func decodeLaunch(word string) (l launch, err error) {
	err = gob.NewDecoder(base64.NewDecoder(base64.RawURLEncoding, strings.NewReader(word))).Decode(&l)
	return l, err
}

// Taking over in init serves every executable that links this package, tests included. It also
// puts the launcher on the main thread, and the restrictions below bind only the calling thread.
func init() {
	if len(os.Args) < 3 || os.Args[1] != launcherFlag {
		return
	}
	// From a locked thread, Go leaves the making of threads to another one, which has no filter.
	runtime.LockOSThread()
	if os.Args[2] == probeOrders {
		unix.Exit(probeSeccomp())
	}
	switch orders, err := decodeLaunch(os.Args[2]); {
	case err != nil || len(os.Args) == 3:
	case orders.Tool:
		fmt.Fprintf(os.Stderr, "cannot start %s: %v\n", os.Args[3], orders.executeTool(os.Args[3:]))
	default:
		report := openReportSocket(orders.FirstFile)
		report.sendFailure(orders.execute(report, os.Args[3:]))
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
		limits[unix.RLIMIT_DATA] = uint64(l.Memory) + launcherMemory
	}
	if !l.Unconfined {
		limits[unix.RLIMIT_FSIZE] = maxFileSize
		limits[unix.RLIMIT_NOFILE] = maxOpenFiles
		if err := l.restrict(report); err != nil {
			return err
		}
	}
	// The limits come last, since the launcher itself may be larger than Memory.
	for resource, limit := range limits {
		if err := lowerLimit(resource, limit); err != nil {
			return fmt.Errorf("resource limit %d: %w", resource, err)
		}
	}
	return unix.Exec(argv[0], argv, l.Env)
}

// executeTool returns only if it fails.
func (l launch) executeTool(argv []string) error {
	if err := l.restrictFiles(); err != nil {
		return err
	}
	return unix.Exec(argv[0], argv, os.Environ())
}

func (l launch) restrictFiles() error {
	if err := dropPrivileges(); err != nil {
		return fmt.Errorf("dropping privileges: %w", err)
	}
	if l.Kernel.Landlock > 0 {
		if err := applyLandlock(l.Kernel.Landlock, l.Readable, l.Writable); err != nil {
			return fmt.Errorf("landlock: %w", err)
		}
	}
	return nil
}

func (l launch) restrict(report reportSocket) error {
	if err := l.restrictFiles(); err != nil || !l.Kernel.Seccomp {
		return err
	}
	listener, err := installFilter(filterProgram(l.systemCallRules(unix.Getpid())), l.Kernel.Listener)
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
