package endtoend

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"seltzer/benchexec/internal/job"
	"seltzer/witnesses"
)

// The releases, by their commits.
const (
	taskRelease    = "30a305d"
	ownCodeRelease = "01c6d5d"
)

// afterRelease returns a workspace in which a release has worked.
func afterRelease(t *testing.T, release string) *workspace {
	w := newWorkspace(t)
	files := os.DirFS(testdata("release-" + release))
	check(t, fs.WalkDir(files, ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		data, err := fs.ReadFile(files, name)
		text := strings.ReplaceAll(string(data), "WORKSPACE", w.dir)
		_, body, _ := strings.Cut(text, "\n")
		w.write(name, strings.Replace(text, "CHECKSUM", fmt.Sprintf("%.6x", sha256.Sum256([]byte(body))), 1))
		return err
	}))
	return w
}

var (
	flagLine       = regexp.MustCompile(`(?m)^ +(-\S.*?)  +(.*)$`)
	literalDefault = regexp.MustCompile(`\(default: \S+\)`)
)

// flagsOf lists each spelling of each flag in a help text, with whether it takes a value, and its default.
func flagsOf(help string) (flags []string) {
	for _, line := range flagLine.FindAllStringSubmatch(help, -1) {
		for spelling := range strings.SplitSeq(line[1], ", ") {
			name, _, takesValue := strings.Cut(spelling, " ")
			if takesValue {
				name += " VALUE"
			}
			flags = append(flags, strings.TrimSpace(name+" "+literalDefault.FindString(line[2])))
		}
	}
	return flags
}

// changedFlags has the flags that were changed on purpose, as they were and as they are. CHANGELOG.md has the upgrade steps.
var changedFlags = map[string]string{
	"run --property VALUE (default: \"branches\")":    "--property VALUE",
	"replay --property VALUE (default: \"branches\")": "--property VALUE",
}

func TestReleasedCommandsKeepTheirFlags(t *testing.T) {
	for _, release := range []string{taskRelease, ownCodeRelease} {
		t.Run(release, func(t *testing.T) {
			w := afterRelease(t, release)
			helps, err := os.ReadDir(w.path("help"))
			check(t, err)
			for _, help := range helps {
				command := strings.TrimSuffix(help.Name(), ".txt")
				released := flagsOf(w.read("help/" + help.Name()))
				if len(released) == 0 {
					t.Errorf("found no flags in the release's help for %s", command)
				}
				present := append(flagsOf(w.start(command, "--help").expect(0)), "--help", "-h")
				for _, flag := range released {
					if !slices.Contains(present, flag) && !slices.Contains(present, changedFlags[command+" "+flag]) {
						t.Errorf("%s has lost %s", command, flag)
					}
				}
			}
		})
	}
}

// lostFields names each field of one JSON value that another lacks, or has with another type.
func lostFields(path string, released, present any) (lost []string) {
	if reflect.TypeOf(released) != reflect.TypeOf(present) {
		return []string{path}
	}
	switch released := released.(type) {
	case map[string]any:
		for name, value := range released {
			lost = append(lost, lostFields(path+"."+name, value, present.(map[string]any)[name])...)
		}
	case []any:
		if len(released) > 0 {
			lost = lostFields(path+"[0]", released[0], append(present.([]any), nil)[0])
		}
	}
	return lost
}

// wantFields checks that a JSON object has all the fields of the release's, and the same values in some.
func (w *workspace) wantFields(what, releasedText, presentText string, same ...string) {
	w.Helper()
	var released, present map[string]any
	check(w.T, json.Unmarshal([]byte(releasedText), &released))
	check(w.T, json.Unmarshal([]byte(presentText), &present))
	if lost := lostFields("", released, present); len(lost) > 0 {
		w.Errorf("%s has lost %v", what, lost)
	}
	for _, name := range append(same, "format_version") {
		if !reflect.DeepEqual(released[name], present[name]) {
			w.Errorf("%s: %s was %v and is now %v", what, name, released[name], present[name])
		}
	}
}

func TestRunKeepsTheReleasedOutput(t *testing.T) {
	w := afterRelease(t, taskRelease)
	line := w.start("run", "tasks/gate.c", ample, "--json", "--quiet").expect(0)
	for what, text := range map[string]string{job.StatsFile: w.read(job.StatsFile), "--json": line} {
		released := w.read("written/" + job.StatsFile)
		if what == "--json" {
			released = regexp.MustCompile(`(?s),\s*"coverage_over_time": \[.*\]`).ReplaceAllString(released, "")
		}
		w.wantFields(what, released, text,
			"task", "property", "data_model", "strategy", "stop_reason", "goals_covered", "goals_total", "error_reached")
	}
	if hit := w.read("written/test-suite/seltzer-000001.xml"); !slices.Contains(w.tests(), hit) {
		t.Errorf("no test is spelled as the release's:\n%s\n%v", hit, w.tests())
	}
	changing := regexp.MustCompile(`<(producer|creationtime)>.*`)
	released, present := w.read("written/test-suite/metadata.xml"), w.read("test-suite/metadata.xml")
	if changing.ReplaceAllString(released, "") != changing.ReplaceAllString(present, "") {
		t.Errorf("the metadata was\n%s\nand is now\n%s", released, present)
	}
}

func TestAReleasedSuiteIsValidatedResumedAndReplaced(t *testing.T) {
	w := afterRelease(t, taskRelease)
	for _, suite := range []string{"written/" + witnesses.FolderName, "written/" + witnesses.ZipName} {
		result := w.start("validate", "tasks/gate.c", suite, "--json").expect(0)
		w.wantFields("validate --json", w.read("validate.json"), result,
			"tests", "goals_total", "goals_covered", "goals_covered_cleanly", "coverage", "error_reached", "problems")
	}
	w.start("run", "tasks/gate.c", ample, "--output=written", "--resume=written/"+witnesses.ZipName, "--max-executions=1").
		expect(0, "5 of 5 branches", "reach_error() reached")
}

// takeUpSweep goes on with a release's sweep. No two builds mix their results, and that must be the only obstacle.
func (w *workspace) takeUpSweep(phrases ...string) {
	w.Helper()
	sweep, results := []string{"sweep", "tasks", "--output=sweep", ample}, w.read("sweep/results.json")
	build := regexp.MustCompile(`"build": "(\w+)"`).FindStringSubmatch(results)[1]
	w.start(sweep...).expect(2, "(build "+build+")")
	executable, err := os.ReadFile(binary)
	check(w.T, err)
	w.write("sweep/results.json", strings.Replace(results, build, fmt.Sprintf("%.6x", sha256.Sum256(executable)), 1))
	w.start(sweep...).expect(0, phrases...)
}

func TestAReleasedHalfDoneSweepIsReportedAndFinished(t *testing.T) {
	w := afterRelease(t, taskRelease)
	results, table := w.read("sweep/results.json"), w.read("sweep/results.csv")
	w.start("report", "sweep").expect(0)
	if page := w.read("sweep/" + job.ReportFile); !strings.Contains(page, "done.yml") || !strings.Contains(page, "pending.yml") {
		t.Error("the page lacks a task")
	}

	w.takeUpSweep("done before: 1", "2 done, 0 failed")
	w.wantFields("results.json", results, w.read("sweep/results.json"))
	released, present := strings.Split(table, "\n"), strings.Split(w.read("sweep/results.csv"), "\n")
	if !strings.HasPrefix(present[0], released[0]) || !strings.HasPrefix(present[1], released[1]) {
		t.Errorf("results.csv began with\n%q\nand now with\n%q", released[:2], present[:2])
	}
	outcomes, _ := filepath.Glob(w.path("sweep/tasks/*/result.json"))
	if len(outcomes) != 2 {
		t.Fatalf("the tasks' results are %v", outcomes)
	}
	w.wantFields("result.json", w.read(strings.TrimPrefix(outcomes[0], w.dir)), w.read(strings.TrimPrefix(outcomes[1], w.dir)),
		"status", "score", "goals_total", "stop_reason")
}

func TestAReleasedSweepIsComparedAndKeepsItsResult(t *testing.T) {
	w := afterRelease(t, ownCodeRelease)
	results, table := w.read("sweep/results.json"), w.read("sweep/results.csv")
	w.start("report", "sweep", "sweep").expect(0)
	if !strings.Contains(w.read("sweep/against-sweep.html"), "tasks/done.yml") {
		t.Error("the comparison lacks the task")
	}
	w.takeUpSweep("done before: 1", "1 done, 0 failed")
	w.wantFields("results.json", results, w.read("sweep/results.json"), "overall", "categories")
	// Later columns come after those of the release.
	present := strings.Split(w.read("sweep/results.csv"), "\n")
	for i, row := range strings.Split(table, "\n") {
		if !strings.HasPrefix(present[i], row) {
			t.Errorf("a row of results.csv was %q, and is now %q", row, present[i])
		}
	}
}
