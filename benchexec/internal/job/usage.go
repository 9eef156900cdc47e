package job

import (
	"fmt"
	"os"
	"runtime"
	"runtime/metrics"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/prometheus/procfs"
	"golang.org/x/sys/unix"
)

// tick is the unit of the times in /proc, which Linux fixes at a hundredth of a second.
const tick = 10 * time.Millisecond

// process is what /proc says of one process.
type process struct {
	entry       procfs.Proc
	pid, parent int
	cpu         time.Duration // with that of the children that it has waited for
	resident    int64         // bytes
	runnable    bool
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

// wantsCPU reports whether a descendant, or a thread of ours other than the one that asks, runs or waits for a core.
func (u usage) wantsCPU() bool {
	if len(u.living) > 1 && slices.ContainsFunc(u.living[1:], func(p process) bool { return p.runnable }) {
		return true
	}
	// With one core, a goroutine that has just had to give way to this one has no thread.
	waiting := []metrics.Sample{{Name: "/sched/goroutines/runnable:goroutines"}}
	if metrics.Read(waiting); waiting[0].Value.Uint64() > 0 {
		return true
	}
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	threads, _ := procfs.AllThreads(os.Getpid())
	return slices.ContainsFunc(threads, func(thread procfs.Proc) bool {
		stat, err := thread.Stat()
		return err == nil && stat.State == "R" && thread.PID != unix.Gettid()
	})
}

// shareOut divides each shared page among its users. This walks the page tables, so it is for
// when the cheap figure looks too high.
func (u usage) shareOut() {
	for i := range u.living {
		if memory, err := u.living[i].entry.ProcSMapsRollup(); err == nil {
			u.living[i].resident = int64(memory.Pss)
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

var procFolder = sync.OnceValues(procfs.NewDefaultFS)

// readProcess fails for a process that has gone.
func readProcess(pid int) (process, bool) {
	folder, err := procFolder()
	if err != nil {
		return process{}, false
	}
	entry, err := folder.Proc(pid)
	if err != nil {
		return process{}, false
	}
	stat, err := entry.Stat()
	ticks := int(stat.UTime+stat.STime) + stat.CUTime + stat.CSTime
	return process{entry, pid, stat.PPID, time.Duration(ticks) * tick, int64(stat.ResidentMemory()), stat.State == "R"}, err == nil
}

var kernelListsChildren = sync.OnceValue(func() bool {
	_, err := os.Stat("/proc/thread-self/children")
	return err == nil
})

// childrenOf reads the kernel's lists, which procfs lacks. They spare a poll the look at every process of the machine.
func childrenOf(pid int) (children []int) {
	threads, _ := procfs.AllThreads(pid)
	for _, thread := range threads {
		list, _ := os.ReadFile(fmt.Sprintf("/proc/%d/task/%d/children", pid, thread.PID)) // It may have ended.
		for word := range strings.FieldsSeq(string(list)) {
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
	all, _ := procfs.AllProcs()
	for _, entry := range all {
		if stat, err := entry.Stat(); err == nil {
			children[stat.PPID] = append(children[stat.PPID], entry.PID)
		}
	}
	return func(pid int) []int { return children[pid] }
}
