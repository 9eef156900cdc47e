package solve_test

import (
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"seltzer/fuzz"
	"seltzer/fuzz/goal"
	"seltzer/fuzz/internal/solve"
	"seltzer/llvmpass"
)

// patience bounds the tests that end by themselves, on however busy a machine.
const patience = 3 * time.Minute

// seekError searches a program until it hits the error or the context ends, and returns the saved tests.
func seekError(ctx context.Context, t *testing.T, built *solve.Built, change func(*fuzz.Config)) []goal.Test {
	t.Helper()
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	deadline, _ := ctx.Deadline()
	var tests []goal.Test
	config := fuzz.Config{
		Program: built.Program, Executable: built.Quick, Builds: fuzz.Builds{Tracing: built.Tracing},
		Solver: "z3", Objective: goal.Error, Strategies: fuzz.Solve, Seed: 1,
		Limits: fuzz.DefaultLimits(), Optimizer: fuzz.DefaultOptimizer(), Memory: 2 << 30,
		Remaining: func() time.Duration { return time.Until(deadline) },
		Save: func(test goal.Test, _ bool) error {
			tests = append(tests, test)
			return nil
		},
		Prove: func(hit fuzz.Hit, _ int) (bool, error) {
			tests = append(tests, hit.Test)
			return true, nil
		},
	}
	if change != nil {
		change(&config)
	}
	if _, err := fuzz.Run(ctx, config); err != nil {
		t.Fatal(err)
	}
	return tests
}

func hit(tests []goal.Test) bool { return len(tests) > 0 && tests[len(tests)-1].ReachesError }

func build(t *testing.T, name string, model llvmpass.DataModel) *solve.Built {
	t.Helper()
	return solve.Build(t, filepath.Join("testdata", name+".c"), model)
}

func TestOnlyTheSolverFinds(t *testing.T) {
	for _, name := range []string{"puzzle", "crc", "equation"} {
		t.Run(name, func(t *testing.T) {
			built := build(t, name, llvmpass.LP64)
			if !hit(seekError(t.Context(), t, built, nil)) {
				t.Error("the solver missed the error")
			}
			if hit(seekError(t.Context(), t, built, func(c *fuzz.Config) {
				c.Strategies, c.MaxExecutions = fuzz.Paper|fuzz.Mutate, 200_000
			})) {
				t.Error("the other searches found the error, so it does not test the solver")
			}
		})
	}
}

func TestFollowsMemoryAndLoops(t *testing.T) {
	for _, model := range []llvmpass.DataModel{llvmpass.LP64, llvmpass.ILP32} {
		for _, name := range []string{"memory", "machine"} {
			if !hit(seekError(t.Context(), t, build(t, name, model), nil)) {
				t.Errorf("%s, %s: the error was missed", name, model)
			}
		}
	}
}

// standIn writes a solver that notes each of its starts in a file, and then runs a script.
func standIn(t *testing.T, script string) (path string, starts func() int) {
	t.Helper()
	path = filepath.Join(t.TempDir(), "solver")
	if err := os.WriteFile(path, []byte("#!/bin/sh\necho >>\"$0.starts\"\n"+script+"\n"), 0o700); err != nil {
		t.Fatal(err)
	}
	return path, func() int {
		lines, _ := os.ReadFile(path + ".starts")
		return len(lines)
	}
}

var brokenSolvers = map[string]string{
	"hangs":             "sleep 600",
	"exits":             "exit 3",
	"prints rubbish":    "yes rubbish",
	"never ends a line": "tr -d '\\n' </dev/urandom",
	"gives no model":    "while read -r line; do case $line in *echo*) printf 'sat\\nend-of-reply\\n';; esac; done",
}

func TestBrokenSolverCostsNeitherSuiteNorDeadline(t *testing.T) {
	built := build(t, "floats", llvmpass.LP64)
	for name, script := range brokenSolvers {
		t.Run(name, func(t *testing.T) {
			path, starts := standIn(t, script)
			// The deadline comes once the solver is at work. A run that overlooked it would never return.
			ctx, cancel := context.WithCancel(t.Context())
			defer cancel()
			go func() {
				for ctx.Err() == nil && starts() == 0 {
					time.Sleep(10 * time.Millisecond)
				}
				time.AfterFunc(200*time.Millisecond, cancel)
			}()
			if tests := seekError(ctx, t, built, func(c *fuzz.Config) { c.Solver = path }); len(tests) == 0 || starts() == 0 {
				t.Errorf("%d tests and %d starts of the solver", len(tests), starts())
			}
		})
	}
}

func TestSolverIsRestarted(t *testing.T) {
	z3, err := exec.LookPath("z3")
	if err != nil {
		t.Fatal(err)
	}
	path, starts := standIn(t, `[ "$(wc -l <"$0.starts")" -gt 1 ] && exec '`+z3+`' "$@"; echo rubbish`)
	tests := seekError(t.Context(), t, build(t, "floats", llvmpass.LP64), func(c *fuzz.Config) { c.Solver = path })
	if !hit(tests) || starts() < 2 {
		t.Errorf("hit: %v, after %d starts of the solver", hit(tests), starts())
	}
}
