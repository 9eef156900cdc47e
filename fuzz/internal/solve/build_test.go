package solve

import (
	"context"
	"testing"
	"time"

	"seltzer/fuzz/program"
	"seltzer/fuzz/target"
	"seltzer/fuzz/trace"
	"seltzer/llvmpass"
)

var testLimits = trace.Limits{
	TraceLength: 10_000, StackSize: 256, InputBytes: 1 << 16, Steps: 1 << 20, Time: time.Minute, Memory: 1 << 26,
}

// Built is a compiled program, for the tests inside and outside of the package.
type Built struct {
	Program *program.Program
	Quick   target.Executable
	Tracing func(context.Context) (target.Executable, error)
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Build compiles a program with the default clang.
func Build(t *testing.T, file string, model llvmpass.DataModel) *Built {
	t.Helper()
	return buildWith(t, "", file, model)
}

func buildWith(t *testing.T, clang, file string, model llvmpass.DataModel) *Built {
	t.Helper()
	toolchain, err := llvmpass.FindToolchain(t.Context(), clang)
	check(t, err)
	source := llvmpass.Source{Files: []string{file}, DataModel: model, ErrorFunction: "reach_error", Libraries: []string{"m"}}
	build, err := toolchain.Compile(t.Context(), source, t.TempDir())
	check(t, err)
	emulator, err := target.Emulator(model == llvmpass.ILP32, false)
	check(t, err)
	quick := target.Executable{Path: build.Path, Emulator: emulator, Scratch: t.TempDir()}
	return &Built{build.Program, quick, func(ctx context.Context) (tracing target.Executable, err error) {
		tracing = quick
		tracing.Path, err = build.Tracing(ctx)
		return tracing, err
	}}
}

func (b *Built) start(t *testing.T, executable target.Executable) *target.Process {
	t.Helper()
	process, err := target.New(executable, b.Program, 1<<30)
	check(t, err)
	return process
}

// tracingSearch returns a search without a host, which can trace inputs and do nothing else.
func (b *Built) tracingSearch(t *testing.T) *Search {
	t.Helper()
	executable, err := b.Tracing(t.Context())
	check(t, err)
	s := New(nil, Options{Context: t.Context(), Solver: "z3", Limits: testLimits, Program: b.Program})
	s.tracer, s.z3.Yield = b.start(t, executable), nil
	t.Cleanup(s.Close)
	return s
}
