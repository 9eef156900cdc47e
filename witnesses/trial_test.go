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
	try := func(number uint32, wanted bool) error {
		takeOut, err := w.Try(covering(number))
		if onDisk = max(onDisk, len(names())); err != nil || wanted {
			return err
		}
		return takeOut()
	}
	err = errors.Join(w.Begin(Start{Resumed: []goal.Test{covering(1)}}), try(2, false), try(3, true), try(3, false))
	tests := w.Tests()
	if err = errors.Join(err, w.Finish(), w.Close()); err != nil || onDisk != 3 || len(names()) != 3 || tests[1].Goals[0] != 3 {
		t.Fatalf("%v: %d files during the trial, then %v", err, onDisk, tests)
	}

	before, late := names(), errors.New("too late")
	if w, err = NewWriter(dir); err != nil {
		t.Fatal(err)
	}
	defer w.Close()
	err = w.Begin(Start{Resumed: []goal.Test{covering(4), covering(5)}, GiveUp: func() error { return late }})
	if _, zipErr := os.Stat(filepath.Join(dir, ZipName)); !errors.Is(err, late) || zipErr != nil || !slices.Equal(names(), before) {
		t.Errorf("got %v, %v and %v", err, zipErr, names())
	}
}
