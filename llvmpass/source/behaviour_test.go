package source

import (
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"seltzer/fuzz/system/child"
)

// generator writes random statements, one goal's keyword to a line, without braces where it can.
// Each branch reports itself with seen(line of its keyword), which is what its mark must do too.
type generator struct {
	random *rand.Rand
	text   strings.Builder
	line   int
}

// put starts a line, in which @ stands for the line's number.
func (g *generator) put(text string) {
	g.line++
	g.text.WriteString(strings.ReplaceAll(text, "@", strconv.Itoa(g.line)) + "\n")
}

func (g *generator) statement(depth int) {
	if depth == 0 {
		g.put("x += coin() ? seen(@) : seen(-@);")
		return
	}
	// Each shape is a list of lines, with a statement at each empty one.
	shapes := [][]string{
		{"if (coin() && seen(@))", "", "else { seen(-@);", "", "}"},
		{"{ if (test(@))", "", "}"},
		{"while (test(@))", ""},
		{"for (x++; test(@); x--)", ""},
		{"do", "", "while (coin() || !seen(-@));"},
		{"switch (coin() + coin()) {", "case 0: seen(@);", "", "case 1: seen(@); break;", "default: seen(@);", "", "}"},
		{"x += ({", "", "3; });"},
		{"l@:", ""},
	}
	for _, line := range shapes[g.random.IntN(len(shapes))] {
		if line == "" {
			g.statement(depth - 1)
		} else {
			g.put(line)
		}
	}
}

const behaviourHarness = `
#include <stdio.h>
#include <stdlib.h>
int coin(void) { return rand() >> 8 & 1; }
int seen(int branch) { return printf("taken %d\n", branch); }
int test(int line) { int result = coin(); seen(result ? line : -line); return result; }
void __seltzer_goal(unsigned goal) { printf("goal %u\n", goal); }
`

func TestMarksFireExactlyWhenTheirBranchesAreTaken(t *testing.T) {
	g := &generator{random: rand.New(rand.NewPCG(1, 2))}
	g.put("int coin(void), seen(int), test(int), x; int main(void) {")
	for range 300 {
		g.statement(4)
	}
	g.put("seen(x); }")
	folder := t.TempDir()
	run := func(text string) []string {
		source, program := write(t, filepath.Join(folder, "p.c"), text+behaviourHarness), filepath.Join(folder, "p")
		if err := (child.Command{Path: "gcc", Args: []string{"-w", source, "-o", program}}).Run(t.Context()); err != nil {
			t.Fatal(err)
		}
		output, err := child.Command{Path: program}.Output(t.Context())
		if err != nil {
			t.Fatal(err)
		}
		return strings.Split(strings.TrimSpace(output), "\n")
	}
	marked := mark(t, AllBranches, plainUnit(g.text.String()))
	plain := run(g.text.String())

	var taken, fired []string
	for _, event := range run(marked.Texts[0]) {
		number, isGoal := strings.CutPrefix(event, "goal ")
		if !isGoal {
			taken = append(taken, event)
			continue
		}
		index, _ := strconv.Atoi(number)
		fired = append(fired, fmt.Sprintf("taken %d", branchOf(marked.Goals[index])))
	}
	if strings.Join(taken, " ") != strings.Join(plain, " ") {
		t.Error("the marks changed what the program does")
	}
	if len(fired) < 500 {
		t.Errorf("only %d marks fired", len(fired))
	}
	// The last line that the program prints is its result, not a branch.
	for i, event := range append(fired, plain[len(plain)-1]) {
		if event != plain[i] {
			t.Fatalf("mark %d says %q, the program %q", i, event, plain[i])
		}
	}
}

// branchOf returns what the generated program passes to seen on the goal's branch.
func branchOf(goal Goal) int {
	if goal.Kind == Else || goal.Kind == AfterLoop || goal.Kind == FalseArm {
		return -goal.Line
	}
	return goal.Line
}
