package job

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"golang.org/x/sys/unix"
)

const (
	scratchPrefix = "seltzer-scratch-"
	// claimName marks a folder as scratch. It is made once the folder is locked, so a marked folder
	// without a lock has lost its process.
	claimName = ".seltzer-scratch"
)

// Scratch is a temporary folder. If its process is killed, the next one removes it.
type Scratch struct {
	Path string
	lock *os.File
}

// NewScratch makes a folder under TMPDIR.
func NewScratch() (*Scratch, error) {
	scratch, err := makeScratch()
	if err != nil {
		return nil, fmt.Errorf("cannot make a temporary folder: %w (set TMPDIR to a writable folder with free space)", err)
	}
	return scratch, nil
}

func makeScratch() (*Scratch, error) {
	parent, err := filepath.Abs(os.TempDir())
	if err != nil {
		return nil, err
	}
	removeStale(parent)
	path, err := os.MkdirTemp(parent, scratchPrefix)
	if err != nil {
		return nil, err
	}
	scratch := &Scratch{Path: path}
	// Where the file system has no locks, the folder stays unmarked, and so is left alone.
	if scratch.lock, err = lockFolder(path, unix.LOCK_EX); err == nil {
		if err := os.WriteFile(filepath.Join(path, claimName), nil, 0o600); err != nil {
			scratch.Remove()
			return nil, err
		}
	}
	return scratch, nil
}

// Folder makes a folder inside the scratch folder.
func (s *Scratch) Folder(name string) (string, error) {
	path := filepath.Join(s.Path, name)
	return path, os.Mkdir(path, 0o700)
}

// Remove deletes the folder, as far as it can.
func (s *Scratch) Remove() {
	if err := os.RemoveAll(s.Path); errors.Is(err, fs.ErrPermission) {
		// The program under test can make folders that nobody may list.
		_ = filepath.WalkDir(s.Path, func(path string, entry fs.DirEntry, err error) error {
			if err == nil && entry.IsDir() {
				_ = os.Chmod(path, 0o700)
			}
			return nil
		})
		_ = os.RemoveAll(s.Path)
	}
	_ = s.lock.Close()
}

func lockFolder(path string, how int) (*os.File, error) {
	folder, err := os.OpenFile(path, os.O_RDONLY|unix.O_DIRECTORY|unix.O_NOFOLLOW, 0)
	if err != nil {
		return nil, err
	}
	if err := unix.Flock(int(folder.Fd()), how); err != nil {
		_ = folder.Close()
		return nil, err
	}
	return folder, nil
}

func removeStale(parent string) {
	entries, _ := os.ReadDir(parent)
	for _, entry := range entries {
		if !strings.HasPrefix(entry.Name(), scratchPrefix) {
			continue
		}
		path := filepath.Join(parent, entry.Name())
		var claim unix.Stat_t
		if unix.Lstat(filepath.Join(path, claimName), &claim) != nil || int(claim.Uid) != os.Getuid() {
			continue
		}
		if lock, err := lockFolder(path, unix.LOCK_EX|unix.LOCK_NB); err == nil {
			(&Scratch{Path: path, lock: lock}).Remove()
		}
	}
}
