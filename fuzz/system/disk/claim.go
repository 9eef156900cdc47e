package disk

import (
	"context"
	"errors"
	"os"
	"time"

	"golang.org/x/sys/unix"
)

// Claim is the answer to a request for a lock.
type Claim int

// A granted claim lasts until its file is closed or the process dies.
const (
	Granted Claim = iota
	Taken         // by another process
	// Unsupported means a file system without locks, as some clusters have. That is no reason to refuse work.
	Unsupported
)

// claimInterval is how often Await asks. What it waits for takes seconds.
const claimInterval = 50 * time.Millisecond

// TryClaim asks for the exclusive lock of an open file or folder.
func TryClaim(file *os.File) Claim {
	switch err := unix.Flock(int(file.Fd()), unix.LOCK_EX|unix.LOCK_NB); {
	case err == nil:
		return Granted
	case errors.Is(err, unix.EWOULDBLOCK):
		return Taken
	default:
		return Unsupported
	}
}

// Await asks until the lock is no longer taken, or ctx ends.
func Await(ctx context.Context, file *os.File) (Claim, error) {
	for {
		if claim := TryClaim(file); claim != Taken {
			return claim, nil
		}
		select {
		case <-time.After(claimInterval):
		case <-ctx.Done():
			return Taken, ctx.Err()
		}
	}
}
