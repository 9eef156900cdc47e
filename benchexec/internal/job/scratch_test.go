package job

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"strconv"
	"testing"

	"golang.org/x/sys/unix"
)

func TestScratchSweepsUpOnlyStaleFolders(t *testing.T) {
	t.Setenv("TMPDIR", t.TempDir())
	newScratch := func() *Scratch {
		scratch, err := NewScratch()
		if err != nil {
			t.Fatal(err)
		}
		return scratch
	}
	foreign := filepath.Join(os.TempDir(), scratchPrefix+"mine")
	unmarked := filepath.Join(os.TempDir(), scratchPrefix+"123")
	living, stale := newScratch(), newScratch()
	for _, path := range []string{foreign, unmarked, filepath.Join(stale.Path, "unlistable")} {
		if err := os.Mkdir(path, 0o100); err != nil {
			t.Fatal(err)
		}
	}
	if err := stale.lock.Close(); err != nil {
		t.Fatal(err)
	}
	next := newScratch()
	next.Remove()
	for path, want := range map[string]bool{foreign: true, unmarked: false, living.Path: true, stale.Path: false, next.Path: false} {
		if _, err := os.Stat(path); (err == nil) != want {
			t.Errorf("%s: exists is %v, want %v", path, err == nil, want)
		}
	}
	living.Remove()
}

func TestScratchLosesItsMarkLast(t *testing.T) {
	t.Setenv("TMPDIR", t.TempDir())
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	scratch, err := NewScratch()
	check(err)
	for i := range 100 {
		check(os.WriteFile(filepath.Join(scratch.Path, "file-"+strconv.Itoa(i)), nil, 0o600))
	}
	watcher, err := unix.InotifyInit1(unix.IN_CLOEXEC | unix.IN_NONBLOCK)
	check(err)
	defer func() { check(unix.Close(watcher)) }()
	_, err = unix.InotifyAddWatch(watcher, scratch.Path, unix.IN_DELETE)
	check(err)
	scratch.Remove()
	deletions := make([]byte, 1<<16)
	_, err = unix.Read(watcher, deletions)
	check(err)
	if bytes.Index(deletions, []byte(claimName)) <= bytes.LastIndex(deletions, []byte("file-")) {
		t.Error("a kill during the removal could leave files without the mark")
	}
}

func TestScratchDoesNotFollowALinkInItsPlace(t *testing.T) {
	t.Setenv("TMPDIR", t.TempDir())
	scratch, err := NewScratch()
	if err != nil {
		t.Fatal(err)
	}
	elsewhere := t.TempDir()
	kept := filepath.Join(elsewhere, "kept")
	if err := errors.Join(os.WriteFile(kept, nil, 0o600), os.RemoveAll(scratch.Path), os.Symlink(elsewhere, scratch.Path)); err != nil {
		t.Fatal(err)
	}
	scratch.Remove()
	for path, want := range map[string]bool{kept: true, scratch.Path: false} {
		if _, err := os.Lstat(path); (err == nil) != want {
			t.Errorf("%s: exists is %v, want %v", path, err == nil, want)
		}
	}
}
