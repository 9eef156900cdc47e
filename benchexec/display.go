package benchexec

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"text/tabwriter"
	"time"

	"github.com/kballard/go-shellquote"
	"golang.org/x/term"

	"seltzer/benchexec/internal/finding"
	"seltzer/benchexec/internal/job"
	"seltzer/benchexec/internal/report"
	"seltzer/fuzz"
	"seltzer/fuzz/goal"
	"seltzer/witnesses"
)

const (
	// Away from a terminal, each progress line comes at twice the time of the one before, so that a
	// run of any length prints few.
	firstPlainLine = 5 * time.Second
	// rateWindow is the time over which the executions a second are averaged.
	rateWindow = time.Second
	clearLine  = "\r\x1b[K"
	// listedCalls keeps a summary short. A replay shows the whole stack.
	listedCalls = 3
)

var stopPhrases = map[fuzz.StopReason]string{
	fuzz.AllGoalsCovered: "nothing is left to cover",
	fuzz.ErrorReached:    "a test reaches the error",
	fuzz.SearchExhausted: "nothing is left to try",
	fuzz.ExecutionLimit:  "the limit on executions was reached",
	job.TimeLimit:        "the time limit was reached",
	job.MemoryLimit:      "the memory limit was reached",
	job.Interrupted:      "interrupted",
}

// display shows a run to a person: one live line on a terminal, and a few plain ones elsewhere.
type display struct {
	out, notes io.Writer
	terminal   *os.File // out, if it is one
	settings   job.Settings
	replay     []string // the command that replays a test, but for the test

	mutex     sync.Mutex
	live      string // the line that is on the terminal now
	nextPlain time.Duration
	sample    job.Status // at the start of the rate's window
	rate      float64
	noted     map[string]bool
	announced int // findings
}

func newDisplay(out, notes io.Writer, settings job.Settings, replay []string) *display {
	d := &display{out: out, notes: notes, settings: settings, replay: replay, nextPlain: firstPlainLine, noted: map[string]bool{}}
	if file, ok := out.(*os.File); ok && term.IsTerminal(int(file.Fd())) && os.Getenv("TERM") != "dumb" {
		d.terminal = file
	}
	limit := fmt.Sprint("at most ", settings.TimeLimit)
	if settings.TimeLimit == job.Unlimited {
		limit = "no time limit"
	}
	d.printf("%s: %s, %s, %s\n", settings.Task.Path, settings.Property.Aim(), settings.Source.DataModel, limit)
	d.show("compiling")
	return d
}

// printf ignores failure, because a closed pipe is no reason to lose a suite.
func (d *display) printf(format string, values ...any) { _, _ = fmt.Fprintf(d.out, format, values...) }

// show replaces the live line, and cuts it so that it does not wrap.
func (d *display) show(line string) {
	if d.terminal == nil {
		return
	}
	d.live = line
	if width, _, err := term.GetSize(int(d.terminal.Fd())); err == nil && width > 0 {
		line = line[:min(len(line), width-1)]
	}
	d.printf("%s%s", clearLine, line)
}

// Note prints a line once, however often it comes.
func (d *display) Note(line string) {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	d.note(line)
}

func (d *display) note(line string) {
	if d.noted[line] {
		return
	}
	d.noted[line] = true
	live := d.live
	d.show("")
	_, _ = fmt.Fprintln(d.notes, "seltzer:", line)
	d.show(live)
}

// Progress shows the state of the search.
func (d *display) Progress(status job.Status) {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	window := status.Elapsed - d.sample.Elapsed
	if window > 0 && (window >= rateWindow || d.sample.Executions == 0) {
		d.rate = float64(status.Executions-d.sample.Executions) / window.Seconds()
		d.sample = status
	}
	line := fmt.Sprintf("%5.1f s  %s  %s  %s executions/s", status.Elapsed.Seconds(),
		d.coverage(status.GoalsCovered, status.GoalsTotal), counted(int64(status.Tests), "test"), rounded(d.rate))
	if len(status.Findings) > 0 {
		line += "  " + counted(int64(len(status.Findings)), "finding")
	}
	if d.settings.IsCampaign() {
		line += fmt.Sprint("  last find ", (status.Elapsed - status.LastFind).Round(time.Second), " ago")
	}
	// A short run leaves its findings to the summary.
	for ; status.Elapsed >= firstPlainLine && d.announced < len(status.Findings); d.announced++ {
		d.note("found " + d.describe(status.Findings[d.announced]))
	}
	if d.terminal != nil {
		d.show(line)
	} else if status.Elapsed >= d.nextPlain {
		d.printf("%s\n", line)
		d.nextPlain = 2 * status.Elapsed.Truncate(firstPlainLine)
	}
}

func (d *display) close() { d.show("") }

func (d *display) summarize(outcome *job.Outcome) {
	d.summarizeSearch(&outcome.Stats)
	d.summarizeFunctions(outcome.Stats.Functions)
	d.summarizeFiles(outcome)
	d.summarizeFindings(outcome)
}

func (d *display) row(label, text string) { d.printf("%-10s%s\n", label, text) }

// path spells some files of the output folder.
func (d *display) path(names ...string) string {
	for i, name := range names {
		names[i] = filepath.Join(d.settings.Output, name)
	}
	return strings.Join(names, " and ")
}

func (d *display) describe(found finding.Finding) string {
	text := fmt.Sprintf("%s [%s]", found, printable(d.path(found.Test)))
	if found.Known {
		text += " (known)"
	}
	return text
}

func (d *display) summarizeSearch(stats *job.Stats) {
	reason := stopPhrases[stats.StopReason]
	if stats.StopReason == fuzz.ErrorReached && stats.Verdict != "" {
		reason = "a sanitizer has confirmed a fault"
	}
	d.row("Stopped:", fmt.Sprintf("%s, after %.1f s (%.1f s of CPU) and %s",
		reason, stats.WallSeconds, stats.CPUSeconds, counted(stats.Executions, "execution")))
	if !d.settings.Property.SeeksError() && stats.SearchStart > 0 {
		d.row("Covered:", d.coverage(stats.GoalsCovered, stats.GoalsTotal))
	}
	if validated := stats.GoalsValidated; validated != nil && *validated < stats.GoalsCovered && d.settings.Property.Objective.Proof == goal.FreshProcess {
		d.row("TestCov:", "expected to measure "+d.coverage(*validated, stats.GoalsTotal)+" in its 10 minutes")
	}
	switch property := d.settings.Property; {
	case stats.Verdict != "":
		d.row("Verdict:", "false("+stats.Verdict+")")
	case property.Objective.Proof == goal.Sanitizer:
		if len(stats.Findings)+stats.Unconfirmed == 0 {
			text := "nothing, which does not prove the program safe"
			if d.settings.Patience > 0 && stats.StopReason == fuzz.AllGoalsCovered {
				text += " (--property bugs searches until the time limit)"
			}
			d.row("Found:", text)
		}
	case stats.ErrorReached:
		d.row("Error:", property.ErrorFunction+"() reached")
	case property.SeeksError():
		d.row("Error:", property.ErrorFunction+"() not reached, which does not prove it unreachable")
	}
	if d.settings.Property.Objective.Proof == goal.FreshProcess {
		d.row("Faults:", "memory faults and overflows were not sought (--property bugs seeks them)")
	}
	if stats.SeedsLeft > 0 && stats.StopReason != fuzz.ErrorReached && stats.StopReason != fuzz.AllGoalsCovered {
		d.row("Seeds:", fmt.Sprintf("there was no time for %d of %d", stats.SeedsLeft, stats.Seeds))
	}
	if stats.Unscreened > 0 {
		d.row("Skipped:", "there was no time to run "+counted(int64(stats.Unscreened), "input")+" of the corpus under every sanitizer")
	}
	for _, refusal := range stats.Refused {
		d.row("Refused:", refusal)
	}
}

func (d *display) summarizeFunctions(rows []job.FunctionStats) {
	if len(rows) < 2 {
		return
	}
	table := tabwriter.NewWriter(d.out, 0, 0, 2, ' ', 0)
	for _, row := range rows {
		_, _ = fmt.Fprintf(table, "  %s\t%s\t%s\n", row.Name, counted(int64(row.Tests), "test"), d.coverage(row.GoalsCovered, row.GoalsTotal))
	}
	_ = table.Flush()
}

func (d *display) summarizeFiles(outcome *job.Outcome) {
	stats := &outcome.Stats
	if stats.Driver != "" {
		d.row("Driver:", stats.Driver)
	}
	if !d.settings.IsCampaign() {
		d.row("Suite:", counted(int64(stats.Tests), "test")+" in "+d.path(witnesses.FolderName, witnesses.ZipName))
	}
	if outcome.CorpusFiles > 0 {
		d.row("Corpus:", counted(int64(outcome.CorpusFiles), "raw file")+" in "+d.path(job.CorpusFolder))
	}
	if stats.LuckyTests > 0 {
		d.row("Luck:", counted(int64(stats.LuckyTests), "test")+" may cover other code in another replay (--repeatable leaves such tests out)")
	}
	if outcome.Witnessed {
		d.row("Witness:", d.path(witnesses.YAMLWitnessName, witnesses.GraphMLWitnessName))
	}
	if d.settings.Report != nil {
		d.row("Report:", d.path(job.ReportFile))
	}
	if stats.Earlier != "" {
		d.row("Earlier:", "a suite that may be better, or is another program's, has moved to "+stats.Earlier)
	}
}

func (d *display) summarizeFindings(outcome *job.Outcome) {
	stats := &outcome.Stats
	if outcome.OthersFindings > 0 {
		d.row("Kept:", counted(int64(outcome.OthersFindings), "finding")+" of other programs in "+d.path(finding.FolderName)+", not replayed")
	}
	for _, fixed := range stats.Fixed {
		d.row("Fixed:", d.describe(fixed))
	}
	if len(stats.Doubts) > 0 {
		d.row("Unsure:", counted(int64(len(stats.Doubts)), "possible precondition")+", which fail no check")
	}
	for _, found := range stats.Doubts {
		d.printf("  %s\n", d.describe(found))
	}
	if len(stats.Findings) == 0 {
		return
	}
	d.row("Found:", counted(int64(len(stats.Findings)), "finding"))
	for _, found := range stats.Findings {
		d.printf("%s\n%s", d.describe(found), found.Trace(listedCalls))
	}
	d.row("Replay:", printable(shellquote.Join(append(d.replay, d.path(stats.Findings[0].Test))...)))
}

func (d *display) coverage(covered, total int) string {
	goals := d.settings.Property.Objective.Wanted.Coverage().Plural()
	if total == 0 {
		return "no " + goals
	}
	return fmt.Sprintf("%d of %d %s (%s)", covered, total, goals, report.Percent(covered, total))
}

func counted(count int64, noun string) string {
	if count != 1 {
		noun += "s"
	}
	return rounded(float64(count)) + " " + noun
}

func rounded(count float64) string {
	switch {
	case count >= 1e9:
		return fmt.Sprintf("%.1fG", count/1e9)
	case count >= 1e6:
		return fmt.Sprintf("%.1fM", count/1e6)
	case count >= 1e4:
		return fmt.Sprintf("%.0fk", count/1e3)
	default:
		return fmt.Sprintf("%.0f", count)
	}
}
