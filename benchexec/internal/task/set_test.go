package task

import (
	"fmt"
	"math/rand/v2"
	"os"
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
	got, unmatched, err := ReadSet(filepath.Join(root, "s.set"))
	if want := within(root, "two/a.yml", "two/b.yml", "one/a.yml"); err != nil || !slices.Equal(got, want) {
		t.Errorf("got %q, %v; want %q", got, err, want)
	}
	if !slices.Equal(unmatched, []string{"absent/*.yml"}) {
		t.Errorf("these lines match nothing: %q", unmatched)
	}
}

func TestPatternsMatchWhatGlobDoes(t *testing.T) {
	t.Chdir(folder(t, map[string]string{"a/ab.yml": "", "a/b.yml": "", "ab/a.c": "", "ab/ba.yml": "", "b.yml": ""}))
	const root = "."
	pieces, random, folders := []string{"a", "b", "*", "*", "?", "[ab]", "/", ".yml"}, rand.New(rand.NewPCG(1, 2)), listings{}
	for range 3000 {
		pattern := ""
		for range 1 + random.IntN(5) {
			pattern += pieces[random.IntN(len(pieces))]
		}
		pattern = strings.Trim(pattern, "/")
		if want, _ := filepath.Glob(filepath.Join(root, pattern)); !slices.Equal(folders.expand(root, pattern), want) {
			t.Fatalf("%s: got %q, want %q", pattern, folders.expand(root, pattern), want)
		}
	}
}

func BenchmarkSetWithAPatternForEachOf3000Tasks(b *testing.B) {
	root, set := b.TempDir(), ""
	for i := range 3000 {
		set += fmt.Sprintf("task%d-*.yml\n", i)
		if err := os.WriteFile(fmt.Sprintf("%s/task%d-1.yml", root, i), nil, 0o600); err != nil {
			b.Fatal(err)
		}
	}
	if err := os.WriteFile(root+"/s.set", []byte(set), 0o600); err != nil {
		b.Fatal(err)
	}
	for b.Loop() {
		if files, _, _ := ReadSet(root + "/s.set"); len(files) != 3000 {
			b.Fatal(len(files))
		}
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
