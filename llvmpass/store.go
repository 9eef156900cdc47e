package llvmpass

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"time"
)

// What has not been used for longest goes once the store has more than this, or once it is so old.
const (
	storeBytes = 4 << 30
	storeAge   = 30 * 24 * time.Hour
	// A campaign may still run, or come back to, what it has used as lately as this.
	leastStoreAge = 24 * time.Hour
)

// Store keeps what is built of projects, by a key that has all that it depends on. Many processes may share one.
type Store struct{ folder string }

// Obtain returns the folder for a key. If there is none yet, build fills a new one.
func (s Store) Obtain(key []string, build func(folder string) error) (string, error) {
	path := filepath.Join(s.folder, fmt.Sprintf("%.16x", sha256.Sum256(fmt.Appendf(nil, "%q", key))))
	if os.Chtimes(path, time.Time{}, time.Now()) == nil {
		return path, nil
	}
	draft, err := os.MkdirTemp(s.folder, "draft-")
	if err != nil {
		return "", err
	}
	defer os.RemoveAll(draft)
	if err := build(draft); err != nil {
		return "", err
	}
	if err := os.Rename(draft, path); err != nil && !exists(path) {
		return "", err
	}
	return path, nil
}

func (s Store) prune() {
	entries, _ := os.ReadDir(s.folder)
	var folders []fs.FileInfo
	for _, entry := range entries {
		if info, err := entry.Info(); err == nil {
			folders = append(folders, info)
		}
	}
	slices.SortFunc(folders, func(a, b fs.FileInfo) int { return cmp.Compare(b.ModTime().UnixNano(), a.ModTime().UnixNano()) })
	var total int64
	for _, folder := range folders {
		path, age := filepath.Join(s.folder, folder.Name()), time.Since(folder.ModTime())
		files, _ := os.ReadDir(path)
		for _, file := range files {
			if info, err := file.Info(); err == nil {
				total += info.Size()
			}
		}
		if age > storeAge || age > leastStoreAge && total > storeBytes {
			_ = os.RemoveAll(path) // What stays is tried again next time.
		}
	}
}
