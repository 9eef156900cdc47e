package sweep

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"seltzer/benchexec/internal/task"
)

func TestSuitesAreFoundInEachLayout(t *testing.T) {
	branches, _ := task.LoadProperty("branches")
	errorCall, _ := task.LoadProperty("error")
	for layout, want := range map[string]string{
		"run/a.yml/test-suite/ run/a.yml/test-suite.zip run/b.yml/output/test-suite/": "run/a.yml/test-suite.zip run/a.yml/test-suite.zip run/b.yml/output/test-suite",
		"a/ b.zip":                     "a a b.zip",
		"x/a/ y/a/ b.c/test-suite/":    "x/a y/a b.c/test-suite",
		"x/a/ error/b/ branches/b/":    "x/a - branches/b",
		"first/b/ second/b/ y/a.i.zip": "- y/a.i.zip -",
	} {
		root, planned := t.TempDir(), plan(t, checkout(t, "x/a", "y/a", "z/b"))
		for suite := range strings.FieldsSeq(layout) {
			specification := map[bool]string{false: branches.Text, true: errorCall.Text}[strings.HasPrefix(suite, "error")]
			if strings.HasSuffix(suite, "/") {
				suite += "metadata.xml"
			}
			write(t, filepath.Join(root, suite), "<test-metadata><specification>"+specification+"</specification></test-metadata>")
		}
		if err := planned.FindSuites(root, branches); err != nil {
			t.Fatal(err)
		}
		var got []string
		for _, row := range planned.Tasks {
			if got = append(got, strings.TrimPrefix(row.Suite, root+"/")); row.Unfound != "" {
				got[len(got)-1] = "-"
			}
		}
		if strings.Join(got, " ") != want {
			t.Errorf("%s: got %q, want %s", layout, got, want)
		}
	}
}

func TestFoldersThatAreLinksAreSearchedOnce(t *testing.T) {
	root, other := checkout(t, "x/a"), checkout(t, "y/b")
	for link, target := range map[string]string{"/y": other + "/y", "/x/loop": root} {
		if err := os.Symlink(target, root+link); err != nil {
			t.Fatal(err)
		}
	}
	expectRows(t, open(t, t.TempDir(), plan(t, root)), "x x/a.yml pending, y y/b.yml pending")
}

func TestTheBestValidatorCounts(t *testing.T) {
	read := func(tool, block string, runs ...string) *ResultFile {
		text := fmt.Sprintf(`<result tool=%q block=%q>`, tool, block)
		for run := range slices.Chunk(runs, 2) {
			text += fmt.Sprintf(`<run name="../c/%s" properties="coverage-branches"><column title="branches_covered" value=%q/></run>`, run[0], run[1])
		}
		file, err := ReadResultFile(write(t, t.TempDir()+"/a.xml", text+"</result>"))
		if err != nil {
			t.Fatal(err)
		}
		return file
	}
	generated := []*ResultFile{read("G", "A", "x/a.yml", "", "x/b.yml", "", "x/c.yml", ""), read("G", "B", "y/a.yml", "")}
	if _, err := Entrants(t.Context(), generated); err == nil || !strings.Contains(err.Error(), "has no scores") {
		t.Errorf("without a validator: %v", err)
	}
	entrants, err := Entrants(t.Context(), append(generated,
		read("TestCov", "", "x/a.yml", "50.0%", "x/b.yml", "25%", "y/a.yml", "10%"), read("TestCoCa", "", "x/a.yml", "20", "x/b.yml", "100.0", "y/a.yml", "nan")))
	if err != nil || len(entrants) != 1 {
		t.Fatal(entrants, err)
	}
	results := entrants[0].Results
	expectRows(t, results, "A x/a.yml done, A x/b.yml done, A x/c.yml unchecked, B y/a.yml done")
	if got := results.Overall.Normalized; got != (1.5/3+0.1)/2 || !strings.Contains(results.Warnings[0], "Absent: Arrays") {
		t.Errorf("the score is %v, with the warnings %q", got, results.Warnings)
	}
}

func TestRunsOfOneDefinitionStayApart(t *testing.T) {
	read := func(attributes, task string) *ResultFile {
		file, err := ReadResultFile(write(t, t.TempDir()+"/a.xml", fmt.Sprintf(`<result %s><run name="c/%s.yml"/></result>`, attributes, task)))
		if err != nil {
			t.Fatal(err)
		}
		return file
	}
	for _, c := range []struct {
		attributes, task string
		want             int
	}{
		{`date="1"`, "a", 1}, {`date="2"`, "b", 1}, {`date="2"`, "a", 2}, {`date="1" timelimit="9s"`, "b", 2}, {`date="1" memlimit="9B"`, "b", 2},
	} {
		validator := read(`tool="TestCov"`, "other")
		entrants, err := Entrants(t.Context(), []*ResultFile{read(`date="1"`, "a"), validator, read(c.attributes, c.task), validator})
		if err != nil || len(entrants) != c.want {
			t.Errorf("%+v: got %d entrants, %v", c, len(entrants), err)
		}
	}
}
