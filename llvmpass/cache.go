package llvmpass

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"seltzer/fuzz/system/disk"

	"golang.org/x/sys/unix"
)

// cache knows where built parts lie. The user's cache and the prebuilt folder have one layout,
// clang-VERSION/PART-HASH, so a copy of the one's clang-VERSION folder makes the other.
type cache struct {
	prebuilt string // ../lib/seltzer from our executable
	user     string // empty if there is no home
	// temporary stands in where user cannot be written.
	temporary string
}

func openCache() cache {
	var c cache
	if self, err := os.Executable(); err == nil {
		c.prebuilt = filepath.Join(filepath.Dir(self), "../lib/seltzer")
	}
	if home, err := os.UserCacheDir(); err == nil {
		c.user = filepath.Join(home, "seltzer")
	}
	c.temporary, _ = filepath.Abs(filepath.Join(os.TempDir(), "seltzer-cache-"+strconv.Itoa(os.Getuid())))
	return c
}

// prebuiltFolder goes by the major version alone, since a distribution updates clang within it.
func (c cache) prebuiltFolder(major int) string {
	entries, _ := os.ReadDir(c.prebuilt)
	for _, entry := range entries {
		if strings.HasPrefix(entry.Name(), fmt.Sprintf("clang-%d.", major)) {
			return filepath.Join(c.prebuilt, entry.Name())
		}
	}
	return ""
}

// find returns the path of a cached file, or "".
func (c cache) find(name string) string {
	if path := filepath.Join(c.user, name); c.user != "" && exists(path) {
		return path
	}
	if path := filepath.Join(c.temporary, name); isPrivate(c.temporary) && exists(path) {
		return path
	}
	return ""
}

// place makes the folder for a new file, and returns the path that the file is to have.
func (c cache) place(name string) (string, error) {
	path := filepath.Join(c.user, name)
	if c.user != "" && os.MkdirAll(filepath.Dir(path), 0o755) == nil && unix.Access(filepath.Dir(path), unix.W_OK) == nil {
		return path, nil
	}
	err := os.MkdirAll(c.temporary, 0o700)
	if err == nil && !isPrivate(c.temporary) {
		err = fmt.Errorf("%s is not ours alone", c.temporary)
	}
	path = filepath.Join(c.temporary, name)
	if err == nil {
		err = os.MkdirAll(filepath.Dir(path), 0o755)
	}
	if err != nil {
		return "", fmt.Errorf("no folder for the cache: %w (set XDG_CACHE_HOME to a folder that you can write)", err)
	}
	return path, nil
}

// isPrivate says that no other user can have put code for us to run into the folder.
func isPrivate(folder string) bool {
	var info unix.Stat_t
	return unix.Lstat(folder, &info) == nil && int(info.Uid) == os.Getuid() && info.Mode&0o077 == 0
}

// offer stores a small file if it can. One that is missing is only asked for again.
func (c cache) offer(name, content string) {
	if path, err := c.place(name); err == nil {
		_ = disk.Write(path, []byte(content))
	}
}

// fill returns the path of a cached file. If it is missing, one of all the runs that want it calls
// build, which works in a fresh folder and returns its product there.
func (c cache) fill(ctx context.Context, name string, build func(folder string) (string, error)) (string, error) {
	path, err := c.place(name)
	if err != nil {
		return "", err
	}
	// Locks and drafts stay out of the folder of parts, which is copied as it is.
	work := filepath.Join(filepath.Dir(path), "../building", digest(name))
	if err := os.MkdirAll(filepath.Dir(work), 0o755); err != nil {
		return "", err
	}
	held, err := os.OpenFile(work+".lock", os.O_RDWR|os.O_CREATE, 0o600)
	if err != nil {
		return "", err
	}
	defer held.Close()
	claim, err := disk.Await(ctx, held)
	if err != nil {
		return "", fmt.Errorf("waiting for %s: %w", held.Name(), err)
	}
	if exists(path) {
		return path, nil
	}
	if claim == disk.Granted {
		err = os.MkdirAll(work, 0o755)
	} else {
		// Each run then builds for itself, and the last one's product stays.
		work, err = os.MkdirTemp(filepath.Dir(work), "")
	}
	if err != nil {
		return "", err
	}
	defer os.RemoveAll(work)
	product, err := build(work)
	if err != nil {
		return "", err
	}
	return path, os.Rename(product, path)
}

func digest(text string) string {
	sum := sha256.Sum256([]byte(text))
	return hex.EncodeToString(sum[:8])
}
