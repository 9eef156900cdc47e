package task

import (
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

const untidySet = "\ufeff# comment\r\n\r\n  two/*.yml \r\n// one/b.yml\r\none/a.yml\r\nabsent/*.yml\r\n*/a.yml"

func TestSet(t *testing.T) {
	root := folder(t, map[string]string{
		"s.set": untidySet, "one/a.yml": "", "one/b.yml": "", "two/a.yml": "", "two/b.yml": "", "two/b.c": "",
	})
	got, err := ReadSet(filepath.Join(root, "s.set"))
	if want := within(root, "two/a.yml", "two/b.yml", "one/a.yml"); err != nil || !slices.Equal(got, want) {
		t.Errorf("got %q, %v; want %q", got, err, want)
	}
}

// FuzzSet checks that comments and spacing make no difference to a set.
func FuzzSet(f *testing.F) {
	f.Add(untidySet)
	f.Add("\x00")
	f.Fuzz(func(t *testing.T, text string) {
		patterns := parseSet(text)
		again := parseSet("\t" + strings.Join(patterns, " \n# comment\n\n"))
		if !slices.Equal(again, patterns) {
			t.Errorf("%q was read back as %q", patterns, again)
		}
	})
}
