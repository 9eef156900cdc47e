package source

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"seltzer/fuzz/goal"
	"seltzer/fuzz/system/child"
)

func write(t testing.TB, path, text string) string {
	t.Helper()
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func plainUnit(text string) *Unit {
	code := scan(text)
	return &Unit{file: "p.c", path: "/p.c", written: code, code: code}
}

func mark(t testing.TB, scope Scope, units ...*Unit) *Marked {
	t.Helper()
	marked, err := MarkCoverage(units, goal.Branch, scope)
	if err != nil {
		t.Fatal(err)
	}
	return marked
}

func kinds(marked *Marked) string {
	var names []string
	for _, goal := range marked.Goals[1:] {
		names = append(names, string(goal.Kind))
	}
	return strings.Join(names, ", ")
}

func TestGoalsAreThoseOfTheValidators(t *testing.T) {
	const arms = "true arm, false arm"
	cases := []struct{ body, want string }{
		{"if (a) a++;", "then, else"},
		{"if (a) a++; else if (b) b++; else a--;", "then, then, else"},
		{"if (a) a++; else { if (b) b++; }", "then, else, then, else"},
		{"if (a) if (b) a++; else b++;", "then, then, else, else"},
		{"if (a && b || a) ;", "then, else"},
		{"while (a--) b++;", "loop body, after loop"},
		{"for (int i = a ? 1 : 2; ; ) break;", arms + ", loop body, after loop"},
		{"do a--; while (a);", "after loop"},
		{"switch (a) { case 1: case 2 ... 3: b++; default: ; }", "case, case, default"},
		{"switch (a) case 1 ? 2 : 3: b++;", "case"},
		{"again: if (a--) goto again; last: ;", "then, else"},
		{"end: __attribute__((unused)) if (a) ;", "then, else"},
		{"b += a ? 1 : b ? 2 : 3;", arms + ", " + arms},
		{"return a ?: b;", ""},
		{"b = ({ if (a) a++; a; });", "then, else"},
		{"int v[] = {1, a ? 2 : 3}; v[a ? 0 : 1] = 1;", arms + ", " + arms},
		{"b = ((struct p){.x = a ? 1 : 2}).x;", arms},
		{"struct p q = {a ? 1 : 2};", arms},
		{"char *s = \"if (a) \\\" ? {\"; a = '{'; /* if ( */ // while (\n", ""},
		{"if (a)\n#pragma clang loop unroll(disable)\nwhile (b) b--;", "then, loop body, after loop, else"},
		{"const static int c = 1 ? 2 : 3; enum { E = 1 ? 2 : 3 }; struct s { int f : 1 ? 2 : 3; };", ""},
		{"int v[1 ? 2 : 3] = {[1 ? 0 : 1] = 4}; int w __attribute__((aligned(1 ? 8 : 4)));", ""},
		{"b = __builtin_choose_expr(1 ? 1 : 0, a ? 1 : 2, 0);", arms},
	}
	program := "struct p { int x; };\n"
	for i, c := range cases {
		function := fmt.Sprintf("int f%d(int a, int b) { %s }\n", i, c.body)
		program += function
		if got := kinds(mark(t, AllBranches, plainUnit(function))); got != c.want {
			t.Errorf("%s\n got %s\nwant %s", c.body, got, c.want)
		}
	}
	path := write(t, filepath.Join(t.TempDir(), "marked.c"), mark(t, AllBranches, plainUnit(program)).Texts[0])
	if err := (child.Command{Path: "clang", Args: []string{"-fsyntax-only", "-w", path}}).Run(t.Context()); err != nil {
		t.Error(err)
	}
}

func TestOnlyFunctionBodiesAreMarked(t *testing.T) {
	for text, goals := range map[string]int{
		"f(a, b) int a; char *b; { if (a) ; }":                         2,
		"int __attribute__((cold)) f(void) { if (1) ; }":               2,
		"int (*f(void))[3] { if (1) ; }":                               2,
		"struct s { int x; } f(void) { if (1) ; } g() { while (1) ; }": 4,
		"struct __attribute__((packed)) { int x : 1 ? 1 : 2; } v;":     0,
		"int *p = (int[]){1 ? 2 : 3}; enum e { A = 1 ? 2 : 3 };":       0,
	} {
		if got := len(mark(t, AllBranches, plainUnit(text)).Goals) - 1; got != goals {
			t.Errorf("%s has %d goals, want %d", text, got, goals)
		}
	}
}

func TestStatementsOnlyLeavesConditionalExpressionsAlone(t *testing.T) {
	if got := kinds(mark(t, StatementsOnly, plainUnit("f(a) { if (a ? 1 : 2) ; }"))); got != "then, else" {
		t.Errorf("got %s", got)
	}
}

func TestUnitsShareOneNumbering(t *testing.T) {
	marked := mark(t, AllBranches, plainUnit("f(a) { if (a) ; }"), plainUnit("g(a) {\n  while (a) ; }"))
	want := []Goal{{}, {"p.c", 1, 8, Then, "f"}, {"p.c", 1, 8, Else, "f"}, {"p.c", 2, 3, LoopBody, "g"}, {"p.c", 2, 3, AfterLoop, "g"}}
	if !slices.Equal(marked.Goals, want) || !strings.Contains(marked.Texts[1], GoalFunction+"(3)") {
		t.Errorf("got %v", marked)
	}
}

func TestTextThatIsNotCIsRefusedWithItsPlace(t *testing.T) {
	for text, want := range map[string]string{
		"f() {\n if (1 { }": "p.c:2:5: this bracket is never closed",
		"f() { (] }":        "p.c:1:8: this bracket closes nothing",
		"f() { if 1; }":     "p.c:1:10: expected '('",
		"f() { return 1 }":  "p.c:1:16: expected ';'",
		"f() { if (1) }":    "p.c:1:14: expected a statement",
		"f() {" + strings.Repeat("if (1)", MaxNesting) + ";}": "nested more than",
	} {
		_, err := MarkCoverage([]*Unit{plainUnit(text)}, goal.Branch, AllBranches)
		if _, ok := errors.AsType[*ProgramError](err); !ok || !strings.Contains(err.Error(), want) {
			t.Errorf("%.30q: got %v, want %s", text, err, want)
		}
	}
}

func TestLongChainsAreNotNesting(t *testing.T) {
	const length = 2 * MaxNesting
	text := "f(a) { " + strings.Repeat("if (a) ; else ", length) + "switch (a) { " + strings.Repeat("case 1: ", length) + "; } }"
	if got := len(mark(t, AllBranches, plainUnit(text)).Goals) - 1; got != 2*length+1 {
		t.Errorf("got %d goals", got)
	}
}

func TestTokens(t *testing.T) {
	got := Tokens("a>>=1.e+5/*\n*/'\\''\n  # define X \\\n y\n\"s\\\n\"-->b")
	want := []Token{
		{"a", 0, 1, 1}, {">>=", 1, 1, 2}, {"1.e+5", 4, 1, 5}, {`'\''`, 14, 2, 3},
		{"\"s\\\n\"", 37, 5, 1}, {"--", 42, 6, 2}, {">", 44, 6, 4}, {"b", 45, 6, 5},
	}
	if !slices.Equal(got, want) {
		t.Errorf("got %v", got)
	}
}

func FuzzMark(f *testing.F) {
	for _, seed := range []string{
		"f(a) { if (a) a = a ? 1 : 2; else do ; while (0); }", "f() { switch (1) { case", "{ l: }", "{({;})?:'", "#\\",
	} {
		for coverage := range goal.ErrorCall {
			f.Add(seed, uint8(coverage))
		}
	}
	f.Fuzz(func(t *testing.T, text string, coverage uint8) {
		unit := plainUnit(text)
		marked, err := MarkCoverage([]*Unit{unit}, goal.Kind(coverage)%goal.ErrorCall, AllBranches)
		if err != nil {
			return
		}
		if added := strings.Count(marked.Texts[0], "\n") - strings.Count(unit.Text(), "\n"); added != 1 {
			t.Errorf("marking added %d lines, not just the declaration", added)
		}
		if calls := strings.Count(marked.Texts[0], GoalFunction) - strings.Count(text, GoalFunction); calls != len(marked.Goals) {
			t.Errorf("%d marks for %d goals", calls, len(marked.Goals))
		}
	})
}

func BenchmarkMark(b *testing.B) {
	text := "int f(int a1, int a2) {\n" + strings.Repeat("  if (((a1 == 12) && (a2 <= -87))) {\n    a1 = (a2 * 5) - 1;\n  }\n", 50_000) + "}\n"
	b.SetBytes(int64(len(text)))
	for b.Loop() {
		mark(b, AllBranches, plainUnit(text))
	}
}
