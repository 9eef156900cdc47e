package report

import (
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"seltzer/benchexec/internal/report/pagetest"
	"seltzer/fuzz"
)

// hostile would run, or swallow the rest of a page, wherever it is taken for HTML.
const hostile = `</script><script>console.error("ran")</script><img src=x><!--`

func save(t testing.TB, write func(io.Writer) error) string {
	t.Helper()
	var html strings.Builder
	if err := write(&html); err != nil {
		t.Fatal(err)
	}
	path := filepath.Join(t.TempDir(), "report.html")
	if err := os.WriteFile(path, []byte(html.String()), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func expectFitsPhone(t *testing.T, page pagetest.Page) {
	t.Helper()
	page.MustSetViewport(375, 700, 1, false).MustEval(`() => new Promise((drawn) => requestAnimationFrame(() => requestAnimationFrame(drawn)))`)
	if spare := page.MustEval(`() => document.body.scrollWidth - innerWidth`).Int(); spare > 0 {
		t.Errorf("the page is %d pixels too wide for a phone", spare)
	}
}

func TestRunPage(t *testing.T) {
	lines := []string{"// " + hostile, "if (x == 7)", "  reach_error();", "while (y) {}"}
	run := Run{
		Name:    hostile,
		Facts:   []string{hostile},
		Sources: []Source{{"a.c", strings.Join(lines, "\r\n")}},
		Goals: []Goal{
			{1, "a.c", 2, 1, "then", ""}, {2, "a.c", 2, 9, "else", ""},
			{3, "a.c", 4, 1, "body", ""}, {4, "a.c", 4, 5, "exit", ""},
			{5, hostile, 10, 1, "case", ""}, {6, "a.c", 99, 1, "default", ""},
		},
		Tests: []Test{
			{Name: "best.xml", Inputs: []string{"7", hostile}, Goals: []uint32{1, 4}, ReachesError: true},
			{Name: "other.xml", Goals: []uint32{2, 4}},
		},
		Misses: []fuzz.Miss{{Goal: 3, Reached: true, Distance: 12}, {Goal: 5, Reached: true, Distance: -1}, {Goal: 6}},
		Replay: []string{"printf", "[%s]", "it's a $(file)", hostile},
	}
	page := pagetest.Start(t).Open(t, save(t, run.Write))

	page.Expect("h1, .facts li", hostile, hostile)
	page.Expect(".tiles > :first-child dd", "50.0%", "3 of 6 branches")
	page.Expect(".source code", lines...)
	page.Expect(".source p.covered mark", "✓ then best.xml", "✓ else other.xml")
	page.Expect(".source p.mixed mark", "✗ body operands came within 12", "✓ exit best.xml")
	page.Expect(".inputs li", "7", hostile)
	printed, err := exec.CommandContext(t.Context(), "sh", "-c", page.Texts(".command")[0]).Output()
	if want := "[it's a $(file)][" + hostile + "]"; err != nil || string(printed) != want {
		t.Errorf("the replay command printed %q (%v), want %q", printed, err, want)
	}

	page.Choose("#branches", "Outcome", "missed")
	page.Expect("#branches td:last-child", "operands came within 12", "condition reached", "condition not reached")
	page.Sort("#branches", "Kind")
	page.Sort("#branches", "Kind")
	page.Expect("#branches td:first-child", "a.c:99", hostile+":10", "a.c:4")
	page.Filter("#branches", "WITHIN a.c")
	page.MustElement("#branches td a").MustClick()
	page.Expect("mark:target b", "✗ body")
	expectFitsPhone(t, page)
}
