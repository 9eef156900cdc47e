package sweep

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func tasksScoring(category string, scores ...float64) []Task {
	var tasks []Task
	for i, score := range scores {
		tasks = append(tasks, Task{Name: fmt.Sprint(category, i), Category: category, Outcome: Outcome{Score: score}})
	}
	return tasks
}

func TestScoreWeighsCategoriesEqually(t *testing.T) {
	scores := Score(append(tasksScoring("small", 1, 0.5), tasksScoring("large", 1, 0.5, 0, 0, 0, 0)...))
	want := []Category{{"large", 6, 1.5, 0.25}, {"small", 2, 1.5, 0.75}}
	// The sum of 0.25 and 0.75, times the mean of 6 and 2 tasks.
	if overall := (Category{"Overall", 8, 4, 0.5}); !slices.Equal(scores.Categories, want) || scores.Overall != overall {
		t.Errorf("got %+v, want %+v and %+v", scores, want, overall)
	}
}

func TestRepeatingACategoryKeepsTheNormalizedScore(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 100 {
		first := tasksScoring("first", random.Float64(), random.Float64())
		second := tasksScoring("second", random.Float64())
		once := Score(slices.Concat(first, second)).Overall.Normalized
		often := Score(slices.Concat(second, slices.Repeat(first, 2+random.IntN(9)))).Overall.Normalized
		if math.Abs(once-often) > 1e-12 {
			t.Fatalf("%v became %v", once, often)
		}
	}
}

func TestCSVKeepsTextAsText(t *testing.T) {
	for text, want := range map[string]string{
		"=1+1": "'=1+1", "+1": "'+1", "-1": "'-1", "@A1": "'@A1", "\t=1": "'\t=1",
		"<script>": "<script>", "a,\"b\"\n=c": "a,\"b\"\n=c", "a-b": "a-b",
	} {
		tasks := []Task{{Name: text, Category: text, Outcome: Outcome{Message: text}}}
		rows, err := csv.NewReader(bytes.NewReader((&Results{Scores: Score(tasks), Tasks: tasks}).csv(len(header)))).ReadAll()
		if err != nil || len(rows) != 4 {
			t.Fatalf("%q: rows %q, error %v", text, rows, err)
		}
		for _, got := range []string{rows[1][1], rows[1][2], rows[1][slices.Index(header, "message")], rows[2][1]} {
			if got != want {
				t.Errorf("%q became %q, want %q", text, got, want)
			}
		}
	}
}

func TestOpenRefusesToMix(t *testing.T) {
	refused := func(dir string, settings Settings, want string) {
		t.Helper()
		if _, err := Open(dir, settings, &Plan{}); !errors.Is(err, ErrWrongFolder) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want a refusal with %q", err, want)
		}
	}
	dir, settings := t.TempDir(), Settings{Build: "a", TimeLimitSeconds: 5}
	for _, unused := range []Settings{{Build: "changed before any task ran"}, settings} {
		s, err := Open(dir, unused, &Plan{})
		if err != nil {
			t.Fatal(err)
		}
		refused(dir, unused, "another sweep is running")
		if err := s.Close(); err != nil {
			t.Fatal(err)
		}
	}
	write(t, filepath.Join(dir, tasksFolder, "a", resultFile), "{}")
	refused(dir, Settings{Build: "a", TimeLimitSeconds: 6}, "--time-limit was 5s and is now 6s")
	refused(dir, Settings{Build: "b", TimeLimitSeconds: 5}, "(build a) and is now")
	refused(dir, Settings{Build: "a", TimeLimitSeconds: 5, Solver: NoSolver}, "the solver was the default and is now none")
	settings.Flags = map[string][]string{"strategy": {"paper"}}
	refused(dir, settings, "--strategy was the default and is now paper")

	for _, other := range []struct{ file, text, want string }{
		{resultsFile, `{"format_version": 3}`, "needs a later Seltzer"},
		{resultsFile, `{"mine": 1}`, "not the results of a sweep"},
		{csvFile, "mine", "not a sweep's folder"},
	} {
		path := write(t, filepath.Join(t.TempDir(), other.file), other.text)
		refused(filepath.Dir(path), settings, other.want)
		if text, _ := os.ReadFile(path); string(text) != other.text {
			t.Errorf("%s was replaced", other.file)
		}
	}
}
