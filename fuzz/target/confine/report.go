package confine

import (
	"encoding/binary"
	"errors"
	"fmt"
	"os"

	"golang.org/x/sys/unix"
)

// A reportSocket carries the launcher's news to its parent: its ID with the seccomp listener, then either a
// failure or, since it closes on exec, the end of the stream.
type reportSocket struct {
	file *os.File
}

// failure is an error of the launcher. On the socket it is two bytes of errno and then the text.
type failure struct {
	text  string
	errno unix.Errno
}

func (f failure) Error() string { return f.text }
func (f failure) Unwrap() error { return f.errno }

func newReportSocket() (ours, theirs reportSocket, err error) {
	ends, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_SEQPACKET|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return ours, theirs, fmt.Errorf("socketpair: %w", err)
	}
	return openReportSocket(ends[0]), openReportSocket(ends[1]), nil
}

func openReportSocket(fd int) reportSocket { return reportSocket{os.NewFile(uintptr(fd), "report")} }

func (s reportSocket) close() { _ = s.file.Close() }

// shutDown ends the stream for a receive that is waiting.
func (s reportSocket) shutDown() { _ = unix.Shutdown(int(s.file.Fd()), unix.SHUT_RD) }

func (s reportSocket) sendListener(listener int) error {
	pid := binary.LittleEndian.AppendUint32(nil, uint32(unix.Getpid()))
	return unix.Sendmsg(int(s.file.Fd()), pid, unix.UnixRights(listener), nil, 0)
}

func (s reportSocket) sendFailure(err error) {
	var errno unix.Errno
	errors.As(err, &errno)
	// If this fails too, the parent still sees the launcher's exit status.
	_, _ = s.file.Write(append(binary.LittleEndian.AppendUint16(nil, uint16(errno)), err.Error()...))
}

// receive returns the listener or the launcher's failure, or neither once the program runs.
func (s reportSocket) receive() (listener *os.File, pid int, err error) {
	message, control := make([]byte, 1024), make([]byte, unix.CmsgSpace(4))
	for {
		size, controlSize, flags, _, err := unix.Recvmsg(int(s.file.Fd()), message, control, unix.MSG_CMSG_CLOEXEC)
		switch {
		case errors.Is(err, unix.EINTR):
		case err != nil || size == 0:
			return nil, 0, err
		case controlSize > 0 || flags&unix.MSG_CTRUNC != 0:
			listener, err = parseListener(control[:controlSize])
			return listener, int(binary.LittleEndian.Uint32(message)), err
		default:
			return nil, 0, failure{string(message[2:size]), unix.Errno(binary.LittleEndian.Uint16(message))}
		}
	}
}

func parseListener(control []byte) (*os.File, error) {
	messages, err := unix.ParseSocketControlMessage(control)
	if err != nil || len(messages) == 0 {
		return nil, errors.New("the launcher's seccomp listener did not arrive (too many open files?)")
	}
	files, err := unix.ParseUnixRights(&messages[0])
	if err != nil {
		return nil, err
	}
	// A file that does not block joins Go's poller, so that waiting on it takes no thread.
	if err := unix.SetNonblock(files[0], true); err != nil {
		return nil, errors.Join(err, unix.Close(files[0]))
	}
	return os.NewFile(uintptr(files[0]), "seccomp listener"), nil
}
