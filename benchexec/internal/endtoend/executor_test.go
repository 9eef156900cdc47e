package endtoend

import (
	"os"
	"slices"
	"strings"
	"testing"
)

// Each program has a finding at the line that it marks, or else none and all of its branches covered.
func TestProgramsThatLeanOnTheirProcess(t *testing.T) {
	for name, flags := range map[string]string{
		"constructor-and-stdin": "--stdin=4",
		"fdopen":                "--stdin=8 --property=branches",
		"libc-block":            "",
		"posix-getopt":          "--args=2 --property=branches",
		"set-up-block":          "",
		"set-up-fault":          "",
		"set-up-thread":         "--max-executions=1000",
		"stat-into-global":      "",
		"traced-stdin":          "--stdin=8 --property=branches --max-executions=50000000",
		"wide-stdin":            "--stdin=8 --property=branches",
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorkspace(t)
			file := testdata("executor/" + name + ".c")
			text, err := os.ReadFile(file)
			check(t, err)
			line := 1 + slices.IndexFunc(strings.Split(string(text), "\n"), func(line string) bool { return strings.HasSuffix(line, "// FAULT") })
			if !strings.Contains(flags, "--max-executions") {
				flags += " --max-executions=1000000"
			}
			stats := w.run(append(strings.Fields(flags), file)...)
			if line == 0 {
				w.wantAllCovered(stats, 0)
			} else if len(stats.Findings) != 1 || stats.Findings[0].Line != line {
				t.Errorf("the findings are %+v, want one at line %d", stats.Findings, line)
			}
		})
	}
}
