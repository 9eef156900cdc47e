package benchexec

import (
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"

	"seltzer/benchexec/internal/sweep"
)

// sweepProgress shows a bar on a terminal, and elsewhere a line for each task.
type sweepProgress struct {
	out                 io.Writer
	bar                 *progressbar.ProgressBar // draws nothing off a terminal
	terminal            bool
	start               time.Time
	total, before, done int // before counts the tasks that were done at the start
}

func newSweepProgress(out *os.File, results *sweep.Results, skipped int) *sweepProgress {
	total := len(results.Named())
	before := total - len(results.Pending())
	rows := "Tasks"
	if len(results.Seeds()) > 1 {
		rows = "Runs"
	}
	fmt.Fprintf(out, "%s: %d, of which done before: %d. Without the property: %d.\n", rows, total, before, skipped)
	if others := len(results.Tasks) - total; others > 0 {
		fmt.Fprintf(out, "Other %s in this folder, which keep their rows and count in the scores: %d.\n", strings.ToLower(rows), others)
	}
	p := &sweepProgress{
		out: out, terminal: term.IsTerminal(int(out.Fd())), start: time.Now(), total: total, before: before, done: before,
	}
	// The bar's own forecast goes by the last few tasks, whose times differ a hundredfold.
	p.bar = progressbar.NewOptions(total,
		progressbar.OptionSetWriter(out), progressbar.OptionSetVisibility(p.terminal),
		progressbar.OptionSetPredictTime(false), progressbar.OptionSetElapsedTime(false),
		progressbar.OptionShowCount(), progressbar.OptionSetWidth(30), progressbar.OptionShowDescriptionAtLineEnd())
	_ = p.bar.Set(before) // Here and below: a bar that cannot be drawn must not stop the sweep.
	return p
}

// forecast says how long the sweep takes if every task uses all its time.
func (p *sweepProgress) forecast(jobs int, limit time.Duration) {
	if turns := (p.total - p.done + jobs - 1) / jobs; turns > 0 && limit > 0 {
		p.note(fmt.Sprintf("With %d at a time, the runs take at most %s.", jobs, time.Duration(turns)*limit))
	}
}

func (p *sweepProgress) finished(task sweep.Task) {
	p.done++
	perTask := time.Since(p.start) / time.Duration(p.done-p.before)
	left := fmt.Sprintf("%s left", (perTask * time.Duration(p.total-p.done)).Round(time.Second))
	if !p.terminal || task.Status != sweep.Done || len(task.Warnings) > 0 && task.Suite != "" {
		p.note(fmt.Sprintf("[%d/%d, %s] %s", p.done, p.total, left, describeOutcome(task)))
	}
	p.bar.Describe(left)
	_ = p.bar.Set(p.done)
}

func (p *sweepProgress) note(line string) {
	_ = p.bar.Clear()
	fmt.Fprintln(p.out, line)
	_ = p.bar.RenderBlank()
}

func (p *sweepProgress) close() { _ = p.bar.Clear() }

func describeOutcome(task sweep.Task) string {
	line := fmt.Sprintf("%s: %s, score %.2f", task.Name, task.Status, task.Score)
	if task.Seed != 0 {
		line += fmt.Sprint(" with seed ", task.Seed)
	}
	if task.Message != "" {
		line += ": " + task.Message
	} else if task.Suite != "" && len(task.Warnings) > 0 {
		line += ": " + task.Warnings[0]
	}
	return printable(line)
}

func printScores(out io.Writer, results *sweep.Results) {
	done, failed, pending := results.Count()
	if done+failed > 0 {
		fmt.Fprintf(out, "%7s %9s %10s  %s\n", "Tasks", "Score", "Normalised", "Category")
		for _, category := range append(results.Categories, results.Overall) {
			fmt.Fprintf(out, "%7d %9.2f %9.1f%%  %s\n", category.Tasks, category.Score, 100*category.Normalized, printable(category.Name))
		}
	}
	if seeds := len(results.Seeds()); seeds > 1 {
		fmt.Fprintf(out, "Each task has its mean over %d seeds; seltzer report gives medians and ranges.\n", seeds)
	}
	for _, warning := range results.Warnings {
		fmt.Fprintln(out, printable(warning))
	}
	fmt.Fprintf(out, "%d done, %d failed, %d pending.\n", done, failed, pending)
}
