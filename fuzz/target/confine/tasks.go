package confine

import (
	"bytes"
	"fmt"
	"os"
	"strconv"
	"time"

	"golang.org/x/sys/unix"
)

// maxTasks bounds the program's processes and threads together. It leaves room for the thread pools
// of real programs, and is far below what would slow a machine.
const maxTasks = 128

// A count takes milliseconds, so a thread that forks in a loop gets the same refusal for this long.
const refusalTime = 100 * time.Millisecond

func (s *supervisor) admitTask(thread uint32) unix.Errno {
	if s.tasks >= maxTasks {
		if thread == s.refused && time.Since(s.refusedAt) < refusalTime {
			return unix.EAGAIN
		}
		if s.tasks = s.recount(); s.tasks >= maxTasks {
			s.refused, s.refusedAt = thread, time.Now()
			return unix.EAGAIN
		}
	}
	s.tasks++
	return 0
}

// recount counts the group's threads, zombies included. It kills the orphans: those that one run
// leaves behind would otherwise keep all later runs from forking.
func (s *supervisor) recount() int {
	entries, err := os.ReadDir("/proc")
	if err != nil {
		return maxTasks
	}
	threads, orphans := 0, 0
	for _, entry := range entries {
		pid, err := strconv.Atoi(entry.Name())
		if err != nil || !s.inGroup(pid) {
			continue
		}
		if s.killIfOrphan(pid) {
			orphans++
			continue
		}
		tasks, _ := os.ReadDir("/proc/" + entry.Name() + "/task") // empty if it has gone meanwhile
		threads += len(tasks)
	}
	// Dead orphans keep their IDs until init reaps them, which some never do.
	return threads + max(orphans-maxTasks, 0)
}

func (s *supervisor) killIfOrphan(pid int) bool {
	// The handle is taken before the look at the process, so a reused ID cannot hit a stranger.
	process, err := os.FindProcess(pid)
	if err != nil {
		return false
	}
	defer func() { _ = process.Release() }()
	parent, group, err := familyOf(pid)
	if err != nil || group != s.group || pid == s.group || s.inGroup(parent) {
		return false
	}
	_ = process.Kill() // it may be dead already
	return true
}

func familyOf(pid int) (parent, group int, err error) {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid))
	if err != nil {
		return 0, 0, err
	}
	// The process chooses its own name, which may hold parentheses.
	var state string
	_, err = fmt.Sscan(string(status[bytes.LastIndexByte(status, ')')+1:]), &state, &parent, &group)
	return parent, group, err
}
