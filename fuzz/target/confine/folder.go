package confine

import (
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"golang.org/x/sys/unix"
)

const (
	// maxScratchFiles bounds the files and folders that a program has at one time; see maxFileSize.
	maxScratchFiles = 32
	// minFreeSpace covers files that are open but deleted, which no listing shows.
	minFreeSpace = 2 * maxScratchFiles * maxFileSize
)

// A folder is the private place of one program. The program can make no link in it, and cannot take
// our rights to its subfolders, so a clean path beneath it is safe for us to use.
type folder struct {
	path string // empty if the program has none
	// files is never less than the number of entries. Only at the limit are they counted again.
	files int

	runNumber func() uint64 // see Policy
	run       uint64
	setUp     []string // the entries from before the first run
	changed   bool     // since the last run began
}

// entries lists all that the folder holds.
func (f *folder) entries() []string {
	var paths []string
	_ = filepath.WalkDir(f.path, func(path string, _ fs.DirEntry, err error) error {
		if err == nil && path != f.path {
			paths = append(paths, path)
		}
		return nil // what has gone meanwhile does not count
	})
	return paths
}

// catchUp removes what earlier runs have left. It comes before each call on a file, so a program that
// makes none pays nothing between its runs.
func (f *folder) catchUp() {
	if f.runNumber == nil {
		return
	}
	previous := f.run
	if f.run = f.runNumber(); f.run == previous || !f.changed {
		return
	}
	f.changed = false
	if previous == 0 {
		f.setUp = f.entries()
		return
	}
	f.clear()
}

// clear removes all but the files of the set-up.
func (f *folder) clear() {
	for _, path := range f.entries() {
		if !slices.Contains(f.setUp, path) {
			_ = os.RemoveAll(path) // what stays counts against the limit
		}
	}
	f.files = len(f.setUp)
}

// admit makes room for one more entry, or names the limit that leaves none.
func (f *folder) admit() (limit string) {
	if f.path == "" {
		return "" // Landlock lets nothing be made
	}
	if f.files >= maxScratchFiles {
		entries := f.entries()
		hidesMore := func(path string) bool { return len(path) >= unix.PathMax } // too long to be listed
		if f.files = len(entries); f.files >= maxScratchFiles || slices.ContainsFunc(entries, hidesMore) {
			f.files = maxScratchFiles
			return "32 files"
		}
	}
	var disk unix.Statfs_t
	if unix.Statfs(f.path, &disk) != nil || disk.Bavail*uint64(disk.Bsize) < minFreeSpace {
		return "256 MiB left free in TMPDIR"
	}
	f.files++
	f.changed = true
	return ""
}

// hasFullFile reports whether a file can grow no more.
func (f *folder) hasFullFile() bool {
	return slices.ContainsFunc(f.entries(), func(path string) bool {
		status, err := os.Lstat(path)
		return err == nil && status.Size() >= maxFileSize
	})
}
