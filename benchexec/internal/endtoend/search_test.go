package endtoend

import (
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"seltzer/benchexec/internal/job"
	"seltzer/benchexec/internal/replay"
	"seltzer/fuzz"
	"seltzer/llvmpass"
	"seltzer/witnesses"
)

// hit seeks the error of a program, and replays the suite under each of the compilers.
func (w *workspace) hit(source llvmpass.Source, compilers []replay.Compiler, flags ...string) *job.Stats {
	w.Helper()
	stats := w.run(slices.Concat(source.Files, flags, []string{"--property", "error", "--data-model", string(source.DataModel)})...)
	if !stats.ErrorReached || stats.StopReason != fuzz.ErrorReached {
		w.Fatalf("the error was not reached: %+v", stats)
	}
	plain := w.plain(source)
	for _, compiler := range compilers {
		if result := w.replay(plain, witnesses.ZipName, compiler); !result.ErrorReached {
			w.Errorf("the hit does not replay under %s: %+v", compiler, result)
		}
	}
	return stats
}

var (
	clang = []replay.Compiler{replay.Clang}
	both  = []replay.Compiler{replay.Clang, replay.GCC}
)

func TestPlantedErrors(t *testing.T) {
	t.Parallel()
	for _, model := range []llvmpass.DataModel{llvmpass.LP64, llvmpass.ILP32} {
		for _, strategy := range []string{"paper", "auto"} {
			t.Run(string(model)+" "+strategy, func(t *testing.T) {
				w := newWorkspace(t)
				w.hit(program(testdata("planted.c"), model), both, "--strategy", strategy)
				if witness := w.read(witnesses.YAMLWitnessName); !strings.Contains(witness, "305441748") {
					t.Errorf("the witness lacks the first input:\n%s", witness)
				}
			})
		}
	}
}

func TestForcedQEMU(t *testing.T) {
	if !newWorkspace(t).hit(program(testdata("planted.c"), llvmpass.ILP32), clang, "--qemu").Emulated {
		t.Error("the program ran natively")
	}
}

// TestCases has one small program for each way in which test generators are known to fail. The
// cases take turns at the data models, to keep the test short.
func TestCases(t *testing.T) {
	t.Parallel()
	files, _ := filepath.Glob(testdata("cases/*.c"))
	if len(files) == 0 {
		t.Fatal("found no cases")
	}
	for i, file := range files {
		name := filepath.Base(file)
		model, compilers := llvmpass.LP64, clang
		if i%2 == 0 && name != "int128.c" {
			model = llvmpass.ILP32
		}
		if name == "argument-order.c" {
			compilers = both
		}
		t.Run(name, func(t *testing.T) { newWorkspace(t).hit(program(file, model), compilers) })
	}
}

func TestExamplesAreCoveredInFull(t *testing.T) {
	t.Parallel()
	for _, name := range []string{"quickstart", "checksum", "lift", "projectile"} {
		t.Run(name, func(t *testing.T) {
			w := newWorkspace(t)
			stats := w.run(example(name + ".yml"))
			result := w.replay(w.plain(program(example(name+".c"), llvmpass.DataModel(stats.DataModel))), witnesses.ZipName, replay.Clang)
			if stats.StopReason != fuzz.AllGoalsCovered || result.GoalsCoveredCleanly != result.GoalsTotal {
				t.Errorf("the run ended with %s, and its suite gave %+v", stats.StopReason, result)
			}
			if stats.GoalsCovered != result.GoalsCovered || stats.GoalsTotal != result.GoalsTotal || stats.Tests != result.Tests {
				t.Errorf("stats.json says %+v, but the replay %+v", stats, result)
			}
			last := stats.Coverage[len(stats.Coverage)-1]
			if stats.Executions == 0 || stats.CPUSeconds == 0 || stats.PeakMemory == 0 || last.GoalsCovered != stats.GoalsCovered {
				t.Errorf("stats.json is incomplete: %+v", stats)
			}
		})
	}
}

func TestThePaperRepeatsItselfAlsoInFizzersForm(t *testing.T) {
	w := newWorkspace(t)
	flags := []string{testdata("endless.c"), "--strategy=paper", "--max-executions=20000", "--fill-byte=85"}
	stats := w.run(flags...)
	first := w.tests()
	if stats.StopReason != fuzz.ExecutionLimit || stats.Executions > 20000 || len(first) < 2 {
		t.Fatalf("got %d tests and %+v", len(first), stats)
	}
	w.run(flags...)
	if again := w.tests(); !slices.Equal(again, first) {
		t.Errorf("the first run wrote\n%v\nand the second\n%v", first, again)
	}
	output := w.start("--input_file", testdata("endless.c"), "--output_dir", ".", "--max_seconds", "120", "--max_executions", "20000",
		"--stdin_model", "stdin_replay_bytes_then_repeat_85", "--test_type", "testcomp", "--silent_mode").expect(0)
	if again := w.tests(); !slices.Equal(again, first) || output != "" {
		t.Errorf("run wrote\n%v\nbut Fizzer's form printed %q and wrote\n%v", first, output, again)
	}
}

func TestProjectOfSeveralFiles(t *testing.T) {
	w := newWorkspace(t)
	w.write("my headers/root.h", "double root(int);\nint never_defined(void);\n")
	source := llvmpass.Source{
		Files: []string{
			w.write("-main é.c", `#include "root.h"
				extern int __VERIFIER_nondet_int(void);
				void reach_error(void) {}
				int main(void) { if (root(__VERIFIER_nondet_int()) + never_defined() == SECOND(1, 12)) reach_error(); }`),
			w.write(`it's "b".c`, "\ufeff#include <math.h>\r\ndouble root(int x) { return sqrt(x); }\r\n"),
		},
		Includes: []string{w.path("my headers")}, Defines: []string{"SECOND(a,b)=b"}, Libraries: []string{"m"}, DataModel: llvmpass.LP64,
	}
	w.start("run", "-main é.c", "-Imy headers", `it's "b".c`, "-D", "SECOND(a,b)=b", "-lm", ample, "--report").
		expect(0, "never defined: never_defined", "2 of 2 branches", "reach_error() reached")
	if result := w.replay(w.plain(source), witnesses.ZipName, replay.Clang); !result.ErrorReached || result.Coverage != 1 {
		t.Errorf("the replay gave %+v", result)
	}
	if page := w.read(job.ReportFile); !strings.Contains(page, "never_defined") || !strings.Contains(page, filepath.Base(w.testFiles()[0])) {
		t.Error("the page lacks the source or the first test")
	}
}

func TestProgramWithoutInputsOrBranchesGetsATest(t *testing.T) {
	w := newWorkspace(t)
	file := w.write("plain.i", "static inline int unused(int x) { return x ? x : 1; }\nint main(void) { return 0; }\n")
	if stats := w.run(file); stats.GoalsTotal != 0 {
		t.Errorf("%d branches of dead code were counted", stats.GoalsTotal)
	}
	if result := w.replay(w.plain(program(file, llvmpass.LP64)), witnesses.ZipName, replay.Clang); result.Tests != 1 {
		t.Errorf("the replay gave %+v", result)
	}
}

func TestBranchesHoldUnderBothArgumentOrders(t *testing.T) {
	w := newWorkspace(t)
	file := testdata("cases/argument-order.c")
	w.run(file)
	plain := w.plain(program(file, llvmpass.LP64))
	for _, compiler := range both {
		if result := w.replay(plain, witnesses.ZipName, compiler); result.Coverage != 1 {
			t.Errorf("the replay under %s gave %+v", compiler, result)
		}
	}
}

func TestGuessesAreCountedAsTheyReplay(t *testing.T) {
	t.Parallel()
	for needed, want := range map[string]int{"0": 4, "7": 8} {
		t.Run("branches behind a stale "+needed, func(t *testing.T) {
			w := newWorkspace(t)
			source := program(testdata("stale-stack.c"), llvmpass.LP64)
			source.Defines = []string{"NEEDED=" + needed}
			stats := w.run(source.Files[0], "-D", source.Defines[0], "--max-executions=20000")
			result := w.replay(w.plain(source), witnesses.ZipName, replay.Clang)
			if stats.GoalsCovered != want || result.GoalsCovered != want {
				t.Errorf("stats.json counts %d branches and the replay %d, want %d", stats.GoalsCovered, result.GoalsCovered, want)
			}
			byCoverage := func(a, b job.Point) int { return a.GoalsCovered - b.GoalsCovered }
			if !slices.IsSortedFunc(stats.Coverage, byCoverage) || stats.Coverage[len(stats.Coverage)-1].GoalsCovered != want {
				t.Errorf("the coverage over time does not rise to %d: %v", want, stats.Coverage)
			}
		})
	}
}
