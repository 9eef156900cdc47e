package disk

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"testing"
)

func TestAFailedWriteLeavesTheOldFileAndNoDraft(t *testing.T) {
	path := filepath.Join(t.TempDir(), "file")
	if err := Write(path, []byte("old")); err != nil {
		t.Fatal(err)
	}
	err := WriteClaimed(path, func(w io.Writer) error {
		_, _ = io.WriteString(w, "half")
		return io.ErrUnexpectedEOF
	})
	content, _ := os.ReadFile(path)
	entries, _ := os.ReadDir(filepath.Dir(path))
	if !errors.Is(err, io.ErrUnexpectedEOF) || string(content) != "old" || len(entries) != 1 {
		t.Errorf("error %v, content %q, files %v", err, content, entries)
	}
}

func TestAClaimLastsUntilItsFileIsClosed(t *testing.T) {
	folder := t.TempDir()
	first, _ := os.Open(folder)
	second, _ := os.Open(folder)
	defer second.Close()
	if a, b := TryClaim(first), TryClaim(second); a != Granted || b != Taken {
		t.Fatalf("the claims are %v and %v", a, b)
	}
	first.Close()
	if claim, err := Await(t.Context(), second); claim != Granted {
		t.Errorf("after the first has ended: %v, %v", claim, err)
	}
}
