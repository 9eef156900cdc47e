package job

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"seltzer/fuzz/system/disk"
	"seltzer/llvmpass/source"
)

const lcovHead = "TN:seltzer\n"

var lcovSignature = regexp.MustCompile("^" + lcovHead)

// lineCoverage counts tests: those that run a line, and those that cover each goal on it.
type lineCoverage struct {
	function string
	tests    int
	goals    []int
}

type tracefile map[string]map[int]*lineCoverage

func (t tracefile) at(place source.Goal) *lineCoverage {
	file, _ := filepath.Abs(place.File)
	if t[file] == nil {
		t[file] = map[int]*lineCoverage{}
	}
	t[file][place.Line] = cmp.Or(t[file][place.Line], &lineCoverage{function: place.Function})
	return t[file][place.Line]
}

// saveLCOV gives the run's goals as lcov's branches. Its lines come from a plain build with a mark at each statement. So
// that the figures of two runs mean the same, that is made even if the time is up. Only a project has the lines of its goals.
func (j *job) saveLCOV(ctx context.Context) error {
	if j.LCOV == "" || j.plain == nil {
		return nil
	}
	trace := tracefile{}
	if !j.Source.IsProject() {
		// An interrupt that has ended the search is no reason to give this up. A second one ends the process.
		statements, err := j.plain.StatementCounts(context.WithoutCancel(ctx), j.outcome.Tests)
		if err != nil {
			return fmt.Errorf("%s: cannot count the lines: %w", j.LCOV, err)
		}
		for place, tests := range statements {
			line := trace.at(place)
			line.tests = max(line.tests, tests)
		}
	}
	covering := map[uint32]int{}
	for _, test := range j.outcome.Tests {
		for _, number := range test.Goals {
			covering[number]++
		}
	}
	for _, number := range slices.Sorted(maps.Keys(j.outcome.Goals)) {
		line := trace.at(j.outcome.Goals[number])
		line.tests, line.goals = max(line.tests, covering[number]), append(line.goals, covering[number])
	}
	err := os.MkdirAll(filepath.Dir(j.LCOV), 0o777)
	if err == nil {
		err = disk.Write(j.LCOV, trace.text())
	}
	if err != nil {
		return fmt.Errorf("%s: cannot write: %w (name another file with --lcov)", j.LCOV, err)
	}
	return nil
}

func (t tracefile) text() []byte {
	text := bytes.NewBufferString(lcovHead)
	for _, file := range slices.Sorted(maps.Keys(t)) {
		if strings.ContainsAny(file, "\r\n") {
			continue // The format has no escapes.
		}
		fmt.Fprintf(text, "SF:%s\n", file)
		delete(t[file], 0)
		for _, line := range t[file] {
			// lcov refuses a line that is run while none of its branches is taken, as where the tests crash.
			if len(line.goals) > 0 && slices.Max(line.goals) == 0 {
				line.tests = 0
			}
		}
		writeFunctions(text, t[file])
		writeLines(text, t[file])
		text.WriteString("end_of_record\n")
	}
	return text.Bytes()
}

// writeFunctions takes a function to start at its first line that is counted.
func writeFunctions(text *bytes.Buffer, lines map[int]*lineCoverage) {
	var names []string
	tests := map[string]int{}
	for _, number := range slices.Sorted(maps.Keys(lines)) {
		name := strings.NewReplacer(",", ";", "\n", "", "\r", "").Replace(lines[number].function)
		if _, known := tests[name]; !known && name != "" {
			names = append(names, name)
			fmt.Fprintf(text, "FN:%d,%s\n", number, name)
		}
		tests[name] = max(tests[name], lines[number].tests)
	}
	hit := 0
	for _, name := range names {
		fmt.Fprintf(text, "FNDA:%d,%s\n", tests[name], name)
		hit += min(tests[name], 1)
	}
	fmt.Fprintf(text, "FNF:%d\nFNH:%d\n", len(names), hit)
}

func writeLines(text *bytes.Buffer, lines map[int]*lineCoverage) {
	var linesHit, goals, goalsHit int
	for _, number := range slices.Sorted(maps.Keys(lines)) {
		line := lines[number]
		fmt.Fprintf(text, "DA:%d,%d\n", number, line.tests)
		for i, tests := range line.goals {
			taken := "-"
			if line.tests > 0 {
				taken = fmt.Sprint(tests)
			}
			fmt.Fprintf(text, "BRDA:%d,0,%d,%s\n", number, i, taken)
			goals, goalsHit = goals+1, goalsHit+min(tests, 1)
		}
		linesHit += min(line.tests, 1)
	}
	fmt.Fprintf(text, "BRF:%d\nBRH:%d\nLF:%d\nLH:%d\n", goals, goalsHit, len(lines), linesHit)
}
