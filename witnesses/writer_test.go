package witnesses

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"seltzer/fuzz/goal"
	"seltzer/fuzz/input"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func check(tb testing.TB, errs ...error) {
	tb.Helper()
	if err := errors.Join(errs...); err != nil {
		tb.Fatal(err)
	}
}

// covering returns a test whose values are its goals, so that its file tells what it covers.
func covering(goals ...uint32) goal.Test {
	test := goal.Test{Goals: goals}
	for _, goal := range goals {
		test.Input = integerValue(int64(goal)).Append(test.Input, input.Uint32)
	}
	return test
}

func fragile(goals ...uint32) goal.Test {
	test := covering(goals...)
	test.Fragile = true
	return test
}

func begin(tb testing.TB, dir string, resumed ...goal.Test) *Writer {
	tb.Helper()
	w := must(NewWriter(dir))
	tb.Cleanup(func() { _ = w.Close() })
	check(tb, w.Begin(Start{Metadata: Metadata{Version: "1", ProgramFile: "a <&> b.c", Created: time.Now()}, Resumed: resumed, Aside: tb.TempDir()}))
	return w
}

// contents returns the values of each test, in the validators' order, and fails on any problem.
func contents(t *testing.T, path string) (tests [][]uint32) {
	t.Helper()
	reader := must(OpenSuite(path))
	defer reader.Close()
	for {
		test, err := reader.Next()
		if errors.Is(err, io.EOF) {
			if len(reader.Problems) > 0 || reader.Metadata["programfile"] != "a <&> b.c" {
				t.Fatalf("%s: %v, with metadata %v", path, reader.Problems, reader.Metadata)
			}
			return tests
		}
		check(t, err)
		var values []uint32
		for _, value := range test.Values {
			values = append(values, uint32(value.Low))
		}
		tests = append(tests, values)
	}
}

func expect(t *testing.T, dir, want string) {
	t.Helper()
	for _, name := range []string{FolderName, ZipName} {
		if got := fmt.Sprint(contents(t, filepath.Join(dir, name))); got != want {
			t.Errorf("%s holds %s, want %s", name, got, want)
		}
	}
}

func TestFinishPutsTheBestFirstAndTheFragileLast(t *testing.T) {
	dir := t.TempDir()
	w := begin(t, dir)
	check(t, w.Add(covering(1)), w.Add(fragile(1, 2, 3, 4, 5, 6, 7)), w.Add(covering(5)), w.Add(covering(1, 2, 3)))
	if got := fmt.Sprint(contents(t, dir)); got != "[[5] [1 2 3] [1 2 3 4 5 6 7]]" {
		t.Errorf("before the end, the folder holds %s", got)
	}
	check(t, w.Keep(covering(3, 2, 1)), w.Add(fragile(1, 5)), w.Finish())
	expect(t, dir, "[[1 2 3] [5] [3 2 1] [1 2 3 4 5 6 7]]")
}

func TestALongTestReplacesNoShortOne(t *testing.T) {
	long := goal.Test{Goals: []uint32{1, 2}, Input: covering(make([]uint32, manyInputs+1)...).Input}
	w := begin(t, t.TempDir(), covering(1), long)
	if tests := w.Tests(); len(tests) != 2 || tests[0].Input.Len() != 1 {
		t.Errorf("got %d tests, the first of %d inputs", len(tests), tests[0].Input.Len())
	}
}

func TestConfirmedHitsReplaceUnconfirmedOnes(t *testing.T) {
	hit := func(values ...uint32) goal.Test {
		return goal.Test{Input: covering(values...).Input, ReachesError: true}
	}
	dir := t.TempDir()
	w := begin(t, dir)
	check(t, w.Add(hit(9)), w.Add(hit(1, 2)), w.Keep(hit(1, 2)), w.Add(hit(8)), w.Keep(hit(2, 1)), w.Finish())
	expect(t, dir, "[[1 2] [2 1]]")
}

func TestASuiteIsNeverEmpty(t *testing.T) {
	dir := t.TempDir()
	w := begin(t, dir)
	check(t, w.Finish(), w.Close())
	expect(t, dir, "[[]]")
	w = begin(t, dir)
	check(t, w.Add(goal.Test{Input: covering(4).Input}), w.Finish())
	expect(t, dir, "[[4]]")
}

func TestReductionKeepsAllGoalsWithNoNeedlessTest(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for range 300 {
		var c cover
		all, clean := map[uint32]bool{}, map[uint32]bool{}
		for range 30 {
			test := goal.Test{Fragile: random.IntN(4) == 0}
			for _, goal := range random.Perm(40)[:1+random.IntN(6)] {
				test.Goals, all[uint32(goal+1)] = append(test.Goals, uint32(goal+1)), true
				clean[uint32(goal+1)] = clean[uint32(goal+1)] || !test.Fragile
			}
			c.add(&entry{Test: test})
		}
		best := c.best()
		coverers := func(goal uint32, fragileToo bool) int {
			return len(slices.DeleteFunc(slices.Clone(best), func(e *entry) bool {
				return e.Fragile && !fragileToo || !slices.Contains(e.Goals, goal)
			}))
		}
		for goal := range all {
			if coverers(goal, !clean[goal]) == 0 {
				t.Fatalf("goal %d was lost", goal)
			}
		}
		for _, e := range best {
			if !slices.ContainsFunc(e.Goals, func(goal uint32) bool { return coverers(goal, e.Fragile) == 1 }) {
				t.Fatalf("%v is needless", e.Goals)
			}
		}
	}
}

func TestOnlyOurOwnFilesAreReplaced(t *testing.T) {
	dir := t.TempDir()
	w := begin(t, dir)
	check(t, w.Add(covering(1)), w.Add(covering(2)), w.Finish(), w.WriteWitness(Witness{}))
	if _, err := NewWriter(dir); !errors.Is(err, ErrOccupied) {
		t.Errorf("a second run got %v", err)
	}
	mine := []string{filepath.Join(dir, FolderName, "notes.txt"), filepath.Join(dir, GraphMLWitnessName)}
	check(t, w.Close(), os.WriteFile(mine[0], nil, 0o600), os.WriteFile(mine[1], nil, 0o600), must(NewWriter(dir)).Close())
	expect(t, dir, "[[1] [2]]")

	w = begin(t, dir, covering(3))
	left := must(filepath.Glob(filepath.Join(dir, "*.*")))
	if !slices.Equal(left, mine[1:]) || fmt.Sprint(contents(t, dir)) != "[[3]]" || must(os.Stat(mine[0])).IsDir() {
		t.Errorf("left: %v and %v", left, contents(t, dir))
	}
	if err := w.WriteWitness(Witness{}); !errors.Is(err, ErrOccupied) {
		t.Errorf("another's witness: %v", err)
	}
}

func TestAnotherToolsSuiteIsRefused(t *testing.T) {
	for _, name := range []string{ZipName, FolderName, filepath.Join(FolderName, MetadataName)} {
		dir := t.TempDir()
		path := filepath.Join(dir, name)
		check(t, os.MkdirAll(filepath.Dir(path), 0o700), os.WriteFile(path, []byte("<producer>Other</producer>"), 0o600))
		if _, err := NewWriter(dir); !errors.Is(err, ErrOccupied) || !strings.Contains(err.Error(), path) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

const victimVariable = "SELTZER_TEST_SUITE_FOLDER"

// Each test supersedes the one before, so that the victim is always both writing and deleting.
func TestKillLeavesAValidSuite(t *testing.T) {
	if dir := os.Getenv(victimVariable); dir != "" {
		w := begin(t, dir)
		for goals := []uint32{1}; len(goals) < 20_000; goals = append(goals, uint32(len(goals)+1)) {
			check(t, w.Add(covering(goals...)))
			fmt.Println(len(goals))
		}
		return
	}
	dir := t.TempDir()
	for round := range 10 {
		victim := exec.CommandContext(t.Context(), must(os.Executable()), "-test.run=^TestKillLeavesAValidSuite$")
		victim.Env = append(os.Environ(), victimVariable+"="+dir)
		lines := bufio.NewScanner(must(victim.StdoutPipe()))
		check(t, victim.Start())
		reported := 0
		for lines.Scan() {
			if reported++; reported == 1+7*round {
				check(t, victim.Process.Kill())
			}
		}
		_ = victim.Wait()
		if tests := contents(t, dir); len(tests) == 0 || len(tests) > 2 || len(tests[len(tests)-1]) < reported {
			t.Fatalf("%d goals were reported, but the folder holds %v", reported, tests)
		}
	}
}

func BenchmarkSuite(b *testing.B) {
	many := make([]goal.Test, 3000)
	for i := range many {
		many[i] = covering(1, 2, 3, uint32(4+i))
	}
	long := goal.Test{Goals: []uint32{1}}
	for i := range 1_000_000 {
		long.Input = integerValue(int64(i)*2654435761).Append(long.Input, input.Int32)
	}
	for name, tests := range map[string][]goal.Test{"3000 tests": many, "a million inputs": {long}} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				check(b, begin(b, b.TempDir(), tests...).Finish())
			}
		})
	}
}
