package report

import (
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"slices"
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

func randomResults(seed uint64, count int) *sweep.Results {
	random := rand.New(rand.NewPCG(seed, 0))
	tasks := make([]sweep.Task, count)
	for i := range tasks {
		tasks[i] = scored(fmt.Sprintf("folder/task-%d.yml", i), fmt.Sprint("category ", random.IntN(17)), random.IntN(101))
		tasks[i].Timeline = nil
		seconds := 0.0
		for step := range 20 {
			seconds += random.Float64() / 2
			tasks[i].Timeline = append(tasks[i].Timeline, sweep.Moment{Seconds: seconds, Score: tasks[i].Score * float64(step+1) / 20})
		}
	}
	return resultsOf(tasks...)
}

func TestSweepPage(t *testing.T) {
	browser := pagetest.Start(t)
	const names = "#tasks td:first-child"

	t.Run("comparison", func(t *testing.T) {
		waiting := sweep.Task{Name: "waiting", Category: "B", Outcome: sweep.Outcome{Status: sweep.Pending}}
		newer := resultsOf(scored(hostile, hostile, 100), scored("t9", "B", 9), scored("t10", "B", 71), waiting)
		older := resultsOf(scored(hostile, hostile, 50), scored("t9", "B", 20), scored("t10", "B", 70), scored("waiting", "C", 5))
		older.Settings.Flags = map[string][]string{"define": {hostile}}
		page := browser.Open(t, save(t, Sweep{"new", newer, &Sweep{Name: hostile, Results: older}}.Write))

		page.Expect("main section:is(#won, #lost) h2", "Tasks won: 2", "Tasks lost: 1")
		page.Expect("#won td:nth-child(-n+2)", hostile, "+50.0", "t10", "+1.0")
		page.Expect("#lost td", "t9", "−11.0", "20.0%", "9.0%")
		page.Expect(".tiles > :first-child .value", "63.3%")
		page.Sort("#tasks", "Coverage")
		page.Expect(names, "waiting", "t9", "t10", hostile)
		page.Sort("#tasks", "Coverage")
		page.Expect(names, hostile, "t10", "t9", "waiting")
		page.Choose("#tasks", "Status", "done")
		page.Filter("#tasks", "b")
		page.Expect(names, "t10", "t9")
		page.Filter("#tasks", "</script>")
		page.Expect(names, hostile)

		drawn := page.MustEval(`() => [...document.querySelectorAll("canvas")].map(
			(canvas) => Chart.getChart(canvas).data.datasets.map((set) => set.data.length)).join(" ")`).Str()
		if want := "2,3 3,4 7,9"; drawn != want {
			t.Errorf("points in the plots: %s, want %s", drawn, want)
		}
		expectFitsPhone(t, page)
	})

	t.Run("12,000 results", func(t *testing.T) {
		page := browser.Open(t, save(t, Sweep{Name: "large", Results: randomResults(1, 12_000)}.Write))
		page.MustElementR("#tasks .pager button", "Next").MustClick()
		page.Expect("#tasks .count", "51–100 of 12,000")
		page.Filter("#tasks", "task-11999")
		page.Expect(names, "folder/task-11999.yml")
	})

	t.Run("no error reached yet", func(t *testing.T) {
		results := resultsOf(sweep.Task{Name: "a", Category: "A", Outcome: sweep.Outcome{Status: sweep.BadTask, Message: hostile}})
		results.Settings.SeekError = true
		browser.Open(t, save(t, Sweep{Name: "errors", Results: results}.Write)).Expect("#tasks td small", hostile)
	})
}

func TestGrowthRisesToTheOverallScore(t *testing.T) {
	for seed := range uint64(20) {
		results := randomResults(seed, 1+10*int(seed))
		curve := growth(results)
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
	if got, want := quantiles(results), []point{{1, 75}, {2, 50}, {3, 25}}; !slices.Equal(got, want) {
		t.Errorf("coverage: %v, want %v", got, want)
	}
	results.Settings.SeekError = true
	results.Tasks[0].ErrorReached = true
	results.Tasks[2].ErrorReached, results.Tasks[2].CPUSeconds = true, 1
	if got, want := quantiles(results), []point{{1, 1}, {2, 2}}; !slices.Equal(got, want) {
		t.Errorf("errors: %v, want %v", got, want)
	}
}

func largeComparison() Sweep {
	return Sweep{"new", randomResults(1, 12_000), &Sweep{Name: "old", Results: randomResults(2, 12_000)}}
}

func BenchmarkWriteComparisonOf12000(b *testing.B) {
	page := largeComparison()
	for b.Loop() {
		if err := page.Write(io.Discard); err != nil {
			b.Fatal(err)
		}
	}
}

// The times include the layout that follows each action.
func BenchmarkUseComparisonOf12000(b *testing.B) {
	page := pagetest.Start(b).Open(b, save(b, largeComparison().Write))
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
