package endtoend

import (
	"encoding/json"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// A storedRun is an output folder of the release, which is named as its source is.
type storedRun struct {
	*workspace
	name string
	// flags chose the driver, and property is the flag for what was sought.
	flags    []string
	property string
	stats    storedStats
}

// storedStats is the part of the release's stats.json that the tests need, so it does not follow job.Stats.
type storedStats struct {
	Property string `json:"property"`
	Findings []struct {
		Kind, File, Test string
		Line             int
		RawTest          string `json:"raw_test"`
	} `json:"findings"`
}

var storedFlags = map[string][]string{
	"harness": nil, "function": {"--function=weigh", "--max-len=8"}, "stdin": {"--stdin=8"}, "args": {"--args=1"}, "klee": nil,
}

// forEachStoredRun takes all of them, unless some are named.
func forEachStoredRun(t *testing.T, test func(r storedRun), names ...string) {
	if len(names) == 0 {
		names = slices.Collect(maps.Keys(storedFlags))
	}
	for _, name := range names {
		t.Run(name, func(t *testing.T) {
			r := storedRun{workspace: afterRelease(t, ownCodeRelease), name: name, flags: storedFlags[name]}
			r.stats = r.statsIn(name)
			if r.property = "--property=" + r.stats.Property; len(r.stats.Findings) == 0 {
				t.Fatal("the release's run has no finding")
			}
			test(r)
		})
	}
}

func (r storedRun) statsIn(folder string) (stats storedStats) {
	r.Helper()
	check(r.T, json.Unmarshal([]byte(r.read(folder+"/stats.json")), &stats))
	return stats
}

func (r storedRun) source() string { return "src/" + r.name + ".c" }

// programs has the two ways to name the program: as the run had it, and with the stored driver among the files.
func (r storedRun) programs() [][]string {
	return [][]string{append([]string{r.source()}, r.flags...), {r.name + "/seltzer-driver.c", r.source()}}
}

func (r storedRun) command(name string, program []string, words ...string) *process {
	return r.start(slices.Concat([]string{name}, program, words)...)
}

// wantFindings checks that a run has found all that the release's did.
func (r storedRun) wantFindings(folder string) {
	r.Helper()
	var places []string
	for _, found := range r.statsIn(folder).Findings {
		places = append(places, fmt.Sprint(found.File, found.Line, found.Kind))
	}
	for _, found := range r.stats.Findings {
		if !slices.Contains(places, fmt.Sprint(found.File, found.Line, found.Kind)) {
			r.Errorf("%s lacks %+v: it has %q", folder, found, places)
		}
	}
}

func TestReleasedSuitesOfOwnCodeAreValidated(t *testing.T) {
	forEachStoredRun(t, func(r storedRun) {
		for _, program := range r.programs() {
			result := r.command("validate", program, r.property, r.name+"/test-suite.zip", "--json").expect(0)
			r.wantFields("validate --json", r.read("validate/"+r.name+".json"), result,
				"tests", "tests_crashed", "goals_total", "goals_covered", "goals_covered_cleanly", "error_reached")
		}
	})
}

func TestReleasedFindingsAreReplayed(t *testing.T) {
	forEachStoredRun(t, func(r storedRun) {
		for _, program := range r.programs() {
			for _, found := range r.stats.Findings {
				for _, test := range []string{found.Test, found.RawTest} {
					if test != "" {
						r.command("replay", program, r.property, "--fail-on-crash", filepath.Join(r.name, test)).
							expect(3, fmt.Sprintf("%s:%d:", found.File, found.Line), found.Kind)
					}
				}
			}
		}
	})
}

func TestReleasedDriversRunFromTheirSuitesAndKeepTheFieldsOfTheOutput(t *testing.T) {
	forEachStoredRun(t, func(r storedRun) {
		driver := r.read(r.name + "/seltzer-driver.c")
		r.command("run", r.programs()[1], r.property, ample, "--output=new", "--resume="+r.name+"/test-suite.zip", "--max-executions=20000").expect(0)
		r.wantFindings("new")
		if r.read(r.name+"/seltzer-driver.c") != driver {
			r.Error("the driver has changed")
		}
		// Which searches there are, and which of them have had a turn, is no promise.
		var released map[string]any
		check(r.T, json.Unmarshal([]byte(r.read(r.name+"/stats.json")), &released))
		released["searches"], released["analyses"] = map[string]any{}, map[string]any{}
		text, err := json.Marshal(released)
		check(r.T, err)
		r.wantFields("stats.json", string(text), r.read("new/stats.json"), "property", "data_model", "goals_covered", "goals_total")
		if r.stats.Property == "bugs" {
			r.wantFields("findings.sarif", r.read(r.name+"/findings.sarif"), r.read("new/findings.sarif"), "version", "$schema", "properties")
		}
	})
}

func TestReleasedRawFilesAreSeeds(t *testing.T) {
	forEachStoredRun(t, func(r storedRun) {
		for _, found := range r.stats.Findings {
			r.write(filepath.Join("crashes", found.RawTest), r.read(filepath.Join(r.name, found.RawTest)))
		}
		for i, program := range r.programs() {
			output := fmt.Sprint("new", i)
			r.command("run", program, r.property, ample, "--output="+output, "--max-executions=20",
				"--corpus="+r.name+"/corpus", "--corpus=crashes").expect(0)
			r.wantFindings(output)
		}
	}, "harness", "stdin")
}

// storedFiles has the content of each finding and each file of the corpus.
func (r storedRun) storedFiles() map[string]string {
	files := map[string]string{}
	for _, folder := range []string{"findings", "corpus"} {
		paths, _ := filepath.Glob(r.path(r.name + "/" + folder + "/*"))
		for _, path := range paths {
			name := strings.TrimPrefix(path, r.dir)
			files[name] = r.read(name)
		}
	}
	return files
}

func TestARunIntoAReleasesFolderKeepsItsFindingsAndItsCorpus(t *testing.T) {
	forEachStoredRun(t, func(r storedRun) {
		released := r.storedFiles()
		run := func(status int) {
			r.Helper()
			// One execution finds nothing anew, and the property is not that of every finding.
			r.command("run", r.programs()[0], ample, "--output="+r.name, "--property=branches", "--max-executions=1", "--fail-on-crash").expect(status)
			present := r.storedFiles()
			for name, text := range released {
				if kept, exists := present[name]; !exists || kept != text {
					r.Errorf("%s is gone or has changed", name)
				}
			}
		}
		run(3)
		r.wantFindings(r.name)
		r.write(r.source(), strings.NewReplacer("abort()", "return 0", "data[size]", "0").Replace(r.read(r.source())))
		run(0)
	})
}
