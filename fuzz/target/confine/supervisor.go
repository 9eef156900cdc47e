package confine

import (
	"os"
	"slices"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

const (
	// maxScratchFiles bounds the files of the scratch folder; see maxFileSize.
	maxScratchFiles = 32
	// minFreeSpace covers files that are open but deleted, which no listing shows.
	minFreeSpace = 2 * maxScratchFiles * maxFileSize
)

// A supervisor decides the system calls that need a count or a look at other processes, which a
// filter cannot do. It judges by numbers alone and never reads the program's memory, which the
// program could change after the verdict.
type supervisor struct {
	listener *os.File
	group    int
	scratch  string
	// tasks is never less than the number of live tasks. Only at the limit are they counted again.
	tasks int
	// refused is the thread that the last count found no room for, at the time refusedAt.
	refused   uint32
	refusedAt time.Time
	done      chan struct{}
}

// notification is struct seccomp_notif.
type notification struct {
	id           uint64
	thread, _    uint32
	number       int32
	architecture uint32
	_            uint64
	arguments    [6]uint64
}

// response is struct seccomp_notif_resp.
type response struct {
	id    uint64
	_     int64
	errno int32 // negated
	flags uint32
}

func supervise(listener *os.File, group int, scratch string) *supervisor {
	s := &supervisor{listener: listener, group: group, scratch: scratch, tasks: 1, done: make(chan struct{})}
	go func() {
		defer close(s.done)
		// Read ends with an error when stop closes the listener. Calls that nobody is left to
		// answer fail with ENOSYS.
		if connection, err := listener.SyscallConn(); err == nil {
			_ = connection.Read(s.answerAll)
		}
	}()
	return s
}

func (s *supervisor) stop() {
	_ = s.listener.Close()
	<-s.done
}

// answerAll answers the calls that are waiting, and reports whether no more can come.
func (s *supervisor) answerAll(listener uintptr) bool {
	for {
		// Receiving blocks even on a file that is set not to, so look first.
		state := []unix.PollFd{{Fd: int32(listener), Events: unix.POLLIN}}
		if _, err := unix.Poll(state, 0); err != nil {
			continue // interrupted
		}
		if state[0].Revents&unix.POLLIN == 0 {
			return state[0].Revents&unix.POLLHUP != 0
		}
		// Either step fails if a signal has meanwhile interrupted or killed the caller.
		var call notification
		if ioctl(listener, unix.SECCOMP_IOCTL_NOTIF_RECV, unsafe.Pointer(&call)) {
			answer := response{id: call.id, errno: -int32(s.judge(&call))}
			if answer.errno == 0 {
				answer.flags = unix.SECCOMP_USER_NOTIF_FLAG_CONTINUE
			}
			ioctl(listener, unix.SECCOMP_IOCTL_NOTIF_SEND, unsafe.Pointer(&answer))
		}
	}
}

func ioctl(fd, request uintptr, argument unsafe.Pointer) bool {
	_, _, errno := unix.Syscall(unix.SYS_IOCTL, fd, request, uintptr(argument))
	return errno == 0
}

// judge returns the error that a call fails with, or zero to let it run.
func (s *supervisor) judge(call *notification) unix.Errno {
	var name string
	for _, architecture := range architectures {
		if uint32(architecture.ID) == call.architecture {
			name = architecture.SyscallNumbers[int(call.number)]
		}
	}
	switch {
	case slices.Contains(forkCalls, name):
		return s.admitTask(call.thread)
	case slices.Contains(openCalls, name):
		return s.admitFile()
	case slices.Contains(signalCalls, name) && s.inGroup(int(int32(call.arguments[0]))):
		return 0
	}
	return unix.EPERM
}

func (s *supervisor) admitFile() unix.Errno {
	if s.scratch == "" {
		return 0 // Landlock refuses all but /dev/null
	}
	var disk unix.Statfs_t
	files, err := os.ReadDir(s.scratch)
	if err != nil || len(files) >= maxScratchFiles ||
		unix.Statfs(s.scratch, &disk) != nil || disk.Bavail*uint64(disk.Bsize) < minFreeSpace {
		return unix.EDQUOT
	}
	return 0
}

// inGroup reports whether pid, as kill reads it, means only processes of the program.
func (s *supervisor) inGroup(pid int) bool {
	if pid <= 0 {
		return pid == 0 || pid == -s.group
	}
	group, err := unix.Getpgid(pid)
	return err == nil && group == s.group
}
