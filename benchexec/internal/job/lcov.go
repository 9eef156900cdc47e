package job

import (
	"bytes"
	"cmp"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"seltzer/fuzz/system/disk"
)

const lcovHead = "TN:seltzer\n"

var lcovSignature = regexp.MustCompile("^" + lcovHead)

// lineCoverage counts tests: those that run a line, and those that cover each goal on it.
type lineCoverage struct {
	tests int
	goals []int
}

type tracefile map[string]map[int]*lineCoverage

func (t tracefile) at(file string, line int) *lineCoverage {
	file, _ = filepath.Abs(file)
	if t[file] == nil {
		t[file] = map[int]*lineCoverage{}
	}
	t[file][line] = cmp.Or(t[file][line], &lineCoverage{})
	return t[file][line]
}

// saveLCOV gives the run's goals as lcov's branches. Its lines come from a plain build with a mark at each statement.
func (j *job) saveLCOV() error {
	if j.LCOV == "" || j.plain == nil {
		return nil
	}
	trace := tracefile{}
	statements, err := j.plain.StatementCounts(j.budget.extras, j.outcome.Tests)
	if err != nil {
		j.observer.Note(j.LCOV + " has only the lines with a branch: " + j.whyUnfinished(err))
	}
	for place, tests := range statements {
		line := trace.at(place.File, place.Line)
		line.tests = max(line.tests, tests)
	}
	covering := map[uint32]int{}
	for _, test := range j.outcome.Tests {
		for _, number := range test.Goals {
			covering[number]++
		}
	}
	for _, number := range slices.Sorted(maps.Keys(j.outcome.Goals)) {
		line := trace.at(j.outcome.Goals[number].File, j.outcome.Goals[number].Line)
		line.tests, line.goals = max(line.tests, covering[number]), append(line.goals, covering[number])
	}
	if err = os.MkdirAll(filepath.Dir(j.LCOV), 0o777); err == nil {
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
		var linesHit, goals, goalsHit int
		for _, number := range slices.Sorted(maps.Keys(t[file])) {
			line := t[file][number]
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
		fmt.Fprintf(text, "BRF:%d\nBRH:%d\nLF:%d\nLH:%d\nend_of_record\n", goals, goalsHit, len(t[file]), linesHit)
	}
	return text.Bytes()
}
