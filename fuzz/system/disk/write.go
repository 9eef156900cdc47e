// Package disk writes files whole or not at all, and keeps two processes out of one folder.
package disk

import (
	"errors"
	"io"
	"os"
	"path/filepath"

	"github.com/google/renameio/v2"
	"golang.org/x/sys/unix"
)

// DraftName is the file that WriteClaimed is writing. It is fixed, so that SIGKILL leaves at most one.
const DraftName = ".seltzer-partial"

// Write replaces a file so that it survives a loss of power. Other processes may write beside it.
func Write(path string, content []byte) error {
	return renameio.WriteFile(path, content, 0o666, renameio.WithTempDir(filepath.Dir(path)))
}

// WriteClaimed replaces a file in a folder that the caller has claimed. It does not sync: the page
// cache outlives a killed process, and a sync for each test would cost more than finding it did.
func WriteClaimed(path string, write func(io.Writer) error) error {
	draft := filepath.Join(filepath.Dir(path), DraftName)
	_ = os.Remove(draft) // so that no link is followed
	file, err := os.OpenFile(draft, os.O_WRONLY|os.O_CREATE|os.O_EXCL|unix.O_NOFOLLOW, 0o666)
	if err != nil {
		return err
	}
	if err = errors.Join(write(file), file.Close()); err == nil {
		err = os.Rename(draft, path)
	}
	if err != nil {
		_ = os.Remove(draft)
	}
	return err
}
