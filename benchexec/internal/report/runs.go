package report

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"seltzer/benchexec/internal/sweep"
	"seltzer/witnesses"
)

// runList is the table of all runs, as numbers. A text stands for itself by its index, since a page of
// 180,000 runs repeats each name many times. The first texts are the names of the tasks that count.
type runList struct {
	texts   []string
	indices map[string]int
	// cells has those of each run, in the order of runFields in sweep.js.
	cells []int
}

func (l *runList) text(text string) int {
	index, known := l.indices[text]
	if !known {
		index = len(l.texts)
		l.indices[text], l.texts = index, append(l.texts, text)
	}
	return index
}

func (e *Experiment) listRuns() *runList {
	l := &runList{indices: map[string]int{}, cells: []int{}}
	for _, task := range e.tasks {
		l.text(task)
	}
	for number, s := range e.sides {
		for i := range s.Results.Tasks {
			l.add(number, &s.Results.Tasks[i], e.scoreOf(&s.Results.Tasks[i]))
		}
	}
	return l
}

func (l *runList) add(side int, run *sweep.Task, score float64) {
	// Each run of a task has the same folder but for its ending.
	folder, isSeeded := strings.CutSuffix(run.Folder, fmt.Sprint("-seed", run.Seed))
	suite := ""
	switch {
	case run.Suite != "" && !strings.HasSuffix(strings.ToLower(run.Suite), ".zip"):
		suite = witnesses.FolderName
	case run.Suite != "" || run.Tests > 0:
		suite = witnesses.ZipName
	}
	flags := 0
	for bit, isSet := range [...]bool{run.ErrorReached, isSeeded, run.HasPage} {
		if isSet {
			flags |= 1 << bit
		}
	}
	l.cells = append(l.cells,
		l.text(run.Name), l.text(run.Category), side, l.text(strconv.FormatUint(run.Seed, 10)), l.text(string(run.Status)), l.text(run.StopReason),
		l.text(run.Message), l.text(strings.Join(run.Warnings, "\n")), l.text(run.Nearest), l.text(folder), l.text(suite),
		int(math.Round(1e4*score)), run.GoalsCovered, run.GoalsTotal, run.Tests, int(math.Round(10*run.CPUSeconds)), int(run.MemoryBytes/1e6), flags,
	)
}
