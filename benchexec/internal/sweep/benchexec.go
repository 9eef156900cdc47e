package sweep

import (
	"bufio"
	"cmp"
	"compress/bzip2"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"html"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/beevik/etree"

	"seltzer/benchexec/internal/task"
	"seltzer/fuzz/system/disk"
)

// A ResultFile is what BenchExec recorded of one run set, or of one category of it.
type ResultFile struct {
	path string
	root *etree.Element
}

// ReadResultFile reads one as BenchExec writes it: as XML, which may be compressed.
func ReadResultFile(path string) (*ResultFile, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	var content io.Reader = bufio.NewReader(file)
	switch filepath.Ext(path) {
	case ".bz2":
		content = bzip2.NewReader(content)
	case ".gz":
		content, err = gzip.NewReader(content)
	}
	document := etree.NewDocument()
	if err == nil {
		const largest = 512 << 20
		_, err = document.ReadFrom(io.LimitReader(content, largest))
	}
	if err == nil && document.SelectElement("result") == nil {
		err = errors.New("it has no element result")
	}
	if err != nil {
		return nil, fmt.Errorf("%s: not a result file of BenchExec: %w (name a sweep's folder, or a file such as NAME.results.xml.bz2)", path, err)
	}
	return &ResultFile{path, document.SelectElement("result")}, nil
}

func (f *ResultFile) attribute(name string) string { return f.root.SelectAttrValue(name, "") }

// isValidator knows those of Test-Comp.
func (f *ResultFile) isValidator() bool {
	tool := strings.ToLower(f.attribute("toolmodule") + f.attribute("tool"))
	return strings.Contains(tool, "testcov") || strings.Contains(tool, "testcoca")
}

// benchRun is one run of a result file.
type benchRun struct {
	path, property string
	columns        map[string]string
}

func (f *ResultFile) runs() (runs []benchRun) {
	for _, element := range f.root.SelectElements("run") {
		run := benchRun{path: element.SelectAttrValue("name", ""), property: element.SelectAttrValue("properties", ""), columns: map[string]string{}}
		if !filepath.IsAbs(run.path) {
			run.path = filepath.Join(disk.RealPath(filepath.Dir(f.path)), run.path)
		}
		for _, column := range element.SelectElements("column") {
			run.columns[column.SelectAttrValue("title", "")] = html.UnescapeString(column.SelectAttrValue("value", ""))
		}
		runs = append(runs, run)
	}
	return runs
}

// number reads a value with its unit, and is zero for any other.
func number(text string) float64 {
	value, _ := strconv.ParseFloat(strings.TrimRight(text, "%sB "), 64)
	if value >= 0 && value < 1e18 {
		return value
	}
	return 0
}

// share returns the score that a validator's run gives, if the file has a column for it.
func (r benchRun) share(seeksError bool) (float64, bool) {
	if seeksError && r.columns["status"] == "true" {
		return 1, true
	} else if seeksError {
		return 0, true
	}
	for _, title := range slices.Sorted(maps.Keys(r.columns)) {
		if word := strings.ToLower(title); strings.HasPrefix(word, "coverage") || word == "branches_covered" {
			return min(number(r.columns[title])/100, 1), true
		}
	}
	return 0, false
}

// Entrant is a generator's results for one property.
type Entrant struct {
	Name    string
	Results *Results
}

// team is a generator's files, and those of its validators.
type team struct{ generated, validated []*ResultFile }

// Entrants scores each generator by the best validator for each task. A validator's files follow those of its
// generator, but may come in any order if there is only one.
func Entrants(ctx context.Context, files []*ResultFile) (entrants []Entrant, err error) {
	var teams []*team
	var early []*ResultFile
	var latest *team
	for _, file := range files {
		switch {
		case file.isValidator() && latest == nil:
			early = append(early, file)
		case file.isValidator():
			latest.validated = append(latest.validated, file)
		default:
			at := slices.IndexFunc(teams, func(t *team) bool { return t.generated[0].sameExperiment(file) })
			if at < 0 {
				at, teams = len(teams), append(teams, &team{})
			}
			latest = teams[at]
			latest.generated = append(latest.generated, file)
		}
	}
	if len(early) > 0 && len(teams) != 1 {
		return nil, fmt.Errorf("%s is a validator's (name a generator's result files first, and then those of its validators)", early[0].path)
	}
	for _, t := range teams {
		t.validated = append(t.validated, early...)
		scored, err := t.score(ctx)
		if err != nil {
			return nil, err
		}
		entrants = append(entrants, scored...)
	}
	return entrants, nil
}

func (f *ResultFile) sameExperiment(other *ResultFile) bool {
	return !slices.ContainsFunc([]string{"tool", "benchmarkname", "version"}, func(name string) bool { return f.attribute(name) != other.attribute(name) }) &&
		(f.isOurs() || f.attribute("options") == other.attribute("options"))
}

func (f *ResultFile) isOurs() bool { return f.attribute("generator") == generatorName }

// rowKey is the same for a task in a generator's files and in a validator's, which may lie in another checkout.
type rowKey struct {
	property, name string
	seed           uint64
}

func (t *team) score(ctx context.Context) (entrants []Entrant, err error) {
	rows, first := map[rowKey]*Task{}, t.generated[0]
	for _, file := range t.generated {
		var seed uint64
		if file.isOurs() {
			seed, _ = strconv.ParseUint(strings.TrimPrefix(filepath.Ext(file.attribute("name")), ".seed"), 10, 64)
		}
		for _, run := range file.runs() {
			key := rowKey{run.property, endOf(run.path, 2), seed}
			row := cmp.Or(rows[key], run.row(key))
			row.Category, rows[key] = cmp.Or(run.columns[groupColumn], row.Category, file.attribute("block")), row
		}
	}
	if len(rows) == 0 {
		return nil, fmt.Errorf("%s holds no run (name the result files of a generator)", first.path)
	}
	if !first.isOurs() {
		if err := t.validate(rows); err != nil {
			return nil, err
		}
	}
	byProperty := map[string][]Task{}
	for key, row := range rows {
		byProperty[key.property] = append(byProperty[key.property], *row)
	}
	for _, name := range slices.Sorted(maps.Keys(byProperty)) {
		property := propertyNamed(name)
		results := &Results{Tasks: byProperty[name], Settings: Settings{
			Tool: strings.TrimSpace(first.attribute("tool") + " " + first.attribute("version")), Property: cmp.Or(string(property.Kind), name),
			SeekError: property.SeeksError(), TimeLimitSeconds: number(first.attribute("timelimit")), MemoryLimitBytes: int64(number(first.attribute("memlimit"))),
		}}
		results.conclude(ctx, property.Kind)
		entrants = append(entrants, Entrant{cmp.Or(first.attribute("benchmarkname"), first.attribute("tool")), results})
	}
	return entrants, nil
}

func propertyNamed(name string) task.Property {
	for kind, file := range propertyFiles {
		if file == name {
			name = string(kind)
		}
	}
	if !slices.Contains(task.PropertyNames(), name) {
		return task.Property{}
	}
	property, _ := task.LoadProperty(name)
	return property
}

// row has the score that the run's own file gives it, which is zero unless that is a sweep's.
func (r benchRun) row(key rowKey) *Task {
	row := &Task{Name: key.name, Path: r.path, Seed: key.seed, Outcome: Outcome{
		Status: Done, Score: min(number(r.columns[scoreColumn]), 1), StopReason: r.columns["status"], Host: r.columns["host"],
		CPUSeconds: number(r.columns["cputime"]), WallSeconds: number(r.columns["walltime"]), MemoryBytes: int64(number(r.columns["memory"])),
	}}
	if strings.HasPrefix(row.StopReason, "ERROR") {
		row.Status, row.Message = Failed, row.StopReason
	}
	return row
}

func (t *team) validate(rows map[rowKey]*Task) error {
	if len(t.validated) == 0 {
		return fmt.Errorf("%s has no scores (name the result files of TestCov or TestCoCa after it)", t.generated[0].path)
	}
	measured := map[*Task]bool{}
	for _, file := range t.validated {
		wanted, found := false, false
		for _, run := range file.runs() {
			if row := rows[rowKey{run.property, endOf(run.path, 2), 0}]; row != nil {
				share, has := run.share(propertyNamed(run.property).SeeksError())
				row.Score, measured[row], wanted, found = max(row.Score, share), measured[row] || has, true, found || has
			}
		}
		if wanted && !found {
			return fmt.Errorf(`%s has no column of coverage (give the benchmark definition <column title="coverage">Coverage</column>)`, file.path)
		}
	}
	for _, row := range rows {
		if !measured[row] && row.Status == Done {
			row.Status, row.Message = Unchecked, "no validator has measured its suite"
		}
	}
	return nil
}

// conclude sorts into Test-Comp's categories the tasks whose files gave them none, as far as their sets are at hand.
func (r *Results) conclude(ctx context.Context, kind task.Kind) {
	checkouts := map[string]map[string]string{}
	for i := range r.Tasks {
		row := &r.Tasks[i]
		row.ErrorReached = r.Settings.SeekError && row.Score == 1
		if checkout := filepath.Dir(filepath.Dir(row.Path)); row.Category == "" && ctx.Err() == nil {
			if checkouts[checkout] == nil {
				checkouts[checkout] = categoriesIn(checkout, kind)
			}
			row.Category = cmp.Or(checkouts[checkout][row.Path], filepath.Base(filepath.Dir(row.Path)))
		}
	}
	slices.SortFunc(r.Tasks, CompareRows)
	r.Scores = Score(r.Tasks)
	if kind == task.CoverBranches || kind == task.CoverError {
		r.Warnings = absentCategories(r.Tasks, kind)
	}
}

func categoriesIn(checkout string, kind task.Kind) map[string]string {
	categories := map[string]string{}
	for _, category := range slices.Backward(testComp) {
		for _, set := range category.sets {
			files, _, _ := task.ReadSet(filepath.Join(checkout, set+".set"))
			for _, file := range files {
				categories[file] = cmp.Or(testCompCategory([]string{set}, kind), categories[file])
			}
		}
	}
	return categories
}
