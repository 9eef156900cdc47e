package job

import (
	"bytes"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"time"

	"golang.org/x/sys/unix"
)

// tick is the unit of the times in /proc, which Linux fixes at a hundredth of a second.
const tick = 10 * time.Millisecond

// process is what /proc says of one process.
type process struct {
	pid, parent int
	cpu         time.Duration // with that of the children that it has waited for
	resident    int64         // bytes
}

// usage is the cost so far of this process and all its descendants.
type usage struct {
	cpu time.Duration
	// living starts with this process.
	living []process
}

// measure reads the dead before the living, so that a child that ends in between is missed once
// rather than counted twice.
func measure() usage {
	u := usage{cpu: ownAndReapedCPU()}
	self, ok := readProcess(os.Getpid())
	if !ok {
		return u
	}
	u.living = []process{self}
	children := childrenOf
	if !kernelListsChildren() {
		children = scanChildren()
	}
	for i := 0; i < len(u.living); i++ {
		for _, pid := range children(u.living[i].pid) {
			if child, ok := readProcess(pid); ok {
				u.living = append(u.living, child)
				u.cpu += child.cpu
			}
		}
	}
	return u
}

// resident is the memory of all processes. It counts a page once for each process that maps it.
func (u usage) resident() (total int64) {
	for _, p := range u.living {
		total += p.resident
	}
	return total
}

// shareOut divides each shared page among its users. This walks the page tables, so it is for
// when the cheap figure looks too high.
func (u usage) shareOut() {
	for i := range u.living {
		_, rest, _ := strings.Cut(string(readProc(u.living[i].pid, "smaps_rollup")), "\nPss:")
		number, _, _ := strings.Cut(rest, "kB")
		if kilobytes, err := strconv.ParseInt(strings.TrimSpace(number), 10, 64); err == nil {
			u.living[i].resident = kilobytes << 10
		}
	}
}

// ownAndReaped returns the kernel's account of this process, and of those that it has waited for.
func ownAndReaped() (own, reaped unix.Rusage) {
	// These fail only for a bad argument.
	_ = unix.Getrusage(unix.RUSAGE_SELF, &own)
	_ = unix.Getrusage(unix.RUSAGE_CHILDREN, &reaped)
	return own, reaped
}

func ownAndReapedCPU() time.Duration {
	own, reaped := ownAndReaped()
	return time.Duration(own.Utime.Nano() + own.Stime.Nano() + reaped.Utime.Nano() + reaped.Stime.Nano())
}

// peakResident is the most memory that any one process had, which polls can miss.
func peakResident() int64 {
	own, reaped := ownAndReaped()
	return max(own.Maxrss, reaped.Maxrss) << 10
}

// readProc returns nothing for a process that has gone.
func readProc(pid int, name string) []byte {
	data, _ := os.ReadFile("/proc/" + strconv.Itoa(pid) + "/" + name)
	return data
}

func readProcess(pid int) (process, bool) {
	// The fields as proc(5) numbers them. The second is the name, which may hold anything.
	const state, parent, userTime, childSystemTime, residentPages = 3, 4, 14, 17, 24
	stat := readProc(pid, "stat")
	fields := strings.Fields(string(stat[bytes.LastIndexByte(stat, ')')+1:]))
	if len(fields) <= residentPages-state {
		return process{}, false
	}
	field := func(number int) int64 {
		value, _ := strconv.ParseInt(fields[number-state], 10, 64)
		return value
	}
	p := process{pid: pid, parent: int(field(parent)), resident: field(residentPages) * int64(os.Getpagesize())}
	for number := userTime; number <= childSystemTime; number++ {
		p.cpu += time.Duration(field(number)) * tick
	}
	return p, true
}

var kernelListsChildren = sync.OnceValue(func() bool {
	_, err := os.Stat("/proc/thread-self/children")
	return err == nil
})

func childrenOf(pid int) (children []int) {
	threads, _ := os.ReadDir("/proc/" + strconv.Itoa(pid) + "/task")
	for _, thread := range threads {
		for word := range strings.FieldsSeq(string(readProc(pid, "task/"+thread.Name()+"/children"))) {
			if child, err := strconv.Atoi(word); err == nil {
				children = append(children, child)
			}
		}
	}
	return children
}

// scanChildren stands in for childrenOf on kernels built without CONFIG_PROC_CHILDREN.
func scanChildren() func(pid int) []int {
	children := map[int][]int{}
	folders, _ := filepath.Glob("/proc/[0-9]*")
	for _, folder := range folders {
		pid, _ := strconv.Atoi(filepath.Base(folder))
		if p, ok := readProcess(pid); ok {
			children[p.parent] = append(children[p.parent], pid)
		}
	}
	return func(pid int) []int { return children[pid] }
}
