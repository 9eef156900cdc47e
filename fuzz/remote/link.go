package remote

import (
	"errors"
	"fmt"
	"net"
	"os"
	"time"
)

// bounds are the limits of one connection.
type bounds struct {
	// messageSize is in bytes, as the codec encodes them.
	messageSize int
	// transferTime is for a handshake, or for a message from its first byte to its last.
	transferTime time.Duration
}

// 64 MiB holds a program many times the size of the largest competition task, or a trace of two
// million records. Thirty seconds carry that over a 20 Mbit/s line.
var defaultBounds = bounds{messageSize: 64 << 20, transferTime: 30 * time.Second}

var (
	errOversized = errors.New("a message is too large")
	errTruncated = errors.New("a message was cut short")
	errStalled   = errors.New("a message stalled")
)

// A link is a connection that bounds each message beneath the codec, which would otherwise read
// as much as the peer cares to send. Calls on a link never overlap, so everything that arrives
// between two calls of received belongs to one message.
type link struct {
	net.Conn
	bounds
	// broken is told the first error of reading. No byte is read after it.
	broken func(error)

	taken int // bytes of the current message
	err   error
}

func (l *link) Read(buffer []byte) (int, error) {
	if l.err != nil {
		return 0, l.err
	}
	size, err := l.Conn.Read(buffer)
	if l.taken == 0 && err == nil {
		err = l.SetReadDeadline(time.Now().Add(l.transferTime))
	}
	l.taken += size
	switch {
	case l.taken > l.messageSize:
		size, err = 0, fmt.Errorf("%w (the limit is %d bytes)", errOversized, l.messageSize)
	case err == nil:
		return size, nil
	case errors.Is(err, os.ErrDeadlineExceeded):
		err = errStalled
	case l.taken > 0:
		err = errTruncated
	}
	l.err = err
	l.broken(err)
	return size, err
}

// received marks the end of a message. The next may take its time to begin.
func (l *link) received() {
	l.taken = 0
	_ = l.SetReadDeadline(time.Time{}) // fails only on a closed connection, as the next read will
}

func (l *link) Write(message []byte) (int, error) {
	if err := l.SetWriteDeadline(time.Now().Add(l.transferTime)); err != nil {
		return 0, err
	}
	return l.Conn.Write(message)
}
