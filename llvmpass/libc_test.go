package llvmpass

import (
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"seltzer/fuzz/input"
	"seltzer/fuzz/target"
	"seltzer/fuzz/trace"
)

// runOrdinary builds a program with clang alone, and returns what it prints.
func runOrdinary(t *testing.T, src Source, flags ...string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "ordinary")
	args := slices.Concat(src.DataModel.Flags(), src.Files, flags, []string{"-w", "-DWITHOUT_SELTZER", "-o", path})
	for _, define := range src.Defines {
		args = append(args, "-D"+define)
	}
	if output, err := exec.CommandContext(t.Context(), "clang-14", args...).CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	command := exec.CommandContext(t.Context(), path)
	if emulator := must(target.Emulator(src.DataModel == ILP32, false))(t); emulator != "" {
		command = exec.CommandContext(t.Context(), emulator, path)
	}
	output, err := command.CombinedOutput()
	if err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	return string(output)
}

// shownWithGlibc returns the numbers that a test program shows when nothing stands in for glibc.
func (s *subject) shownWithGlibc(name string, flags ...string) (numbers []int64) {
	s.Helper()
	for word := range strings.FieldsSeq(runOrdinary(s.T, testProgram(s.T, name, s.model), flags...)) {
		numbers = append(numbers, must(strconv.ParseInt(word, 10, 64))(s))
	}
	return numbers
}

func TestAllocatingFunctionsAnswerAsGlibcDoes(t *testing.T) {
	onEveryBuild(t, "heap-functions", func(s *subject) {
		want := s.shownWithGlibc("heap-functions")
		for _, result := range s.runAll(make([]input.Input, 2)) {
			s.expectShown(result, want...)
		}
	})
}

func TestOnlyMemoryInUseCountsAgainstTheLimit(t *testing.T) {
	onEveryBuild(t, "heap-reuse", func(s *subject) {
		s.limits.TraceLength, s.limits.Steps = 100_000, 100_000_000
		for way, name := range []string{
			"same size", "growing pairs", "shrunk and kept", "small in the place of large", "aligned", "hardly touched", "at random",
		} {
			for _, result := range s.runAll([]input.Input{inputOf(int64(way)), inputOf(int64(way))}) {
				s.expectEnd(name, result, trace.Normal)
			}
		}
	})
}

func TestFilesAndOptionsAreReadWithoutAFork(t *testing.T) {
	onEveryBuild(t, "files", func(s *subject) {
		// More runs than files can be open at once. The last number is that of the process, which a fork would change.
		s.expectOneProcess(s.runAll(make([]input.Input, 40)), s.shownWithGlibc("files"), 1)
	})
}

func TestPlainVersionsAgreeWithGlibc(t *testing.T) {
	t.Parallel()
	for _, model := range []DataModel{LP64, ILP32} {
		output := runOrdinary(t, testProgram(t, "plain-versions", model), "-D_GNU_SOURCE", "-fno-builtin", "-fwrapv", "-lm")
		if output != "done\n" {
			t.Errorf("%s:\n%s", model, output)
		}
	}
}
