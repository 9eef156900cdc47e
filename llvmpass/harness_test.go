package llvmpass

import (
	"path/filepath"
	"slices"
	"strconv"
	"testing"
	"time"

	"seltzer/fuzz/input"
	"seltzer/fuzz/target"
	"seltzer/fuzz/target/confine"
	"seltzer/fuzz/trace"
)

// shownOperand is what SHOW of testdata/harness.h compares with.
const shownOperand = 0x5e172e25e172e2

// setups has each clang with each data model. The dearer variants cover each of both once.
var setups = []struct {
	clang               string
	model               DataModel
	optimized, emulated bool
}{
	{"clang-14", LP64, true, false},
	{"clang-14", ILP32, false, true},
	{"clang-19", LP64, false, false},
	{"clang-19", ILP32, true, false},
}

// subject is a running build of a test program.
type subject struct {
	*testing.T
	*Build
	model   DataModel
	process *target.Process
	limits  trace.Limits
}

func must[T any](value T, err error) func(testing.TB) T {
	return func(t testing.TB) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return value
	}
}

func compile(t *testing.T, clang string, src Source) (*Build, error) {
	t.Helper()
	src.ErrorFunction = "reach_error"
	return must(FindToolchain(t.Context(), clang))(t).Compile(t.Context(), src, t.TempDir())
}

func start(t *testing.T, build *Build, path string, emulated bool) *subject {
	t.Helper()
	model := build.DataModel()
	executable := target.Executable{
		Path: path, Scratch: t.TempDir(), Emulator: must(target.Emulator(model == ILP32, emulated))(t),
		Rights: confine.Rights{}.Reading(must(filepath.Abs("testdata/files.c"))(t)).Reading(build.bundle.objects...),
	}
	process := must(target.New(executable, build.Program, 1<<30))(t)
	t.Cleanup(func() { process.Close() })
	return &subject{t, build, model, process, trace.Limits{
		TraceLength: 1000, StackSize: 100, InputBytes: 1000, Steps: 1_000_000, Time: time.Minute, Memory: 1 << 20,
	}}
}

// testProgram is testdata/NAME.c, which has its own path as SOURCE_FILE.
func testProgram(t *testing.T, name string, model DataModel) Source {
	path := must(filepath.Abs("testdata/" + name + ".c"))(t)
	return Source{Files: []string{path}, Defines: []string{"SOURCE_FILE=" + strconv.Quote(path)}, DataModel: model}
}

// onEveryBuild runs the check on testdata/NAME.c in each variant of each setup.
func onEveryBuild(t *testing.T, name string, check func(*subject)) {
	t.Parallel()
	for _, setup := range setups {
		t.Run(name+"/"+setup.clang+"/"+string(setup.model), func(t *testing.T) {
			build := must(compile(t, setup.clang, testProgram(t, name, setup.model)))(t)
			t.Run("quick", func(t *testing.T) { check(start(t, build, build.Path, false)) })
			if setup.emulated {
				t.Run("qemu", func(t *testing.T) { check(start(t, build, build.Path, true)) })
			}
			if setup.optimized {
				t.Run("optimized", func(t *testing.T) { check(start(t, build, must(build.Optimized(t.Context(), nil))(t), false)) })
			}
		})
	}
}

func (s *subject) runAll(inputs []input.Input) []trace.Result {
	s.Helper()
	var results []trace.Result
	err := s.process.Execute(s.Context(), &trace.Batch{Inputs: inputs, Limits: s.limits}, func(_ int, r *trace.Result) bool {
		kept := *r
		kept.Input, kept.Trace, kept.NewGoals = r.Input.Clone(), slices.Clone(r.Trace), slices.Clone(r.NewGoals)
		results = append(results, kept)
		return true
	})
	if err != nil || len(results) != len(inputs) {
		s.Fatalf("%d results for %d inputs: %v", len(results), len(inputs), err)
	}
	return results
}

func (s *subject) run(values ...int64) trace.Result {
	s.Helper()
	return s.runAll([]input.Input{inputOf(values...)})[0]
}

func inputOf(values ...int64) input.Input {
	var in input.Input
	for _, value := range values {
		in.Values = append(in.Values, uint64(value))
	}
	return in
}

// shown returns the numbers that the run passed to SHOW.
func shown(result trace.Result) []int64 {
	var numbers []int64
	for _, record := range result.Trace {
		if record.Right == shownOperand {
			numbers = append(numbers, int64(record.Left))
		}
	}
	return numbers
}

func (s *subject) expectShown(result trace.Result, want ...int64) {
	s.Helper()
	if got := shown(result); !slices.Equal(got, want) || result.Termination != trace.Normal {
		s.Errorf("the run showed %v and ended as %d, want %v", got, result.Termination, want)
	}
}

func (s *subject) expectEnd(what string, result trace.Result, want trace.Termination) {
	s.Helper()
	if result.Termination != want {
		s.Errorf("%s: the run ended as %d, want %d", what, result.Termination, want)
	}
}

// expectTrace compares all of the records but their IDs.
func (s *subject) expectTrace(result trace.Result, want ...trace.Record) {
	s.Helper()
	got := slices.Clone(result.Trace)
	for i := range got {
		got[i].ID = trace.ID{}
	}
	if !slices.Equal(got, want) {
		s.Errorf("the trace is\n%+v, want\n%+v", got, want)
	}
}

func record(left, right int64, reads uint32, flags trace.Flags) trace.Record {
	return trace.Record{Left: uint64(left), Right: uint64(right), Reads: reads, Flags: flags}
}
