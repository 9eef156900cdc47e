package sweep

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"seltzer/benchexec/internal/task"
)

func write(t testing.TB, path, text string) string {
	t.Helper()
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(path, []byte(text), 0o700); err != nil {
		t.Fatal(err)
	}
	return path
}

// checkout makes a folder of tasks for branches, and returns it.
func checkout(t testing.TB, names ...string) string {
	t.Helper()
	root := t.TempDir()
	property := write(t, filepath.Join(root, "branches.prp"), "COVER( init(main()), FQL(COVER EDGES(@DECISIONEDGE)) )")
	for _, name := range names {
		write(t, filepath.Join(root, name+".c"), "int main() {}")
		write(t, filepath.Join(root, name+".yml"), fmt.Sprintf(
			"format_version: '2.0'\ninput_files: '%s.c'\nproperties:\n- property_file: %s\n", filepath.Base(name), property))
	}
	return root
}

func plan(t testing.TB, paths ...string) *Plan {
	t.Helper()
	property, err := task.LoadProperty("branches")
	if err != nil {
		t.Fatal(err)
	}
	planned, err := NewPlan(t.Context(), paths, property)
	if err != nil {
		t.Fatal(err)
	}
	return planned
}

// open starts a sweep and ends it, with no run.
func open(t testing.TB, dir string, planned *Plan) *Results {
	t.Helper()
	s, err := Open(dir, Settings{}, planned)
	if err == nil {
		err = s.Close()
	}
	if err != nil {
		t.Fatal(err)
	}
	return s.Results
}

func TestPlan(t *testing.T) {
	root := checkout(t, "loops/a", "loops/b", "floats/c", "x/same/d", "y/same/d", ".git/e")
	write(t, root+"/Loops.set", "# comment\r\nloops/*.yml\r\n")
	write(t, root+"/Termination.set", "loops/a.yml\n")
	write(t, root+"/floats/other.yml", "format_version: '2.0'\ninput_files: c.c\n")
	write(t, root+"/floats/broken.yml", "format_version: '2.0'\ninput_files: absent.c\n")
	write(t, root+"/floats/witness.yml", "- entry_type: violation_sequence\n  task:\n    input_files: [c.c]\n")
	link := filepath.Join(t.TempDir(), "link")
	if err := os.Symlink(root, link); err != nil {
		t.Fatal(err)
	}
	rest := "floats floats/broken.yml, floats floats/c.yml, same x/same/d.yml, same y/same/d.yml"
	for _, test := range []struct {
		name    string
		paths   []string
		want    string
		skipped int
	}{
		{"a folder takes categories from its sets", []string{root}, "Loops loops/a.yml, Loops loops/b.yml, " + rest, 1},
		{"a link to it adds nothing", []string{link, root}, "Loops loops/a.yml, Loops loops/b.yml, " + rest, 1},
		{"a named set goes first", []string{root, root + "/Termination.set"}, "Loops loops/b.yml, Termination loops/a.yml, " + rest, 1},
		{"overlapping sets", []string{root + "/Termination.set", root + "/Loops.set"}, "Loops loops/b.yml, Termination loops/a.yml", 0},
		{"named files", []string{root + "/loops/a.c", root + "/floats/witness.yml"}, "floats floats/witness.yml, loops loops/a.c", 0},
	} {
		planned := plan(t, test.paths...)
		var got []string
		for _, task := range open(t, t.TempDir(), planned).Tasks {
			got = append(got, task.Category+" "+task.Name)
		}
		if !slices.Equal(got, strings.Split(test.want, ", ")) || planned.Skipped != test.skipped {
			t.Errorf("%s: got %q and %d skipped, want %q and %d", test.name, got, planned.Skipped, test.want, test.skipped)
		}
	}
}

// BenchmarkPlan starts a sweep whose tasks are all new, and one whose tasks are all done and have system headers.
func BenchmarkPlan(b *testing.B) {
	names := make([]string, 12_000)
	for i := range names {
		names[i] = fmt.Sprintf("folder%d/task%d", i/100, i)
	}
	root, dir := checkout(b, names...), b.TempDir()
	set := write(b, root+"/All.set", "*/*.yml")
	expectPending := func(count int) func(*testing.B) {
		return func(b *testing.B) {
			for b.Loop() {
				if got := len(open(b, dir, plan(b, set)).Pending()); got != count {
					b.Fatalf("%d tasks are pending", got)
				}
			}
		}
	}
	b.Run("new", expectPending(len(names)))

	builtFrom, err := Runner{}.ingredientsOf(b.Context(), write(b, root+"/model.c", "#include <stdio.h>\n#include <stdlib.h>\n#include <assert.h>\n"))
	if err != nil {
		b.Fatal(err)
	}
	delete(builtFrom.Own, "model.c")
	text, _ := json.MarshalIndent(result{Outcome: Outcome{Status: Done}, BuiltFrom: builtFrom}, "", " ")
	for _, row := range open(b, dir, plan(b, set)).Tasks {
		write(b, filepath.Join(dir, row.Folder, resultFile), string(text))
	}
	b.Run("done", expectPending(0))
}
