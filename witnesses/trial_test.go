package witnesses

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"seltzer/fuzz/goal"
	"seltzer/fuzz/input"
)

func TestATrialAndAResumeThatAreCalledOffLeaveNothing(t *testing.T) {
	dir := t.TempDir()
	names := func() []string {
		found, _ := filepath.Glob(filepath.Join(dir, FolderName, "*"))
		return found
	}
	covering := func(number uint32) goal.Test {
		return goal.Test{Input: input.Input{Values: []uint64{uint64(number)}, Kinds: []input.Kind{input.Int32}}, Goals: []uint32{number}}
	}
	w, err := NewWriter(dir)
	if err != nil {
		t.Fatal(err)
	}
	onDisk := 0
	err = errors.Join(
		w.Begin(Metadata{}, covering(1)),
		w.KeepIf(covering(2), func() bool { onDisk = len(names()); return false }),
		w.KeepIf(covering(3), func() bool { return true }),
		w.KeepIf(covering(3), func() bool { return false }),
	)
	tests := w.Tests()
	if err = errors.Join(err, w.Finish(), w.Close()); err != nil || onDisk != 3 || len(names()) != 3 || tests[1].Goals[0] != 3 {
		t.Fatalf("%v: %d files during the trial, then %v", err, onDisk, tests)
	}

	before, late := names(), errors.New("too late")
	if w, err = NewWriter(dir); err != nil {
		t.Fatal(err)
	}
	defer w.Close()
	err = w.BeginUnless(func() error { return late }, Metadata{}, []goal.Test{covering(4), covering(5)})
	if _, zipErr := os.Stat(filepath.Join(dir, ZipName)); !errors.Is(err, late) || zipErr != nil || !slices.Equal(names(), before) {
		t.Errorf("got %v, %v and %v", err, zipErr, names())
	}
}
