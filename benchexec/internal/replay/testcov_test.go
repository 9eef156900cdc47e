package replay

import (
	"slices"
	"strconv"
	"strings"
	"testing"

	"seltzer/llvmpass"
)

func TestEndingsThatTestCovDrops(t *testing.T) {
	kept := []string{"abort();", "if (x)abort();", "exit(3);", "assert(!x);", "return 0;", "__VERIFIER_assume(0);"}
	dropped := []string{"abort ();", "(void)abort();", "here:abort();", "_exit(0);", "free(p); free(p);", "raise(SIGABRT);"}
	program := "#include <assert.h>\n#include <signal.h>\n#include <stdlib.h>\n#include <unistd.h>\n" +
		"int main(void) { int x = __VERIFIER_nondet_int(); char *p = malloc(9); switch (x) {\n"
	var tests []string
	for i, ending := range slices.Concat(kept, dropped) {
		tests = append(tests, strconv.Itoa(i+1))
		program += "case " + tests[i] + ":\n" + ending + "\n"
	}
	for _, compiler := range []Compiler{Clang, GCC} {
		plain := NewProgram(configFor(t, llvmpass.LP64, program+"}}"))
		for i, test := range tests {
			got := must(plain.Validate(t.Context(), foreignSuite(t, test), compiler))
			lost := got.GoalsCoveredCleanly == 0 && len(got.Problems) == 1
			if got.GoalsCovered == 0 || got.Crashed > 0 || lost != (i >= len(kept)) {
				t.Errorf("%s, %s: got %+v", compiler, slices.Concat(kept, dropped)[i], got)
			}
		}
	}
}

func TestStandardInputHoldsTheTestUnderTestCov(t *testing.T) {
	plain := NewProgram(configFor(t, llvmpass.LP64, "#include <stdio.h>\n"+declarations+`double __VERIFIER_nondet_double(void);
		int main(void) {
			if (__VERIFIER_nondet_double() == -0.5) getchar();
			if (__VERIFIER_nondet_int() == -42) reach_error();
			getchar();
		}`))
	early := must(plain.Validate(t.Context(), foreignSuite(t, "-0.5 -42", "-0.5 17"), Clang))
	if !early.ErrorMissedByTestCov || early.GoalsCovered != 3 || early.GoalsCoveredCleanly != 2 ||
		len(early.Problems) != 1 || !strings.Contains(early.Problems[0].Message, "standard input") {
		t.Errorf("a read before the last input: %+v", early)
	}
	late := must(plain.Validate(t.Context(), foreignSuite(t, "2 -42", "1e9 0"), Clang))
	if !late.ErrorReached || late.ErrorMissedByTestCov || late.GoalsCoveredCleanly != 3 || len(late.Problems) > 0 {
		t.Errorf("a read after the last input: %+v", late)
	}
}

func TestALongTestOverfillsTestCov(t *testing.T) {
	plain := NewProgram(configFor(t, llvmpass.LP64, declarations+"int main(void) { while (__VERIFIER_nondet_int()) {} reach_error(); }"))
	for inputs, lost := range map[int]bool{1000: false, 700_000: true} {
		got := must(plain.Validate(t.Context(), foreignSuite(t, strings.Repeat("1 ", inputs)+"0"), Clang))
		if !got.ErrorReached || got.ErrorMissedByTestCov != lost || (got.GoalsCoveredCleanly == 0) != lost || (len(got.Problems) == 1) != lost {
			t.Errorf("%d inputs: got %+v", inputs, got)
		}
	}
}

func TestATargetStartsAStatementOrFullExpression(t *testing.T) {
	for _, body := range []string{
		"@E();", "x = 1; @x != 42 ? (void)0 : E();", "if (a) b(); else @(void)E();", "if (a) while (b) @a && (E(), 1);",
		"if (@a || f(b[1], (E(), 2))) g();", "for (i = 0; @i < (E(), 3); i++);", "for (;;) { } @*p = (E(), 0);",
		"switch (x) { case 1 ? 2 : 3: default: L: @a ? b : E(); }", "do @x++, E(); while (0);", "@return a ? 0 : (E(), 1);",
		"T *p = 0, q[2] = {1, 2}, r = @a = (E(), 1);", "x = ({ f(); @E(); 1; });", "@y = (struct s){1}.x ? 0 : (E(), 1);",
		"@y = ({ f(); 1; }) + (E(), 1);",
	} {
		before, after, _ := strings.Cut("int main(void) { "+body+" }", "@")
		o := newOutline(before + after)
		call := 0
		for o.word(call) != "E" {
			call++
		}
		if got := o.tokens[o.wholeStart(call)].Offset; got != len(before) {
			t.Errorf("%s: the target is at %q", body, o.text[got:])
		}
	}
}
