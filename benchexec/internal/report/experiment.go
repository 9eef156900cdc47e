package report

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"seltzer/benchexec/internal/sweep"
)

// Sweep is one column of an experiment.
type Sweep struct {
	Name    string
	Results *sweep.Results
	// Folder is the way from the page to the sweep's folder. It is empty for results that have none.
	Folder string
}

// Experiment is one sweep, or several for the same goal on the tasks that they share.
type Experiment struct {
	sides []*side
	// tasks names those that count, and categories has the category of each, which is the first sweep's.
	tasks      []string
	categories map[string]string
	groups     []sweep.Category
	pairs      []*pair
	// notes has what a reader must know to read the scores rightly.
	notes []string
	// byTestCov says that all scores are TestCov's, since those of another tool are.
	byTestCov bool
}

// side is a sweep's part in an experiment.
type side struct {
	Sweep
	runs map[string][]*sweep.Task
	// samples has the normalised score of each seed, by category and for the whole.
	samples map[string][]float64
}

// whole is the key of the overall score among those of the categories, none of which has an empty name.
const whole = ""

// NewExperiment works out the scores and the tests.
func NewExperiment(sweeps []Sweep) *Experiment {
	e := &Experiment{categories: map[string]string{}}
	for _, s := range sweeps {
		e.sides = append(e.sides, &side{Sweep: s, runs: s.Results.RunsByTask()})
		e.byTestCov = e.byTestCov || s.Results.Settings.Tool != "" && s.Folder != ""
		for _, warning := range s.Results.Warnings {
			if !slices.Contains(e.notes, warning) {
				e.notes = append(e.notes, warning)
			}
		}
	}
	e.chooseTasks()
	for _, s := range e.sides {
		e.sample(s)
	}
	verdicts := judge{}
	for i, first := range e.sides {
		for _, second := range e.sides[i+1:] {
			e.pairs = append(e.pairs, e.compare(first, second, verdicts))
		}
	}
	if e.byTestCov && e.compares() {
		e.notes = append(e.notes, "Scores are as TestCov counts them, without the tests that it loses.")
	}
	return e
}

func (e *Experiment) compares() bool { return len(e.sides) > 1 }

// Shared is the number of tasks that count.
func (e *Experiment) Shared() int { return len(e.tasks) }

// chooseTasks takes all of a single sweep, in which a pending task scores nothing.
func (e *Experiment) chooseTasks() {
	var rows []sweep.Task
	for i := range e.sides[0].Results.Tasks {
		t := &e.sides[0].Results.Tasks[i]
		lacks := func(s *side) bool { return s.runs[t.Name] == nil }
		if _, known := e.categories[t.Name]; !known && (!e.compares() || !slices.ContainsFunc(e.sides, lacks)) {
			e.tasks, e.categories[t.Name] = append(e.tasks, t.Name), t.Category
			rows = append(rows, sweep.Task{Name: t.Name, Category: t.Category})
		}
	}
	e.groups = sweep.Score(rows).Categories
	var leftOut []string
	for _, s := range e.sides {
		if others := s.Results.Overall.Tasks - len(e.tasks); others > 0 {
			leftOut = append(leftOut, english.Sprintf("%d of %s", others, s.Name))
		}
	}
	if leftOut != nil {
		e.notes = append(e.notes, english.Sprintf("Compared are the %d tasks that every sweep has run. Left out: %s.", len(e.tasks), strings.Join(leftOut, ", ")))
	}
}

func (e *Experiment) scoreOf(run *sweep.Task) float64 {
	if e.byTestCov && run.TestCovScore != nil {
		return *run.TestCovScore
	}
	return run.Score
}

func (e *Experiment) scoresOf(s *side, task string) []float64 {
	scores := make([]float64, len(s.runs[task]))
	for i, run := range s.runs[task] {
		scores[i] = e.scoreOf(run)
	}
	return scores
}

// sample scores each seed with which all tasks have run. Without such a seed, the one sample has each task's median.
func (e *Experiment) sample(s *side) {
	sums, counts := map[uint64]map[string]float64{}, map[uint64]int{}
	for _, task := range e.tasks {
		for _, run := range s.runs[task] {
			if counts[run.Seed]++; sums[run.Seed] == nil {
				sums[run.Seed] = map[string]float64{}
			}
			sums[run.Seed][e.categories[task]] += e.scoreOf(run)
		}
	}
	maps.DeleteFunc(sums, func(seed uint64, _ map[string]float64) bool { return counts[seed] < len(e.tasks) })
	if len(sums) < len(counts) && len(counts) > 1 {
		e.notes = append(e.notes, fmt.Sprintf("In %s, %d of %d seeds have run on every task.", s.Name, len(sums), len(counts)))
	}
	if len(sums) == 0 {
		sums[0] = map[string]float64{}
		for _, task := range e.tasks {
			sums[0][e.categories[task]] += spreadOf(e.scoresOf(s, task)).Median
		}
	}
	s.samples = map[string][]float64{}
	for _, seed := range slices.Sorted(maps.Keys(sums)) {
		overall := 0.0
		for _, group := range e.groups {
			normalized := sums[seed][group.Name] / float64(group.Tasks)
			s.samples[group.Name] = append(s.samples[group.Name], normalized)
			overall += normalized / float64(len(e.groups))
		}
		s.samples[whole] = append(s.samples[whole], overall)
	}
}

// Overall is the median normalised score of each sweep.
func (e *Experiment) Overall() (scores []float64) {
	for _, s := range e.sides {
		scores = append(scores, spreadOf(s.samples[whole]).Median)
	}
	return scores
}

// scoreTable has a heading, a row for each category, and one for the whole.
func (e *Experiment) scoreTable() [][]string {
	table := [][]string{{"Category", "Tasks"}}
	for _, s := range e.sides {
		table[0] = append(table[0], s.Name)
	}
	for _, group := range append(slices.Clone(e.groups), sweep.Category{Name: whole, Tasks: len(e.tasks)}) {
		row := []string{group.Name, english.Sprint(group.Tasks)}
		if group.Name == whole {
			row[0] = "Overall"
		}
		for _, s := range e.sides {
			row = append(row, spreadOf(s.samples[group.Name]).String())
		}
		table = append(table, row)
	}
	points := []string{"Points", ""}
	for _, score := range e.Overall() {
		points = append(points, english.Sprintf("%.2f", score*float64(len(e.tasks))))
	}
	return append(table, points)
}
