package corpus

import (
	"crypto/sha1"
	"fmt"
	"os"
	"path/filepath"

	"seltzer/fuzz/input"
	"seltzer/fuzz/system/disk"
)

// Folder has a file for each byte string, named by its hash as libFuzzer names it. Files are only ever added.
// Many goroutines and processes may share one, and nil stands for no folder.
type Folder struct {
	path    string
	longest int
}

// NewFolder is for a program whose inputs are strings of at most so many bytes. The folder is made when it is first needed.
func NewFolder(path string, longest int) *Folder { return &Folder{path: path, longest: longest} }

// NameOf is the name of the file of a byte string.
func NameOf(in input.Input) string {
	in, _ = in.Gathered(input.MaxBytes)
	return fmt.Sprintf("%x", sha1.Sum(in.Bytes))
}

// Store returns the file of an input, or nothing if the input is no whole string.
func (f *Folder) Store(in input.Input) (string, error) {
	if f == nil {
		return "", nil
	}
	in, whole := in.Gathered(f.longest)
	if !whole {
		return "", nil
	}
	path := filepath.Join(f.path, NameOf(in))
	if _, err := os.Lstat(path); err == nil {
		return path, nil
	}
	err := os.MkdirAll(f.path, 0o777)
	if err == nil {
		err = disk.WriteShared(path, in.Bytes)
	}
	if err != nil {
		return "", fmt.Errorf("%s: cannot write: %w (free some space, or choose another folder)", f.path, err)
	}
	return path, nil
}
