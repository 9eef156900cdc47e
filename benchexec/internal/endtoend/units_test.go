package endtoend

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"seltzer/benchexec/internal/job"
)

func isComplete(stats *job.Stats) bool {
	return stats.GoalsTotal > 0 && stats.GoalsCovered == stats.GoalsTotal
}

func TestExportedUnitTestsPassAndNoticeChanges(t *testing.T) {
	w := newWorkspace(t)
	for _, name := range []string{"shapes.c", "shapes.h"} {
		text, err := os.ReadFile(testdata(name))
		check(t, err)
		w.write(name, string(text))
	}
	stats := w.run("shapes.c", "--function=shape_*", "--function=counter_value", "--max-executions=10000000")
	if len(stats.Functions) != 10 || len(stats.Findings) > 0 || !isComplete(stats) {
		t.Fatalf("got %+v", stats)
	}
	w.start("replay", "shapes.c", ".", "--export=tests.c").expect(0, "tests.c shapes.c")
	for _, function := range stats.Functions {
		if !strings.Contains(w.read("tests.c"), "static void test_"+function.Name+"_1(void)") {
			t.Errorf("%s has no test", function.Name)
		}
	}
	w.sh(0, "gcc -Wall -Wextra -Werror -fsanitize=address -c tests.c && gcc -fsanitize=address tests.o shapes.c -o a && ./a", "tests passed")
	w.sh(0, "clang -Wall -Wextra -Werror -O2 tests.c shapes.c -o a && ./a && gcc -c tests.c", "tests passed")
	source := w.read("shapes.c")
	for _, change := range [][2]string{
		{"by > 9", "by >= 9"}, {"value += by", "value -= by"}, {"x / 4.0", "x / 5.0"}, {"items[i] > 5", "items[i] >= 5"},
		{"kept++", "kept--"}, {"at - begin", "at - begin + 1"}, {"== 'k'", "!= 'k'"},
	} {
		w.write("changed.c", strings.Replace(source, change[0], change[1], 1))
		w.sh(1, "gcc tests.o changed.c -o a && ./a", ", expected ", "FAIL test_shape_")
	}
}

func TestStructuresThatPointToEachOtherGiveASmallDriver(t *testing.T) {
	w := newWorkspace(t)
	const types = 12
	var text strings.Builder
	for i := range types {
		fmt.Fprintf(&text, "struct s%d { int value;", i)
		for other := range types {
			fmt.Fprintf(&text, " struct s%d *to%[1]d;", other)
		}
		text.WriteString(" };\n")
	}
	text.WriteString("int look(const struct s0 *s) {\n")
	for i := range types {
		fmt.Fprintf(&text, "    if (s->to%d && s->to%[1]d->value == 7) return %[1]d;\n", i)
	}
	w.write("a.c", text.String()+"    return -1;\n}\n")
	stats := w.until(".", isComplete, "run", ample, "a.c", "--function=look")
	if lines := strings.Count(w.read("seltzer-driver.c"), "\n"); !isComplete(stats) || len(stats.Findings) > 0 || lines > 10*types*types {
		t.Errorf("a driver of %d lines gave %+v", lines, stats)
	}
}

func TestADriverFollowsItsProjectToACopy(t *testing.T) {
	w := newWorkspace(t)
	w.write("one/a.c", "int sign(int x) { return x < 0 ? -1 : 1; }")
	w.start("run", "one/a.c", "--function=sign", "--property=branches", "-o", "one/out").expect(0)
	check(t, os.CopyFS(w.path("two"), os.DirFS(w.path("one"))))
	w.write("two/a.c", "#include <stdlib.h>\nint sign(int x) { abort(); }")
	w.start("replay", "two/out/seltzer-driver.c", "two/a.c", "two/out/test-suite/seltzer-000001.xml", "--fail-on-crash").expect(3, "two/a.c:2")
}

func TestAPossiblePreconditionFailsNoCheck(t *testing.T) {
	w := newWorkspace(t)
	w.write("a.c", "unsigned word(const unsigned char *p) { return p[0] << 8 | p[1]; }")
	w.start("run", "a.c", "--function=word", "--fail-on-crash", "--max-executions=2000", ample).expect(0, "1 possible precondition", "how large")
	if stats := w.stats(); len(stats.Doubts) != 1 || len(stats.Findings) > 0 {
		t.Errorf("got %+v", stats)
	}
}

func TestExportedProgramsCheckTheirStatusAndOutput(t *testing.T) {
	w := newWorkspace(t)
	const program = "#include <stdio.h>\nint main(void) { if (getchar() == 'y') return puts(\"yes\") < 0; return 4; }"
	w.write("a.c", program)
	w.run("a.c", "--property=branches", "-o", ".")
	w.start("replay", "a.c", "test-suite", "--export=tests.c").expect(0)
	const run = "gcc tests.c a.c -o a && ./a"
	w.sh(0, run, "2 of 2 tests passed")
	w.write("a.c", strings.Replace(program, "yes", "no", 1))
	w.sh(1, run, "expected the output\nyes")
	w.write("a.c", strings.Replace(program, "4", "5", 1))
	w.sh(1, run, "the exit status is 5, expected 4")
}
