package source

import (
	"fmt"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"seltzer/fuzz/goal"
)

func markFor(t *testing.T, coverage goal.Kind, text string) *Marked {
	t.Helper()
	marked, err := MarkCoverage([]*Unit{plainUnit(text)}, coverage, AllBranches)
	if err != nil {
		t.Fatal(err)
	}
	return marked
}

func output(t *testing.T, folder string, words ...string) string {
	t.Helper()
	command := exec.CommandContext(t.Context(), words[0], words[1:]...)
	command.Dir = folder
	text, err := command.CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v\n%s", words, err, text)
	}
	return string(text)
}

var conditionBodies = []string{
	"if (a) b++; else if (b > 1) b--;",
	"if (a && b || !(a > 1 || (b > 1 && a))) b++;",
	"b = a > 1 && b; return a || f(b);",
	"while (a-- && b) b--; for (int i = 0; i < b; i++) a++; for (;;) break;",
	"do a++; while (a < b); do b++; while (0);",
	"if (sizeof(long) > 2 && a) b++;",
	"return a > 1 ? f(a) : a && b ? f(b) : f(0);",
	"if (f(a && b)) b++;",
	"switch (a) { case 0: case 1: b++; __attribute__((fallthrough)); case 7: b++; }",
	"switch (a) { case 5: b++; default: switch (b) { case 1: f(b); break; case 2: b--; } }",
	"void *p = (void *)&&end, *q[] = {&&end}; if (p == q[0] && a) b++; end: ;",
	"char v[1 && 2 ? 1 : -1] = {0}; static int s = 1 || 2; if (v[0] || a) b += s;",
}

func conditionProgram(body string) string {
	return "int f(int x) { return x; }\nint g(int a, int b) { " + body + " return b; }\n"
}

const conditionHarness = `
int printf(const char *, ...), g(int, int);
char seen[100];
void __seltzer_goal(unsigned goal) { if (!seen[goal]++) printf("goal\n"); }
int main(void) { printf("%d %d %d\n", g(0, 1), g(1, 0), g(2, 2)); }
`

func TestConditionsAreWhatGcovCounts(t *testing.T) {
	folder := t.TempDir()
	write(t, filepath.Join(folder, "main.c"), conditionHarness)
	output(t, folder, "gcc", "-c", "main.c")
	for i, body := range conditionBodies {
		name, marked := fmt.Sprint("p", i), markFor(t, goal.Condition, conditionProgram(body))
		run := func(text string, flags ...string) string {
			write(t, filepath.Join(folder, name+".c"), text)
			output(t, folder, append([]string{"gcc", "-w", name + ".c", "main.o", "-o", name}, flags...)...)
			return output(t, folder, "./"+name)
		}
		fired, plain := run(marked.Texts[0]), run(conditionProgram(body), "--coverage")
		listing := output(t, folder, "gcov", "-b", "-c", "-t", name+"-"+name+".gcno")
		taken := regexp.MustCompile(`(?m)^branch +\d+ taken [1-9]`).FindAllString(listing, -1)
		got := fmt.Sprint(strings.Count(fired, "goal"), " of ", len(marked.Goals)-1)
		if want := fmt.Sprint(len(taken), " of ", strings.Count(listing, "\nbranch ")); got != want {
			t.Errorf("%s\ncovers %s, but by gcov %s", body, got, want)
		}
		if !strings.HasSuffix(fired, plain) {
			t.Errorf("%s\ngives %q with marks and %q without", body, fired, plain)
		}
	}
}

func TestMarksAddNoComparison(t *testing.T) {
	program, folder := "int f(int);\n", t.TempDir()
	for i, body := range conditionBodies {
		program += fmt.Sprintf("int g%d(int a, int b) { %s }\n", i, body)
	}
	comparisons := func(text string) int {
		write(t, filepath.Join(folder, "p.c"), text)
		return strings.Count(output(t, folder, "clang", "-w", "-S", "-emit-llvm", "p.c", "-o", "-"), " icmp ")
	}
	plain := comparisons(program)
	for _, coverage := range []goal.Kind{goal.Condition, goal.Statement} {
		if got := comparisons(markFor(t, coverage, program).Texts[0]); got != plain {
			t.Errorf("kind %d: %d comparisons with marks, %d without", coverage, got, plain)
		}
	}
}

func TestEachStatementThatDoesSomethingIsAGoal(t *testing.T) {
	program := "typedef int T;\n"
	for body, want := range map[string]int{
		"a++; { b++; ; } return a;":                                                     3,
		"int x; T y, *z; T *w; struct s { int f; }; static int s = 1;":                  0,
		"int x = a; T *p = &x; *p = 2;":                                                 3,
		"if (a) a++; else if (b) b++; else return 1;":                                   5,
		"while (a) a--; do b--; while (b); for (;;) break;":                             6,
		"switch (a) { case 1: l: b++; __attribute__((fallthrough)); default: goto l; }": 3,
		"__attribute__((unused)) int x = 1; b = ({ int y; y = a; y; });":                4,
	} {
		function := fmt.Sprintf("int f%d(int a, int b) { %s }\n", len(program), body)
		program += function
		if got := len(markFor(t, goal.Statement, function).Goals) - 1; got != want {
			t.Errorf("%s has %d goals, want %d", body, got, want)
		}
	}
	folder := t.TempDir()
	write(t, filepath.Join(folder, "p.c"), markFor(t, goal.Statement, program).Texts[0])
	output(t, folder, "clang", "-w", "-fsyntax-only", "p.c")
}
