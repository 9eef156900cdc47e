package endtoend

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

var (
	fencedBlock = regexp.MustCompile("(?ms)^```(c|console)\n(.*?)^```$")
	// varying matches the times, counts, addresses and reasons to stop that differ between runs, but no line number.
	varying = regexp.MustCompile(`(?m)(^|[\s(=-])(0x[0-9a-f]+|\d[\d.]*[kM]?|to (cover|try))\b`)
	plural  = regexp.MustCompile(`\b(test|file|byte)s\b`)
)

func steady(text string) string {
	text = plural.ReplaceAllString(varying.ReplaceAllString(text, "${1}N"), "$1")
	return strings.Join(strings.Fields(text), " ")
}

// TestTheDocsShowWhatHappens runs each `$` line of a page, and looks for the lines below it in what it prints.
// Three dots stand for what the page leaves out. The page's C is the example's.
func TestTheDocsShowWhatHappens(t *testing.T) {
	for _, page := range []string{"README.md", "docs/tutorial.md"} {
		t.Run(page, func(t *testing.T) {
			w := newWorkspace(t)
			w.env = append(w.env, "PATH="+filepath.Dir(binary)+":"+os.Getenv("PATH"))
			text, err := os.ReadFile(filepath.Join(root, page))
			check(t, err)
			code, err := os.ReadFile(example("port.c"))
			check(t, err)
			w.write("port.c", string(code))
			blocks := fencedBlock.FindAllStringSubmatch(string(text), -1)
			if len(blocks) < 2 || blocks[0][2] != string(code) {
				t.Fatal("the page does not start with examples/port.c and a command")
			}
			for _, block := range blocks[1:] {
				for _, step := range strings.Split("\n"+block[2], "\n$ ")[1:] {
					w.expectStep(step)
				}
			}
		})
	}
}

func (w *workspace) expectStep(step string) {
	command, shown, _ := strings.Cut(step, "\n")
	printed := w.launch("sh", "-c", command+"; exit 0").expect(0)
	for line := range strings.Lines(shown) {
		for part := range strings.SplitSeq(line, "...") {
			if !strings.Contains(steady(printed), steady(strings.TrimSpace(part))) {
				w.Errorf("%s did not print %q:\n%s", command, part, printed)
			}
		}
	}
	if shown == "" && printed != "" {
		w.Errorf("%s printed %q", command, printed)
	}
}
