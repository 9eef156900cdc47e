package report

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"math"
	"math/bits"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"

	"seltzer/benchexec/internal/report/pagetest"
	"seltzer/benchexec/internal/sweep"
)

func scored(name, category string, covered int) sweep.Task {
	score := float64(covered) / 100
	return sweep.Task{Name: name, Category: category, Outcome: sweep.Outcome{
		Status: sweep.Done, Score: score, GoalsCovered: covered, GoalsTotal: 100, Tests: 1, CPUSeconds: 2,
		Timeline: []sweep.Moment{{Seconds: 1, Score: score / 2}, {Seconds: 2, Score: score}},
	}}
}

func resultsOf(tasks ...sweep.Task) *sweep.Results {
	return &sweep.Results{Settings: sweep.Settings{TimeLimitSeconds: 10}, Scores: sweep.Score(tasks), Tasks: tasks}
}

func randomResults(seed uint64, count, seeds int) *sweep.Results {
	random := rand.New(rand.NewPCG(seed, 0))
	tasks := make([]sweep.Task, count*seeds)
	for i := range tasks {
		t := &tasks[i]
		*t = scored(fmt.Sprintf("folder/task-%d.yml", i/seeds), fmt.Sprint("category ", i/seeds%17), i/seeds%90+random.IntN(11))
		t.Seed, t.Folder, t.Timeline = uint64(1+i%seeds), fmt.Sprintf("tasks/task-%d-0123456789ab-seed%d", i/seeds, 1+i%seeds), nil
		milliseconds := 0
		for step := range 20 {
			milliseconds += random.IntN(500)
			t.Timeline = append(t.Timeline, sweep.Moment{Seconds: float64(milliseconds) / 1000, Score: float64(t.GoalsCovered*(step+1)) / 2000})
		}
	}
	return resultsOf(tasks...)
}

// seeded has a task for each list, with a run for each of its scores.
func seeded(scores map[string][]int) *sweep.Results {
	var tasks []sweep.Task
	for _, name := range slices.Sorted(maps.Keys(scores)) {
		for seed, covered := range scores[name] {
			tasks = append(tasks, scored(name, "A", covered))
			tasks[len(tasks)-1].Seed = uint64(seed)
		}
	}
	return resultsOf(tasks...)
}

func experimentOf(results ...*sweep.Results) *Experiment {
	var sweeps []Sweep
	for i, r := range results {
		sweeps = append(sweeps, Sweep{Name: []string{"new", hostile, "third"}[i], Results: r, Folder: "."})
	}
	return NewExperiment(sweeps)
}

func TestSweepPage(t *testing.T) {
	browser := pagetest.Start(t)
	const names = "#tasks td:first-child"

	t.Run("comparison", func(t *testing.T) {
		newer := seeded(map[string][]int{hostile: {100, 91, 92, 93}, "lost": {9, 9, 9, 9}, "noisy": {10, 30, 50, 70}, "own": {1, 1, 1, 1}})
		older := seeded(map[string][]int{hostile: {50, 50, 60, 60}, "lost": {20, 20, 20, 20}, "noisy": {20, 40, 60, 80}})
		older.Settings.Flags = map[string][]string{"define": {hostile}}
		page := browser.Open(t, save(t, experimentOf(newer, older, older).Write))

		page.Expect("#notes p", "Compared are the 3 tasks that every sweep has run. Left out: 1 of new.")
		page.Expect("#pair-0 summary", "Tasks won: 1", "Tasks lost: 1", "Solved by only one: 1", "Different, perhaps by chance: 1")
		page.Expect("#won-0 td:nth-child(-n+2), #solved-0 td:nth-child(-n+2)", hostile, "+37.5", hostile, "new")
		page.Expect("#lost-0 td", "lost", "−11.0", "9.0%", "20.0%", "0.029", "0.00")
		page.Expect("#pair-2 summary")
		page.Expect("#scores tr:nth-last-child(2) td:nth-child(3), .tiles > :first-child .value", "46.8%", "46.8% (39.7–57.3)")
		page.Choose("#tasks", "Sweep", "new")
		page.Choose("#tasks", "Seed", "0")
		page.Sort("#tasks", "Coverage")
		page.Expect(names, "own", "lost", "noisy", hostile)
		page.Filter("#tasks", "</script>")
		page.Expect(names, hostile)

		drawn := page.MustEval(`() => [...document.querySelectorAll("canvas")].map(
			(canvas) => Chart.getChart(canvas).data.datasets.map((set) => set.data.length)).join(" ")`).Str()
		if want := "3,2 3,2 3,2 1,1,1 3,3,3 3,3,3"; drawn != want {
			t.Errorf("points in the plots: %s, want %s", drawn, want)
		}
		expectFitsPhone(t, page)
	})

	t.Run("12,000 results", func(t *testing.T) {
		page := browser.Open(t, save(t, experimentOf(randomResults(1, 12_000, 1)).Write))
		page.MustElementR("#tasks .pager button", "Next").MustClick()
		page.Expect("#tasks .count", "51–100 of 12,000")
		page.Filter("#tasks", "task-11999")
		page.Expect(names, "folder/task-11999.yml")
	})

	t.Run("no error reached yet", func(t *testing.T) {
		results := resultsOf(sweep.Task{Name: "a", Category: "A", Outcome: sweep.Outcome{Status: sweep.BadTask, Message: hostile}})
		results.Settings.SeekError = true
		browser.Open(t, save(t, experimentOf(results).Write)).Expect("#tasks td.name small", hostile)
	})
}

func TestGrowthRisesToTheOverallScore(t *testing.T) {
	for seed := range uint64(20) {
		results := randomResults(seed, 1+10*int(seed), 1+int(seed)%3)
		e := experimentOf(results)
		curve := e.growth(e.sides[0])
		for i := 1; i < len(curve); i++ {
			if curve[i].X < curve[i-1].X || curve[i].Y < curve[i-1].Y {
				t.Fatalf("seed %d: %v follows %v", seed, curve[i], curve[i-1])
			}
		}
		if end, want := curve[len(curve)-1].Y, 100*results.Overall.Normalized; math.Abs(end-want) > 1e-6 || len(curve) > plotPoints {
			t.Errorf("seed %d: %d points end at %v, want %v", seed, len(curve), end, want)
		}
	}
}

func TestQuantilesRankTheBestFirst(t *testing.T) {
	results := resultsOf(scored("a", "A", 25), scored("b", "A", 75), scored("c", "A", 50))
	quantiles := func(results *sweep.Results) []point {
		e := experimentOf(results)
		return e.quantiles(e.sides[0])
	}
	if got, want := quantiles(results), []point{{1, 75}, {2, 50}, {3, 25}}; !slices.Equal(got, want) {
		t.Errorf("coverage: %v, want %v", got, want)
	}
	results.Settings.SeekError = true
	results.Tasks[0].Score = 1
	results.Tasks[2].Score, results.Tasks[2].CPUSeconds = 1, 1
	if got, want := quantiles(results), []point{{1, 1}, {2, 2}}; !slices.Equal(got, want) {
		t.Errorf("errors: %v, want %v", got, want)
	}
}

// The exact test must agree with counting all ways to deal the scores to the two sides.
func TestVerdictsAgreeWithAllPermutations(t *testing.T) {
	random, verdicts := rand.New(rand.NewPCG(3, 4)), judge{}
	for range 300 {
		scores, split := make([]float64, 5+random.IntN(6)), 1+random.IntN(4)
		for i := range scores {
			scores[i] = float64(random.IntN(4))
		}
		wins := func(first uint) (sum float64) {
			for i, a := range scores {
				for k, b := range scores {
					if first>>i&1 == 1 && first>>k&1 == 0 {
						sum += float64(cmp.Compare(a, b)+1) / 2
					}
				}
			}
			return sum
		}
		seen, all, lower, higher := wins(1<<split-1), 0.0, 0.0, 0.0
		for first := range uint(1) << len(scores) {
			if bits.OnesCount(first) != split {
				continue
			}
			if all++; wins(first) <= seen {
				lower++
			}
			if wins(first) >= seen {
				higher++
			}
		}
		got := verdicts.test(scores[:split], scores[split:])
		if p := min(1, 2*min(lower, higher)/all); math.Abs(got.P-p) > 1e-9 || got.A12 != seen/float64(split*(len(scores)-split)) {
			t.Fatalf("%v against %v: got %+v, want p = %v", scores[:split], scores[split:], got, p)
		}
	}
}

func TestThreeSeedsAreTooFewToTell(t *testing.T) {
	var text strings.Builder
	e := experimentOf(seeded(map[string][]int{"a": {90, 91, 92}}), seeded(map[string][]int{"a": {1, 2, 3}}))
	if err := e.Print(&text, strings.TrimSpace); err != nil || !strings.Contains(text.String(), "+89.0 points, with too few runs") ||
		!strings.Contains(text.String(), "Tasks won: 0. Lost: 0. Different, with too few runs to tell: 1.") {
		t.Errorf("got %v and:\n%s", err, &text)
	}
}

// largeSweeps are three of 12,000 tasks with five seeds.
func largeSweeps() []*sweep.Results {
	return []*sweep.Results{randomResults(1, 12_000, 5), randomResults(2, 12_000, 5), randomResults(3, 12_000, 5)}
}

func BenchmarkReadAndWriteLargeComparison(b *testing.B) {
	var folders []string
	for _, results := range largeSweeps() {
		results.FormatVersion, folders = 2, append(folders, b.TempDir())
		text, _ := json.Marshal(results)
		if err := os.WriteFile(folders[len(folders)-1]+"/results.json", text, 0o600); err != nil {
			b.Fatal(err)
		}
	}
	for b.Loop() {
		var loading sync.WaitGroup
		loaded := make([]*sweep.Results, len(folders))
		for i, folder := range folders {
			loading.Go(func() { loaded[i], _ = sweep.Load(folder) })
		}
		if loading.Wait(); experimentOf(loaded...).Write(io.Discard) != nil {
			b.Fatal("the page was not written")
		}
	}
}

// The times include the layout that follows each action.
func BenchmarkUseLargeComparison(b *testing.B) {
	page := pagetest.Start(b).Open(b, save(b, experimentOf(largeSweeps()...).Write))
	b.Run("open", func(b *testing.B) {
		for b.Loop() {
			page.MustReload().MustWaitLoad()
		}
	})
	for _, action := range []struct{ name, script string }{
		{"sort", `document.querySelector("#tasks th button").click()`},
		{"filter", `const box = document.querySelector("#tasks input");
			box.value = box.value ? "" : "task-1";
			box.dispatchEvent(new Event("input", {bubbles: true}))`},
	} {
		b.Run(action.name, func(b *testing.B) {
			for b.Loop() {
				page.MustEval(`() => {` + action.script + `; return document.body.offsetHeight}`)
			}
		})
	}
}
