package confine

import (
	"os"
	"time"

	"github.com/prometheus/procfs"
)

// maxTasks bounds the program's processes and threads together. It leaves room for the thread pools
// of real programs, and is far below what would slow a machine.
const maxTasks = 128

// A count takes milliseconds, so a thread that forks in a loop gets the same refusal for this long.
const refusalTime = 100 * time.Millisecond

func (s *supervisor) admitTask(thread uint32) bool {
	if s.tasks >= maxTasks {
		if thread == s.refused && time.Since(s.refusedAt) < refusalTime {
			return false
		}
		if s.tasks = s.recount(); s.tasks >= maxTasks {
			s.refused, s.refusedAt = thread, time.Now()
			return false
		}
	}
	s.tasks++
	return true
}

// recount counts the group's threads, zombies included. It kills the orphans: those that one run
// leaves behind would otherwise keep all later runs from forking.
func (s *supervisor) recount() int {
	processes, err := procfs.AllProcs()
	if err != nil {
		return maxTasks
	}
	threads, orphans := 0, 0
	for _, process := range processes {
		if !s.inGroup(process.PID) {
			continue
		}
		if s.killIfOrphan(process) {
			orphans++
		} else if status, err := process.Stat(); err == nil { // or it has gone meanwhile
			threads += status.NumThreads
		}
	}
	// Dead orphans keep their IDs until init reaps them, which some never do.
	return threads + max(orphans-maxTasks, 0)
}

func (s *supervisor) killIfOrphan(process procfs.Proc) bool {
	// The handle is taken before the look at the process, so a reused ID cannot hit a stranger.
	handle, err := os.FindProcess(process.PID)
	if err != nil {
		return false
	}
	defer func() { _ = handle.Release() }()
	status, err := process.Stat()
	if err != nil || status.PGRP != s.group || process.PID == s.group || s.inGroup(status.PPID) {
		return false
	}
	_ = handle.Kill() // it may be dead already
	return true
}
