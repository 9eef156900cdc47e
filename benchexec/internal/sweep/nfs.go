package sweep

import (
	"context"
	"os"
	"time"

	"golang.org/x/sys/unix"
)

// nfsHidingTime is just over the default of the mount option acdirmax, for which a client may trust
// that a name which it failed to find is still missing.
const nfsHidingTime = 65 * time.Second

// revalidate makes an NFS client ask the server about each folder, as it does on every open, and so
// forget the names that it failed to find in a folder that has changed.
func revalidate(folders ...string) {
	for _, path := range folders {
		if folder, err := os.OpenFile(path, os.O_RDONLY|unix.O_DIRECTORY, 0); err == nil {
			_ = folder.Close()
		}
	}
}

// hidingTime is how long a file that another machine wrote into dir may seem missing. On a mount
// with nocto, revalidate does not shorten it.
func hidingTime(dir string) time.Duration {
	var mounted unix.Statfs_t
	if unix.Statfs(dir, &mounted) == nil && mounted.Type == unix.NFS_SUPER_MAGIC {
		return nfsHidingTime
	}
	return 0
}

// awaitHiddenResults gives the results of jobs that have ended some time to appear, before their
// tasks are taken as lost.
func (s *Sweep) awaitHiddenResults(ctx context.Context, patience time.Duration) {
	start := time.Now()
	for s.collect(); len(s.Results.Pending()) > 0 && time.Since(start) < patience; s.collect() {
		select {
		case <-ctx.Done():
			return
		case <-time.After(pollInterval(time.Since(start))):
		}
	}
}
