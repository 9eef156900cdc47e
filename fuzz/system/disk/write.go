// Package disk writes files whole or not at all, keeps two processes out of one folder, and looks up paths.
package disk

import (
	"crypto/rand"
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
	return writeThrough(draft, path, write)
}

// WriteShared is WriteClaimed for a folder that other processes write to as well.
func WriteShared(path string, content []byte) error {
	return writeThrough(filepath.Join(filepath.Dir(path), DraftName+"-"+rand.Text()), path, func(file io.Writer) error {
		_, err := file.Write(content)
		return err
	})
}

func writeThrough(draft, path string, write func(io.Writer) error) error {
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
