package confine

import (
	"encoding/binary"
	"os"
	"slices"
	"strconv"
	"time"

	"golang.org/x/sys/unix"
)

// A supervisor decides the system calls that need a count, a path or a look at other processes, which
// a filter cannot have.
type supervisor struct {
	listener *os.File
	group    int
	view     view
	folder   folder
	refusals []*Refusals // each gets every refusal
	// libraryFolder is where the loader last missed a library. It then asks whether that folder exists,
	// and does without it.
	libraryFolder string
	// tasks is never less than the number of live tasks. Only at the limit are they counted again.
	tasks int
	// refused is the thread that the last count found no room for, at the time refusedAt.
	refused   uint32
	refusedAt time.Time
	done      chan struct{}
}

func (s *supervisor) start() {
	s.tasks, s.done = 1, make(chan struct{})
	go func() {
		defer close(s.done)
		// Read ends with an error when stop closes the listener. Calls that nobody is left to
		// answer fail with ENOSYS.
		if connection, err := s.listener.SyscallConn(); err == nil {
			_ = connection.Control(wakeOnOneCore)
			_ = connection.Read(s.answerAll)
		}
	}()
}

// wakeOnOneCore makes a call and its answer cheaper, from Linux 6.6 on.
func wakeOnOneCore(listener uintptr) {
	_ = unix.IoctlSetInt(int(listener), unix.SECCOMP_IOCTL_NOTIF_SET_FLAGS, unix.SECCOMP_USER_NOTIF_FD_SYNC_WAKE_UP)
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
		if c, ok := receiveCall(listener); ok {
			c.reply(s.judge(c))
		}
	}
}

func (s *supervisor) judge(c *call) answer {
	switch {
	case slices.Contains(pathCalls, c.name):
		return s.judgePath(c)
	case slices.Contains(forkCalls, c.name) && (c.name != "clone" || c.integer(0)&forbiddenCloneFlags == 0):
		if !s.admitTask(c.thread) {
			s.note(Refusal{Call: c.name, Limit: "128 processes and threads"})
			return unix.EAGAIN
		}
		return proceed
	case slices.Contains(signalCalls, c.name):
		return s.judgeSignal(c)
	case slices.Contains(descriptorCalls, c.name),
		slices.Contains(fcntlCalls, c.name) && slices.Contains(lockCommands, uint32(c.integer(1))):
		return s.judgeDescriptor(c)
	case c.name == "" || isRoutineSocket(c):
		return unix.ENOSYS
	}
	return s.refuse(c, "", unix.ENOSYS)
}

func (s *supervisor) judgeSignal(c *call) answer {
	pid := c.integer(0)
	switch {
	case s.inGroup(pid):
		return proceed
	case pid > 0 && !exists("/proc/"+strconv.Itoa(pid)):
		return unix.ESRCH
	}
	return s.refuse(c, "", unix.EPERM)
}

// isRoutineSocket recognises by their types the sockets on which libc looks for nscd and syslog. It does
// without both.
func isRoutineSocket(c *call) bool {
	const socketcallSocket = 1
	domain, kind := c.integer(0), c.integer(1)
	if c.name == "socketcall" && c.integer(0) == socketcallSocket {
		var words [8]byte
		peek(int(c.thread), c.arguments[1], words[:])
		domain, kind = int(binary.LittleEndian.Uint32(words[:])), int(binary.LittleEndian.Uint32(words[4:]))
		c.name = "socket"
	}
	return c.name == "socket" && domain == unix.AF_UNIX &&
		(kind == unix.SOCK_STREAM|unix.SOCK_CLOEXEC|unix.SOCK_NONBLOCK || kind == unix.SOCK_DGRAM|unix.SOCK_CLOEXEC)
}

func (s *supervisor) refuse(c *call, path string, reply answer) answer {
	s.note(Refusal{Call: c.name, Path: path})
	return reply
}

func (s *supervisor) note(refusal Refusal) {
	for _, refusals := range s.refusals {
		refusals.add(refusal)
	}
}

// inGroup reports whether pid, as kill reads it, means only processes of the program.
func (s *supervisor) inGroup(pid int) bool {
	if pid <= 0 {
		return pid == 0 || pid == -s.group
	}
	group, err := unix.Getpgid(pid)
	return err == nil && group == s.group
}
