package sweep

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// finish gives each pending task a result and a finding, as a run would.
func finish(t *testing.T, dir string, runner Runner, paths ...string) {
	t.Helper()
	for _, row := range open(t, dir, plan(t, paths...)).Pending() {
		builtFrom, err := runner.ingredientsOf(t.Context(), row.Path)
		if err != nil {
			t.Fatal(err)
		}
		write(t, filepath.Join(dir, row.Folder, "findings/seltzer-1.xml"), "")
		if err := writeJSON(filepath.Join(dir, row.Folder, resultFile), result{Outcome: Outcome{Status: Done}, BuiltFrom: builtFrom}); err != nil {
			t.Fatal(err)
		}
	}
}

func expectRows(t *testing.T, results *Results, want string) {
	t.Helper()
	var got []string
	for _, row := range results.Tasks {
		got = append(got, fmt.Sprint(row.Category, " ", row.Name, " ", row.Status))
	}
	if strings.Join(got, ", ") != want {
		t.Errorf("got %q, want %s", got, want)
	}
}

func TestNoResultOutlivesAChangeToWhatItIsBuiltFrom(t *testing.T) {
	root, include, system := checkout(t, "loops/a"), t.TempDir(), t.TempDir()
	t.Setenv("C_INCLUDE_PATH", system)
	runner := Runner{Includes: []string{include}, Defines: []string{"CHOICE=chosen"}, Readable: []string{write(t, root+"/data", "")}}
	source := write(t, root+"/loops/a.c", `#include "../common/outer.h"
#include <given.h>
#include <installed.h>
#define TEXT(x) #x
#define HEADER(x) TEXT(x.h)
#include HEADER(CHOICE)
#if __has_include("optional.h")
#endif
`)
	files := []string{
		source, root + "/loops/a.yml", root + "/branches.prp", root + "/data",
		write(t, root+"/common/outer.h", "#include \"inner.def\"\n"), write(t, root+"/common/inner.def", ""),
		write(t, include+"/given.h", ""), write(t, system+"/installed.h", ""), write(t, root+"/loops/chosen.h", ""),
		root + "/loops/optional.h", include + "/installed.h", // These two appear.
	}
	dir := t.TempDir()
	for _, file := range files {
		finish(t, dir, runner, root)
		write(t, root+"/loops/unrelated.h", file)
		expectRows(t, open(t, dir, plan(t, root)), "loops loops/a.yml done")
		text, _ := os.ReadFile(file)
		write(t, file, string(text)+"\n")
		if len(open(t, dir, plan(t, root)).Pending()) != 1 {
			t.Errorf("the result outlives a change to %s", file)
		}
	}
	if findings, _ := filepath.Glob(dir + "/*/*/findings/*"); len(findings) != len(files) {
		t.Errorf("%d attempts left the findings %q", len(files), findings)
	}
}

func TestOnlyItsOwnHostJudgesASystemFile(t *testing.T) {
	host, _ := os.Hostname()
	for name, want := range map[string]bool{host: true, host + "-other": false} {
		in := ingredients{System: map[string]string{write(t, t.TempDir()+"/a.h", ""): "before"}, Host: name}
		if got := in.changed("", digests{}); got != want {
			t.Errorf("made on %s, it has changed: %v", name, got)
		}
	}
}

func TestOtherTasksKeepTheirRows(t *testing.T) {
	root, dir := checkout(t, "x/same/a", "x/same/b", "y/same/a"), t.TempDir()
	write(t, root+"/x/same/b.c", `#include "b.h"`)
	finish(t, dir, Runner{}, write(t, root+"/X.set", "x/*/*.yml"))
	expectRows(t, open(t, dir, plan(t, root+"/x/same/a.yml")), "X same/a.yml done, X same/b.yml done")
	finish(t, dir, Runner{}, root+"/y")
	const all = "X same/a.yml done, X same/b.yml done, same y/same/a.yml done"
	expectRows(t, open(t, dir, plan(t, root)), all)

	write(t, root+"/x/same/b.h", "")
	results := open(t, dir, plan(t, root+"/y"))
	expectRows(t, results, strings.Replace(all, "b.yml done", "b.yml pending", 1))
	if len(results.Pending()) > 0 {
		t.Error("a task that was not named would run")
	}
}

func TestAMovedCheckoutKeepsItsResults(t *testing.T) {
	root, dir := t.TempDir(), t.TempDir()
	write(t, root+"/old/loops/a.h", "")
	finish(t, dir, Runner{}, write(t, root+"/old/loops/a.c", `#include "a.h"`))
	if err := os.Rename(root+"/old", root+"/new"); err != nil {
		t.Fatal(err)
	}
	expectRows(t, open(t, dir, plan(t, root+"/new/loops/a.c")), "loops loops/a.c done")
	write(t, root+"/new/loops/a.h", "#error")
	expectRows(t, open(t, dir, plan(t, root+"/new/loops/a.c")), "loops loops/a.c pending")
}
