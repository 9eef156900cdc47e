package llvmpass

import (
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"seltzer/fuzz/goal"
	"seltzer/fuzz/input"
	"seltzer/fuzz/program"
	"seltzer/fuzz/trace"
)

const memoryChecks = 1<<goal.Branch | 1<<goal.InvalidAccess | 1<<goal.InvalidFree

// inBothModels runs the check on the quick build of testdata/NAME.c, after a change to its settings.
func inBothModels(t *testing.T, name string, change func(*Source), check func(*subject)) {
	for _, model := range []DataModel{LP64, ILP32} {
		t.Run(string(model), func(t *testing.T) {
			src := testProgram(t, name, model)
			change(&src)
			build := must(compile(t, "clang-14", src))(t)
			check(start(t, build, build.Path, false))
		})
	}
}

func defining(macros ...string) func(*Source) {
	return func(src *Source) { src.Defines = append(src.Defines, macros...) }
}

// expectOneProcess holds runs to what glibc shows, but for the last numbers, which are only the same in all of them.
func (s *subject) expectOneProcess(results []trace.Result, want []int64, own int) {
	s.Helper()
	if first := shown(results[0]); len(first) == len(want) {
		copy(want[len(want)-own:], first[len(want)-own:])
	}
	for _, result := range results {
		s.expectShown(result, want...)
	}
}

func TestEveryRunStartsWhereTheSetUpEnded(t *testing.T) {
	check := func(s *subject) {
		s.limits.TraceLength = 100_000
		want := s.shownWithGlibc("set-up-state")
		results := s.runAll([]input.Input{inputOf(0), inputOf(0), inputOf(1), inputOf(0)})
		s.expectOneProcess(slices.Delete(slices.Clone(results), 2, 3), want, 2)
		s.expectOneProcess(results[2:3], want, 1)
		replay := must(s.process.Replay(s.Context(), inputOf(0), s.limits, false))(s)
		if replay.Ending != trace.Normal || !slices.Equal(replay.Goals, slices.Sorted(slices.Values(results[0].NewGoals))) {
			s.Errorf("the replay is %+v, and the run covered %v", replay, results[0].NewGoals)
		}
	}
	t.Run("with checks", func(t *testing.T) {
		inBothModels(t, "set-up-state", func(src *Source) { src.Wanted = memoryChecks }, check)
	})
	onEveryBuild(t, "set-up-state", check)
}

func TestSetUpThatOnlyAForkCanHold(t *testing.T) {
	t.Parallel()
	for macro, want := range map[string][]int64{"HANDLER": {0, 5}, "ROUNDS": {1, 5}, "THREAD": {0, 10}} {
		t.Run(macro, func(t *testing.T) {
			inBothModels(t, "set-up-forks", defining(macro), func(s *subject) {
				s.limits.Steps = 300
				for _, result := range s.runAll([]input.Input{inputOf(5), inputOf(5)}) {
					s.expectShown(result, want...)
				}
			})
		})
	}
}

func TestEveryRunHasTheGoalsAndTheEndingOfTheSetUp(t *testing.T) {
	t.Parallel()
	for ending, want := range map[string]trace.Termination{"": trace.Normal, "exit(1)": trace.Normal, "*(volatile int *)0 = 1": trace.Crash} {
		inBothModels(t, "set-up-ends", defining("ENDING="+ending), func(s *subject) {
			for _, result := range s.runAll(make([]input.Input, 2)) {
				s.expectEnd(ending, result, want)
				if !slices.Contains(result.NewGoals, program.ErrorGoal) {
					s.Errorf("after %q a run covers %v", ending, result.NewGoals)
				}
			}
		})
	}
}

func TestAHarnessWhoseSetUpExitsDoesNotStart(t *testing.T) {
	t.Parallel()
	inBothModels(t, "set-up-ends", defining("ENDING=exit(1)", "HARNESS"), func(s *subject) {
		_, err := s.process.Replay(s.Context(), inputOf(), s.limits, false)
		if err == nil || !strings.Contains(err.Error(), "set-up calls exit") {
			s.Errorf("the error is %v", err)
		}
	})
}

func TestStandardInputIsAFile(t *testing.T) {
	const ways, waysWithoutFork = 8, 6
	onEveryBuild(t, "standard-input", func(s *subject) {
		s.limits.TraceLength = 100_000
		for way := range int64(ways) {
			want := s.shownWithGlibc("standard-input", "-DWAY="+strconv.FormatInt(way, 10))
			results := s.runAll([]input.Input{inputOf(way), inputOf(way)})
			if way >= waysWithoutFork {
				results = results[1:]
			}
			s.expectOneProcess(results, want, 1)
		}
	})
}

func TestTemporaryFilesNeedNoFork(t *testing.T) {
	onEveryBuild(t, "temporary-files", func(s *subject) {
		// More runs than files can be open at once.
		s.expectOneProcess(s.runAll(make([]input.Input, 40)), s.shownWithGlibc("temporary-files"), 1)
	})
}

func TestHandlersAndLocalesNeedNoFork(t *testing.T) {
	onEveryBuild(t, "settings", func(s *subject) {
		s.expectOneProcess(s.runAll(make([]input.Input, 3)), s.shownWithGlibc("settings"), 1)
	})
}

func TestNoRunSeesTheHiddenStateOfAnother(t *testing.T) {
	onEveryBuild(t, "hidden-state", func(s *subject) {
		results := s.runAll([]input.Input{inputOf(1), inputOf(2), inputOf(3), inputOf(0)})
		s.expectShown(results[3], s.shownWithGlibc("hidden-state", "-lm")...)
	})
}

func TestBlocksPassBetweenTheProgramAndItsLibraries(t *testing.T) {
	t.Parallel()
	for _, kind := range []string{"-c", "-shared"} {
		linking := func(src *Source) {
			path := filepath.Join(t.TempDir(), "library"+kind)
			args := append(src.DataModel.Flags(), kind, "-fPIC", "testdata/library.c", "-o", path)
			must(exec.CommandContext(t.Context(), "clang-14", args...).Output())(t)
			src.Objects = []string{path}
		}
		for _, wanted := range []goal.Kinds{0, memoryChecks} {
			inBothModels(t, "library-user", func(src *Source) { linking(src); src.Wanted = wanted }, func(s *subject) {
				for _, result := range s.runAll(make([]input.Input, 2)) {
					s.expectShown(result, 1, 'w', 'o')
				}
			})
		}
		inBothModels(t, "library-user", func(src *Source) { linking(src); defining("BY_POINTER")(src) }, func(s *subject) {
			s.expectShown(s.runAll(make([]input.Input, 2))[1], 1)
		})
	}
}

func TestAFileIsLuckByWhatItIs(t *testing.T) {
	t.Parallel()
	inBothModels(t, "luck", defining(), func(s *subject) {
		for path, want := range []goal.Luck{0, 0, goal.ChangingFile, goal.ChangingFile} {
			replay := must(s.process.Replay(s.Context(), inputOf(int64(path)), s.limits, false))(s)
			if replay.Luck != want || replay.Ending != trace.Normal {
				s.Errorf("path %d: %+v", path, replay)
			}
		}
	})
}
