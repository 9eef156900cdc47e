package corpus

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"seltzer/fuzz/input"
	"seltzer/fuzz/target"
	"seltzer/fuzz/trace"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func text(s string, features ...target.Feature) Content {
	return Content{Input: input.OfBytes([]byte(s)), Features: features}
}

// takeAll returns the strings that a reader has yet to take, with a question mark for one that is forgotten.
func takeAll(c *Corpus, r *Reader) (texts []string) {
	for e := c.Take(r); e != nil; e = c.Take(r) {
		if content, known := c.Load(e); known {
			texts = append(texts, string(content.Input.Bytes))
		} else {
			texts = append(texts, "?")
		}
	}
	return texts
}

func TestEntriesReachOthersOnce(t *testing.T) {
	c := New(nil, 100)
	var finder, other Reader
	check(t, errors.Join(c.Add(text("a"), &finder), c.Add(text("b"), &other)))
	if got := takeAll(c, &other); !slices.Equal(got, []string{"a"}) || c.Take(&other) != nil {
		t.Errorf("took %q", got)
	}
}

func TestWhatDoesNotFitInMemoryIsReadFromTheFolder(t *testing.T) {
	for name, c := range map[string]struct {
		folder *Folder
		want   []string
	}{
		"folder": {NewFolder(filepath.Join(t.TempDir(), "new"), 8), []string{"aaaa", "?", "cccc"}},
		"none":   {nil, []string{"?", "?", "cccc"}},
	} {
		kept, crash := New(c.folder, 5), text("bbbb")
		crash.Ending = trace.Crash
		check(t, errors.Join(kept.Add(text("aaaa"), nil), kept.Add(crash, nil), kept.Add(text("cccc"), nil)))
		if got := takeAll(kept, &Reader{}); !slices.Equal(got, c.want) || kept.bytes > 5 {
			t.Errorf("%s: took %q, and %d bytes are held", name, got, kept.bytes)
		}
	}
}

func TestOneEntryIsKeptForEachOrderOfMagnitude(t *testing.T) {
	c := New(nil, 100)
	for _, count := range []uint32{1, 1, 4, 7, 8} {
		_, err := c.Offer(text(strings.Repeat("x", int(count)), target.Feature{Outcome: 3, Count: count}), nil)
		check(t, err)
	}
	if got := takeAll(c, &Reader{Minors: true}); !slices.Equal(got, []string{"x", "xxxxxxx", "xxxxxxxx"}) {
		t.Errorf("kept %q", got)
	}
	if got := takeAll(c, &Reader{}); !slices.Equal(got, []string{"x"}) {
		t.Errorf("the pioneers are %q", got)
	}
}

func TestSeedsComeShortestFirstAndCut(t *testing.T) {
	folder := t.TempDir()
	for name, content := range map[string]string{"a": "longer than four", "b": "ab", ".state": "hidden"} {
		check(t, os.WriteFile(filepath.Join(folder, name), []byte(content), 0o600))
	}
	listed, err := ListSeeds(t.Context(), folder)
	check(t, err)
	seeds := NewSeeds(listed, 4)
	batch, err := seeds.Next()
	check(t, err)
	if rest, _ := seeds.Next(); len(batch) != 2 || string(batch[0]) != "ab" || string(batch[1]) != "long" || len(rest) > 0 {
		t.Errorf("got %q and then %q", batch, rest)
	}

	ended, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := ListSeeds(ended, folder); !errors.Is(err, context.Canceled) {
		t.Errorf("a listing after the end gave %v", err)
	}
}
