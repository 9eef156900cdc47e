package job

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"seltzer/fuzz/system/disk"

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
	for {
		path, err := os.MkdirTemp(parent, scratchPrefix)
		if err != nil {
			return nil, err
		}
		scratch := &Scratch{Path: path}
		if err = scratch.claim(); err == nil {
			return scratch, nil
		}
		scratch.Remove()
		// Another run may have removed the folder while it was still empty.
		if !errors.Is(err, fs.ErrNotExist) {
			return nil, err
		}
	}
}

func (s *Scratch) claim() error {
	var err error
	if s.lock, err = openFolder(s.Path); err == nil && disk.TryClaim(s.lock) == disk.Granted {
		return os.WriteFile(filepath.Join(s.Path, claimName), nil, 0o600)
	}
	// Where the file system has no locks, the folder gets another mark, and so is left alone.
	return os.WriteFile(filepath.Join(s.Path, claimName+"-unlocked"), nil, 0o600)
}

// Folder makes a folder inside the scratch folder.
func (s *Scratch) Folder(name string) (string, error) {
	path := filepath.Join(s.Path, name)
	return path, os.Mkdir(path, 0o700)
}

// Remove deletes the folder, as far as it can.
func (s *Scratch) Remove() {
	if err := s.removeMarkLast(); errors.Is(err, fs.ErrPermission) {
		// The program under test can make folders that nobody may list.
		_ = filepath.WalkDir(s.Path, func(path string, entry fs.DirEntry, err error) error {
			if err == nil && entry.IsDir() {
				_ = os.Chmod(path, 0o700)
			}
			return nil
		})
		_ = s.removeMarkLast()
	}
	_ = s.lock.Close()
}

// removeMarkLast leaves a folder that the next run knows as scratch, should this one be killed half-way.
func (s *Scratch) removeMarkLast() error {
	folder, err := openFolder(s.Path)
	if err != nil {
		// The program under test can put a link in the folder's place. Only the link must go.
		return os.RemoveAll(s.Path)
	}
	names, err := folder.Readdirnames(0)
	_ = folder.Close()
	for _, name := range names {
		if name != claimName {
			err = errors.Join(err, os.RemoveAll(filepath.Join(s.Path, name)))
		}
	}
	if err != nil {
		return err
	}
	return os.RemoveAll(s.Path)
}

func openFolder(path string) (*os.File, error) {
	return os.OpenFile(path, os.O_RDONLY|unix.O_DIRECTORY|unix.O_NOFOLLOW, 0)
}

func removeStale(parent string) {
	entries, _ := os.ReadDir(parent)
	for _, entry := range entries {
		if !strings.HasPrefix(entry.Name(), scratchPrefix) {
			continue
		}
		path := filepath.Join(parent, entry.Name())
		// A process that is killed before it has marked its folder leaves that empty. Ours end in a number.
		if _, err := strconv.Atoi(entry.Name()[len(scratchPrefix):]); err == nil && unix.Rmdir(path) == nil {
			continue
		}
		var claim unix.Stat_t
		if unix.Lstat(filepath.Join(path, claimName), &claim) != nil || int(claim.Uid) != os.Getuid() {
			continue
		}
		folder, err := openFolder(path)
		if err == nil && disk.TryClaim(folder) == disk.Granted {
			(&Scratch{Path: path, lock: folder}).Remove()
		} else {
			_ = folder.Close()
		}
	}
}
