package replay

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"seltzer/fuzz/goal"
	"seltzer/fuzz/input"
	"seltzer/llvmpass"
	"seltzer/witnesses"
)

const declarations = `extern void abort(void); void reach_error(void) { abort(); } extern int __VERIFIER_nondet_int(void);
`

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func write(t *testing.T, path, text string) string {
	t.Helper()
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func configFor(t *testing.T, model llvmpass.DataModel, text string) Config {
	t.Helper()
	config := Config{Toolchain: must(llvmpass.FindToolchain(t.Context(), "")), Scratch: t.TempDir()}
	file := write(t, filepath.Join(t.TempDir(), "pro gram.c"), text)
	config.Source = llvmpass.Source{Files: []string{file}, DataModel: model, ErrorFunction: "reach_error"}
	if model == llvmpass.ILP32 {
		config.Emulator = must(exec.LookPath("qemu-i386")) // every kernel can run this
	}
	return config
}

func ints(values ...int) goal.Test {
	var test goal.Test
	for _, value := range values {
		test.Input.Values, test.Input.Kinds = append(test.Input.Values, uint64(value)), append(test.Input.Kinds, input.Int32)
	}
	return test
}

// foreignSuite writes a test for each list of values, as another tool would.
func foreignSuite(t *testing.T, tests ...string) string {
	t.Helper()
	dir := t.TempDir()
	write(t, filepath.Join(dir, "metadata.xml"), "<test-metadata><sourcecodelang/><producer/><specification/><programfile/>"+
		"<programhash/><entryfunction/><architecture/><creationtime/></test-metadata>")
	for i, values := range tests {
		var text strings.Builder
		text.WriteString("<?xml version=\"1.0\"?>\n<!DOCTYPE testcase SYSTEM \"testcase.dtd\">\n<testcase>")
		for value := range strings.FieldsSeq(values) {
			text.WriteString(`<input variable="x">` + value + "</input>")
		}
		write(t, filepath.Join(dir, fmt.Sprintf("%d.xml", i)), text.String()+"</testcase>")
	}
	return dir
}

func TestValidateTellsHowEachTestEnds(t *testing.T) {
	const program = declarations + `int main(void) {
		if (0) { if (__VERIFIER_nondet_int()) return 1; }
		switch (__VERIFIER_nondet_int()) {
		case 1: reach_error();
		case 2: return *(volatile int *)0;
		case 3: spin: goto spin;
		case 4: return 0;
		case 5: return 0;
		}
	}`
	suite := foreignSuite(t, "1", "2", "3", "4.0", "4294967300")
	write(t, filepath.Join(suite, "bare.xml"), "<testcase><input>5</input></testcase>")
	for compiler, model := range map[Compiler]llvmpass.DataModel{Clang: llvmpass.LP64, GCC: llvmpass.ILP32} {
		config := configFor(t, model, program)
		if config.TestTime = 300 * time.Millisecond; config.Emulator != "" {
			config.TestTime /= 3
		}
		got := must(NewProgram(config).Validate(t.Context(), suite, compiler))
		var files []string
		for _, problem := range got.Problems {
			files = append(files, problem.File)
		}
		got.Problems = nil
		want := &Result{
			FormatVersion: 1, Compiler: compiler, DataModel: model, Tests: 5, Crashed: 1, TimedOut: 1, Skipped: 1,
			GoalsTotal: 6, GoalsCovered: 5, GoalsCoveredCleanly: 3, Coverage: 5.0 / 6, ErrorReached: true, ErrorTest: "0.xml",
		}
		if !reflect.DeepEqual(got, want) {
			t.Errorf("got  %+v\nwant %+v", got, want)
		}
		if want := []string{"1.xml", "2.xml", "3.xml", "4.xml", "bare.xml"}; !slices.Equal(files, want) {
			t.Errorf("%s: problems in %v, want %v", compiler, files, want)
		}
	}
}

func TestImportLearnsTypes(t *testing.T) {
	config := configFor(t, llvmpass.LP64, `
		extern float __VERIFIER_nondet_float(void); extern __int128 __VERIFIER_nondet_int128(void);
		extern unsigned short __VERIFIER_nondet_port(void); extern int missing(int), missing_data;
		int main(void) {
			char block[2];
			__VERIFIER_nondet_bool(); __VERIFIER_nondet_float(); __VERIFIER_nondet_port();
			__VERIFIER_nondet_memory(block, sizeof block);
			if (__VERIFIER_nondet_int128() == -((__int128)1 << 64) && !missing(1) && !missing_data++) reach_error();
		}`)
	tests, _, err := NewProgram(config).Import(t.Context(), foreignSuite(t, "7 0.5f 0xffff 'a' -1 -18446744073709551616 99"))
	if err != nil || len(tests) != 1 {
		t.Fatal(tests, err)
	}
	want := []string{"1", "0.5", "65535", "97", "255", "-18446744073709551616"}
	if got := witnesses.Texts(tests[0].Input); !slices.Equal(got, want) || !tests[0].ReachesError || len(tests[0].Goals) != 1 {
		t.Errorf("got %v in %+v, want %v", got, tests[0], want)
	}
}

// Both arguments come from one call site, which only the calling context tells apart.
const orderProgram = declarations + `int get(void) { return __VERIFIER_nondet_int(); }
	void check(int a, int b) { if (a == 1 && b == 2) reach_error(); }
	int main(void) { if (__VERIFIER_nondet_int()) check(get(), get()); }`

func TestConfirmAddsATwinForGCC(t *testing.T) {
	for _, model := range []llvmpass.DataModel{llvmpass.LP64, llvmpass.ILP32} {
		program := NewProgram(configFor(t, model, orderProgram))
		if miss := must(program.Confirm(t.Context(), ints(9, 1, 3))); miss.Holds || miss.Tests != nil || miss.Witness != nil {
			t.Errorf("%s: a miss gave %+v", model, miss)
		}
		hit := must(program.Confirm(t.Context(), ints(9, 1, 2)))
		if !hit.Holds || len(hit.Tests) != 2 || !slices.Equal(hit.Tests[1].Input.Values, []uint64{9, 2, 1}) {
			t.Errorf("%s: a hit gave %+v", model, hit)
		}
	}
}

func TestConfirmCollectsAHitForEachCompiler(t *testing.T) {
	program := NewProgram(configFor(t, llvmpass.LP64, declarations+`
		#ifdef __clang__
		#define WANTED 1
		#else
		#define WANTED 2
		#endif
		int main(void) { if (__VERIFIER_nondet_int() == WANTED) reach_error(); }`))
	for _, step := range []struct {
		value, tests int
		holds        bool
	}{{1, 1, false}, {1, 0, false}, {2, 1, true}} {
		if got := must(program.Confirm(t.Context(), ints(step.value))); got.Holds != step.holds || len(got.Tests) != step.tests {
			t.Errorf("%+v: got %+v", step, got)
		}
	}
}

func TestMirrorsOnlyWhereTheOrderDiffers(t *testing.T) {
	program := NewProgram(configFor(t, llvmpass.LP64, "#include <stdlib.h>\n"+orderProgram))
	if !program.OrderMatters(t.Context()) {
		t.Error("the order of two arguments should matter")
	}
	mirrors := must(program.Mirrors(t.Context(), []goal.Test{ints(0), ints(1, 5, 5), ints(1, 6, 7)}))
	if len(mirrors) != 1 || !slices.Equal(mirrors[0].Input.Values, []uint64{1, 7, 6}) {
		t.Errorf("got %+v", mirrors)
	}
}

func TestMirrorsHoldOnAnUntouchedBuildByGCC(t *testing.T) {
	const body = `int N(void); void reach_error(void); int a[9]; int sum(int x, long y) { return 10 * x + y; }
		int main(void) {
			int first, second;
			a[N() & 7] = N();
			first = -N() + N();
			second = sum(sum(N(), (int)N()), N() + 0);
			if (a[1] == 2 && first == 1 && second == 567) reach_error();
		}`
	config := configFor(t, llvmpass.LP64, "#define N __VERIFIER_nondet_int\n"+body)
	verdict := must(NewProgram(config).Confirm(t.Context(), ints(2, 1, 3, 4, 5, 6, 7)))
	if !verdict.Holds || len(verdict.Tests) != 2 {
		t.Fatalf("got %+v", verdict)
	}
	dir := t.TempDir()
	untouched := write(t, filepath.Join(dir, "a.c"), body+`int puts(const char *); void reach_error(void) { puts("hit"); }
		int values[] = {`+strings.Join(witnesses.Texts(verdict.Tests[1].Input), ",")+"}, n; int N(void) { return values[n++]; }")
	must(exec.CommandContext(t.Context(), "gcc", untouched, "-o", filepath.Join(dir, "a")).Output())
	if out := must(exec.CommandContext(t.Context(), filepath.Join(dir, "a")).Output()); string(out) != "hit\n" {
		t.Errorf("%v misses the error", verdict.Tests[1].Input.Values)
	}
}

func TestOrderMatters(t *testing.T) {
	for body, want := range map[string]bool{
		"f(N(), N());":                          true,
		"x = N() - N();":                        true,
		"a[N()] = get();":                       true,
		"f(get(), x ? 1 : 2, (int)N());":        true,
		"(*p)(N(), 1 + old(2));":                true,
		"f(N(), pure());":                       false,
		"int a = N(), b = N();":                 false,
		"x = N() && N() ? N() : N();":           false,
		"if (N()) get(); while (N()) x = N();":  false,
		"for (i = N(); i < N(); i += N()) N();": false,
		"old(N()); x = (N(), N());":             false,
	} {
		text := strings.ReplaceAll(`struct __attribute__((packed)) { int x; } s; int pure(void) { return 1; }
			__attribute__((noinline)) int get(void) { return N(); } old(n) int n; { return get(); }
			int main(void) {`+body+"}", "N(", "__VERIFIER_nondet_int(")
		if got := orderMatters([]*outline{newOutline(text)}); got != want {
			t.Errorf("%s: got %v", body, got)
		}
	}
}

func TestEndlessTestYieldsToTheContext(t *testing.T) {
	config := configFor(t, llvmpass.LP64, "int main(void) { for (;;); }")
	config.TestTime = time.Hour
	plain := must(NewProgram(config).runner(t.Context(), Clang, countGoals))
	defer plain.close()
	ctx, cancel := context.WithTimeout(t.Context(), 100*time.Millisecond)
	defer cancel()
	if _, err := plain.run(ctx, request{}); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("got %v", err)
	}
}

func TestReplayIsConfined(t *testing.T) {
	outside := filepath.Join(t.TempDir(), "outside")
	config := configFor(t, llvmpass.LP64, fmt.Sprintf("#include <stdio.h>\nint main(void) { if (!fopen(%q, \"w\")) reach_error(); }", outside))
	result := must(NewProgram(config).Validate(t.Context(), foreignSuite(t, ""), Clang))
	if _, err := os.Stat(outside); err == nil || !result.ErrorReached {
		t.Errorf("the program could write outside its folder: %+v", result)
	}
}

func TestBrokenProgramIsItsOwnFault(t *testing.T) {
	_, err := NewProgram(configFor(t, llvmpass.LP64, "int main(void) {\n return unknown; }")).Validate(t.Context(), foreignSuite(t), GCC)
	if !isProgramError(err) || !strings.Contains(err.Error(), "pro gram.c:2:") {
		t.Errorf("got %v", err)
	}
}
