package sweep

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"seltzer/benchexec/internal/task"
)

// Entrant is a generator's results for one property.
type Entrant struct {
	Name    string
	Results *Results
}

// team is a generator's files, and those of its validators.
type team struct {
	generated, validated []*ResultFile
	// dates says when BenchExec was started for each task. Its keys have no seed.
	dates map[rowKey]string
}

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
			if latest = teamFor(file, teams); latest == nil {
				latest = &team{dates: map[rowKey]string{}}
				teams = append(teams, latest)
			}
			latest.add(file)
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

// teamFor returns the team that a generator's file belongs to, or nil. The files of one invocation share their date.
// Those of another join them only if they repeat none of their tasks, as when each category is run by itself.
func teamFor(file *ResultFile, teams []*team) (chosen *team) {
	date := file.attribute("date")
	for _, t := range teams {
		repeats := func(run benchRun) bool {
			earlier, has := t.dates[run.key(0)]
			return has && earlier != date
		}
		if !t.generated[0].sameExperiment(file) || slices.ContainsFunc(file.runs(), repeats) {
			continue
		}
		if slices.ContainsFunc(t.generated, func(other *ResultFile) bool { return other.attribute("date") == date }) {
			return t
		}
		chosen = t
	}
	return chosen
}

func (t *team) add(file *ResultFile) {
	t.generated = append(t.generated, file)
	for _, run := range file.runs() {
		t.dates[run.key(0)] = file.attribute("date")
	}
}

func (f *ResultFile) sameExperiment(other *ResultFile) bool {
	differs := func(name string) bool { return f.attribute(name) != other.attribute(name) }
	return !slices.ContainsFunc([]string{"tool", "benchmarkname", "version", "timelimit", "memlimit"}, differs) && (f.isOurs() || !differs("options"))
}

// rowKey is the same for a task in a generator's files and in a validator's, which may lie in another checkout.
type rowKey struct {
	property, name string
	seed           uint64
}

func (r benchRun) key(seed uint64) rowKey { return rowKey{r.property, endOf(r.path, 2), seed} }

func (t *team) score(ctx context.Context) (entrants []Entrant, err error) {
	rows, first := map[rowKey]*Task{}, t.generated[0]
	for _, file := range t.generated {
		var seed uint64
		if file.isOurs() {
			seed, _ = strconv.ParseUint(strings.TrimPrefix(filepath.Ext(file.attribute("name")), ".seed"), 10, 64)
		}
		for _, run := range file.runs() {
			key := run.key(seed)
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
			if row := rows[run.key(0)]; row != nil {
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
