package corpus

import (
	"crypto/sha1"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"sync"

	"seltzer/fuzz/input"
	"seltzer/fuzz/system/disk"
)

// Folder has a file for each byte string, named by its hash as libFuzzer names it. Files are only ever added.
// It is safe for concurrent use, and nil stands for no folder.
type Folder struct {
	path    string
	longest int
	mutex   sync.Mutex
}

// NewFolder is for a program whose inputs are strings of at most so many bytes. The folder is made when it is first needed.
func NewFolder(path string, longest int) *Folder { return &Folder{path: path, longest: longest} }

// Store returns the file of an input, or nothing if the input is no whole string.
func (f *Folder) Store(in input.Input) (string, error) {
	if f == nil {
		return "", nil
	}
	in, whole := in.Gathered(f.longest)
	if !whole {
		return "", nil
	}
	path := filepath.Join(f.path, fmt.Sprintf("%x", sha1.Sum(in.Bytes)))
	if _, err := os.Lstat(path); err == nil {
		return path, nil
	}
	f.mutex.Lock()
	defer f.mutex.Unlock()
	err := os.MkdirAll(f.path, 0o777)
	if err == nil {
		err = disk.WriteClaimed(path, func(file io.Writer) error {
			_, err := file.Write(in.Bytes)
			return err
		})
	}
	if err != nil {
		return "", fmt.Errorf("%s: cannot write: %w (free some space, or choose another folder)", f.path, err)
	}
	return path, nil
}
