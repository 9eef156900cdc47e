package report

import (
	"fmt"
	"io"
	"strings"
	"text/tabwriter"
)

// Print writes the table of scores and the verdicts as text. safe makes a name fit for a terminal.
func (e *Experiment) Print(w io.Writer, safe func(string) string) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	for _, row := range e.scoreTable() {
		for i := range row {
			row[i] = safe(row[i])
		}
		fmt.Fprintln(table, strings.Join(row, "\t"))
	}
	if e.hasSeeds() {
		fmt.Fprintln(table, spreadLegend)
	}
	for _, note := range e.notes {
		fmt.Fprintln(table, safe(note))
	}
	for _, p := range e.pairs {
		fmt.Fprintf(table, "\n%s against %s\n", safe(p.First), safe(p.Second))
		for _, finding := range p.Findings {
			fmt.Fprintln(table, " ", safe(finding))
		}
	}
	return table.Flush()
}

const spreadLegend = "Each score is the median over the seeds, with the least and the most."

func (e *Experiment) hasSeeds() bool {
	for _, s := range e.sides {
		if len(s.samples[whole]) > 1 {
			return true
		}
	}
	return false
}
