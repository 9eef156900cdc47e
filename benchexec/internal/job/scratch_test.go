package job

import (
	"os"
	"path/filepath"
	"testing"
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
