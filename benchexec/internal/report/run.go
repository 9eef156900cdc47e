package report

import (
	"io"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/kballard/go-shellquote"

	"seltzer/benchexec/internal/finding"
	"seltzer/benchexec/internal/job"
	"seltzer/fuzz"
	"seltzer/fuzz/goal"
	"seltzer/fuzz/input"
	"seltzer/witnesses"
)

// A page stays readable, and small enough to mail, with this many values of a test on it. The
// test that reaches the error is what the reader came for, so it gets more.
const (
	listedInputs      = 12
	listedErrorInputs = 1000
)

// Run is all that the page for one run shows.
type Run struct {
	Name string // of the task or program
	// Facts are short phrases for under the title, such as the property and the data model.
	Facts []string
	// Kind is that of Goals.
	Kind       goal.Kind
	StopReason string
	Executions int64
	CPUTime    time.Duration
	// SeeksError says that the run scores by one hit.
	SeeksError bool
	// SearchStart and LastGain are seconds into the run.
	SearchStart, LastGain float64
	// Seconds is the length of a run on own code, whose page opens on its functions and on its Curve.
	Seconds   float64
	Tested    []job.FunctionStats
	Curve     []job.Point
	Searches  map[string]fuzz.Figures
	Warnings  []string
	Obstacles []fuzz.Obstacle
	// Files are those of which ReadSources makes Sources, and Quotes, which has the line of each obstacle's goal.
	Files   []string
	Sources []Source          `json:"-"`
	Quotes  map[uint32]string `json:"-"`
	// Brief leaves out the tables of the goals and the tests.
	Brief    bool `json:"-"`
	Goals    []Goal
	Tests    []Test // the final suite, best first
	Misses   []fuzz.Miss
	Findings []Finding
	// Replay holds the words of a command that replays the test that reaches the error.
	Replay []string
}

// Finding is a crash or a fault, with the command that replays it.
type Finding struct {
	finding.Finding
	Command string
}

// Source is the decoded text of one of the program's files.
type Source struct {
	Path, Text string
}

// Goal is a branch. One whose File is the Path of no Source is listed, but not marked.
type Goal struct {
	Number       uint32
	File         string
	Line, Column int // from 1
	Kind         string
	Function     string `json:",omitempty"`
}

// Test is one test of the suite.
type Test struct {
	Name                string   // of its file
	Inputs              []string // the first ones, as written there
	Omitted             int
	Goals               []uint32
	ReachesError, Lucky bool
}

// NewTest keeps what a page shows of a test.
func NewTest(name string, test goal.Test) Test {
	listed := listedInputs
	if test.ReachesError {
		listed = listedErrorInputs
	}
	unspelled := max(len(test.Input.Bytes)-listed, 0)
	if unspelled > 0 {
		test.Input = input.OfBytes(test.Input.Bytes[:listed])
	}
	texts := witnesses.Texts(test.Input)
	if listed = min(listed, len(texts)); unspelled > 0 {
		texts[0] = strconv.Itoa(len(test.Input.Bytes) + unspelled)
	}
	return Test{name, slices.Clone(texts[:listed]), len(texts) - listed + unspelled, test.Goals, test.ReachesError, test.Luck != 0}
}

// branch is a goal with its outcome.
type branch struct {
	Number  uint32 `json:"number"`
	File    string `json:"file"`
	Line    int    `json:"line"`
	Kind    string `json:"kind"`
	Covered bool   `json:"covered"`
	// Detail names the covering test, or says how near the search came.
	Detail string `json:"detail"`
	Marked bool   `json:"marked"`
	column int
}

type testRow struct {
	Name   string `json:"name"`
	Goals  int    `json:"goals"`
	Count  int    `json:"count"`
	Inputs string `json:"inputs"`
}

// errorHit tells how to reach the error.
type errorHit struct {
	Test    string
	Inputs  []string
	Omitted int
	Command string
}

var runPage = page{"assets/run.html", []string{"assets/table.js", "assets/run.js"}}

// Write writes the page.
func (r Run) Write(w io.Writer) error {
	branches := r.branches()
	listings := listSources(r.Sources, branches, r.Findings)
	shown, data := runPage, map[string]any{"branches": branches, "tests": r.testRows(), "goals": Capital(r.Kind.Plural())}
	functions := r.functionRows(branches)
	if data["functions"] = functions; r.Brief {
		functions = nil
		shown.scripts, data = nil, nil
	}
	return shown.write(w, frame{
		Title: r.Name,
		Facts: r.Facts,
		Tiles: r.tiles(branches),
		Content: map[string]any{
			"Error": r.errorHit(), "Findings": r.Findings, "Listings": listings, "Goal": r.Kind, "Goals": Capital(r.Kind.Plural()),
			"Cause": r.cause(branches), "SeeksError": r.SeeksError, "Brief": r.Brief,
			"Tested": r.Tested, "Functions": len(functions) > 0, "Curve": r.curve(),
		},
		Data: data,
	})
}

func (r Run) branches() []*branch {
	covering := map[uint32]string{}
	for _, test := range slices.Backward(r.Tests) {
		for _, goal := range test.Goals {
			covering[goal] = test.Name
		}
	}
	misses := map[uint32]fuzz.Miss{}
	for _, miss := range r.Misses {
		misses[miss.Goal] = miss
	}
	branches := make([]*branch, len(r.Goals))
	for i, goal := range r.Goals {
		detail, covered := covering[goal.Number]
		if !covered {
			detail = nearness(misses[goal.Number])
		}
		branches[i] = &branch{
			Number: goal.Number, File: goal.File, Line: goal.Line, column: goal.Column,
			Kind: goal.Kind, Covered: covered, Detail: detail,
		}
	}
	return branches
}

func nearness(miss fuzz.Miss) string {
	switch {
	case !miss.Reached:
		return "condition not reached"
	case miss.Distance == 0:
		return "operands were equal"
	case miss.Distance > 0:
		return "operands came within " + strconv.FormatFloat(miss.Distance, 'g', 7, 64)
	default:
		return "condition reached"
	}
}

func (r Run) tiles(branches []*branch) []tile {
	covered := 0
	for _, b := range branches {
		if b.Covered {
			covered++
		}
	}
	coverage := tile{Capital(r.Kind.String()) + " coverage", "–", "no " + r.Kind.String() + " is known"}
	if len(branches) > 0 {
		coverage.Value = Percent(covered, len(branches))
		coverage.Note = english.Sprintf("%d of %d %s", covered, len(branches), r.Kind.Plural())
	}
	switch {
	case !r.SeeksError:
	case r.errorHit() != nil || len(r.Findings) > 0:
		coverage = tile{"Error", "reached", ""}
	case r.Nearest() != "":
		coverage = tile{"Error missed", blocksAway(r.Obstacles[0]), r.describe(r.Obstacles[0])}
	default:
		coverage = tile{"Error", "missed", "no condition is known to stand in the way"}
	}
	tests := tile{"Tests", english.Sprint(len(r.Tests)), "none reaches the error"}
	if r.errorHit() != nil {
		tests.Note = "the error is reached"
	} else if len(r.Findings) > 0 {
		tests.Note = english.Sprintf("findings: %d", len(r.Findings))
	}
	return []tile{
		coverage,
		tests,
		{"Executions", english.Sprint(r.Executions), "runs of the program"},
		{"CPU time", duration(r.CPUTime.Seconds()), "end: " + strings.ReplaceAll(r.StopReason, "_", " ")},
	}
}

func (r Run) errorHit() *errorHit {
	for _, test := range r.Tests {
		if test.ReachesError {
			return &errorHit{test.Name, test.Inputs, test.Omitted, shellquote.Join(r.Replay...)}
		}
	}
	return nil
}

func (r Run) testRows() []testRow {
	rows := make([]testRow, len(r.Tests))
	for i, test := range r.Tests {
		inputs := strings.Join(test.Inputs[:min(len(test.Inputs), listedInputs)], ", ")
		if len(test.Inputs)+test.Omitted > listedInputs {
			inputs += ", …"
		}
		rows[i] = testRow{test.Name, len(test.Goals), len(test.Inputs) + test.Omitted, inputs}
	}
	return rows
}

// Percent rounds down, which keeps 100% for the suite that misses nothing.
func Percent(covered, total int) string { return percent(float64(1000*covered/total) / 1000) }

// Capital starts a word with a capital letter.
func Capital(word string) string { return strings.ToUpper(word[:1]) + word[1:] }

func percent(share float64) string { return english.Sprintf("%.1f%%", 100*share) }

func duration(seconds float64) string {
	switch {
	case seconds < 100:
		return english.Sprintf("%.1f s", seconds)
	case seconds < 100*60:
		return english.Sprintf("%.1f min", seconds/60)
	default:
		return english.Sprintf("%.1f h", seconds/3600)
	}
}
