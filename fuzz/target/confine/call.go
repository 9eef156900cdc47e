package confine

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"runtime"
	"unsafe"

	"golang.org/x/sys/unix"
)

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

// addition is struct seccomp_notif_addfd.
type addition struct {
	id                  uint64
	flags, source       uint32
	_, descriptorsFlags uint32
}

// A call is a system call that waits for the supervisor.
type call struct {
	notification
	name     string
	listener uintptr
}

// An answer is zero for a call that we have carried out, the error that it fails with, or one of these.
type answer = unix.Errno

const (
	proceed  = ^answer(0) // the kernel carries the call out
	answered = proceed - 1
)

// receiveCall fails if a signal has meanwhile interrupted or killed the caller.
func receiveCall(listener uintptr) (*call, bool) {
	c := &call{listener: listener}
	if ioctl(listener, unix.SECCOMP_IOCTL_NOTIF_RECV, unsafe.Pointer(&c.notification)) != 0 {
		return nil, false
	}
	for _, architecture := range architectures {
		if uint32(architecture.ID) == c.architecture {
			c.name = architecture.SyscallNumbers[int(c.number)]
		}
	}
	return c, true
}

func (c *call) reply(with answer) {
	message := response{id: c.id}
	switch with {
	case answered:
		return
	case proceed:
		message.flags = unix.SECCOMP_USER_NOTIF_FLAG_CONTINUE
	default:
		message.errno = -int32(with)
	}
	_ = ioctl(c.listener, unix.SECCOMP_IOCTL_NOTIF_SEND, unsafe.Pointer(&message)) // the caller may have died
}

// open opens a file in the caller's stead, and makes that the call's result.
func (c *call) open(path string, flags int, mode uint32) answer {
	// The kernel hands over no O_PATH descriptor.
	fd, err := unix.Open(path, flags&^unix.O_PATH|unix.O_CLOEXEC|unix.O_NOFOLLOW|unix.O_NOCTTY, mode)
	if err != nil {
		return answerOf(err)
	}
	defer unix.Close(fd)
	file := addition{id: c.id, flags: unix.SECCOMP_ADDFD_FLAG_SEND, source: uint32(fd), descriptorsFlags: uint32(flags & unix.O_CLOEXEC)}
	// A signal that interrupts this would leave the caller with the result 0, and no file.
	var errno unix.Errno
	withoutSignals(func() { errno = ioctl(c.listener, unix.SECCOMP_IOCTL_NOTIF_ADDFD, unsafe.Pointer(&file)) })
	if errno != 0 {
		return errno
	}
	return answered
}

func withoutSignals(do func()) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	all, before := unix.Sigset_t{Val: [16]uint64{^uint64(0)}}, unix.Sigset_t{}
	_ = unix.PthreadSigmask(unix.SIG_BLOCK, &all, &before) // fails only on bad arguments
	do()
	_ = unix.PthreadSigmask(unix.SIG_SETMASK, &before, nil)
}

func (c *call) integer(argument int) int { return int(int32(c.arguments[argument])) }

// text reads the string that an argument points to.
func (c *call) text(argument int) (string, bool) {
	const step = 256 // divides the size of a page, so that no read goes past the string's last page
	var text []byte
	for address := c.arguments[argument]; len(text) < unix.PathMax; {
		part := make([]byte, step-address%step)
		if !peek(int(c.thread), address, part) {
			break
		}
		if end := bytes.IndexByte(part, 0); end >= 0 {
			return string(append(text, part[:end]...)), true
		}
		text, address = append(text, part...), address+uint64(len(part))
	}
	return "", false
}

func peek(thread int, address uint64, into []byte) bool {
	count, err := transfer(unix.ProcessVMReadv, thread, address, into)
	return err == nil && count == len(into)
}

// store writes a result to where an argument points.
func (c *call) store(argument int, data []byte) answer {
	// While the call waits, its thread's ID cannot have gone to a stranger.
	if errno := ioctl(c.listener, unix.SECCOMP_IOCTL_NOTIF_ID_VALID, unsafe.Pointer(&c.id)); errno != 0 {
		return errno
	}
	if count, err := transfer(unix.ProcessVMWritev, int(c.thread), c.arguments[argument], data); err != nil || count < len(data) {
		return unix.EFAULT
	}
	return 0
}

func transfer(move func(int, []unix.Iovec, []unix.RemoteIovec, uint) (int, error), thread int, address uint64, data []byte) (int, error) {
	return move(thread, []unix.Iovec{{Base: &data[0], Len: uint64(len(data))}},
		[]unix.RemoteIovec{{Base: uintptr(address), Len: len(data)}}, 0)
}

// pathOf returns the file that the caller has open as a descriptor, or "".
func (c *call) pathOf(descriptor int) string {
	link := fmt.Sprintf("/proc/%d/fd/%d", c.thread, descriptor)
	if descriptor == unix.AT_FDCWD {
		link = fmt.Sprintf("/proc/%d/cwd", c.thread)
	}
	path, _ := os.Readlink(link)
	return path
}

func answerOf(err error) answer {
	errno, _ := errors.AsType[unix.Errno](err)
	return errno
}

func ioctl(fd, request uintptr, argument unsafe.Pointer) unix.Errno {
	_, _, errno := unix.Syscall(unix.SYS_IOCTL, fd, request, uintptr(argument))
	return errno
}
