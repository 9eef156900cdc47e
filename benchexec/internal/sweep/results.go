package sweep

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"time"

	"seltzer/fuzz/system/disk"
)

// These versions cover results.json and the other files of a sweep's folder. In the second, a task has a row for each seed.
const (
	formatVersion        = 1
	formatVersionOfSeeds = 2
)

// The files of a sweep's folder, and of each task's folder in it.
const (
	resultsFile = "results.json"
	csvFile     = "results.csv"
	tasksFolder = "tasks"
	// earlierFolder has the folders of attempts that were interrupted, repeated or outdated.
	earlierFolder = "earlier"
	resultFile    = "result.json"
	logFile       = "log.txt"
)

// maxFileSize is room for the results of a whole competition with a hundred seeds.
const maxFileSize = 2 << 30

// Status tells how a task ended.
type Status string

// The statuses. Whatever suite a run leaves is scored, however the run ended.
const (
	Pending   Status = "pending"   // not run yet
	Done      Status = "done"      // the run ended by itself and its suite was replayed
	BadTask   Status = "bad_task"  // the task cannot be read, or its program does not compile
	Failed    Status = "failed"    // the run failed or died
	Timeout   Status = "timeout"   // the time ran out while compiling, or the run outlived it and was killed
	Unchecked Status = "unchecked" // the suite could not be replayed
)

// Task is one row of a sweep: a task with one seed.
type Task struct {
	// Name is the end of Path, so that it is the same in another checkout.
	Name     string `json:"name"`
	Category string `json:"category"`
	Path     string `json:"path"`
	Seed     uint64 `json:"seed"`
	// Suite is the one that another tool wrote, and Unfound says why there is none.
	Suite   string `json:"suite,omitempty"`
	Unfound string `json:"suite_unfound,omitempty"`
	// Folder holds the task's suite, log and result. It is relative to the sweep's folder, and
	// changes with the content of the task and its program.
	Folder string `json:"folder"`
	Outcome

	// kept marks a row that an earlier start left, and that this one does not run.
	kept bool
	// files are the C files of the program.
	files []string
}

// result is the content of result.json.
type result struct {
	Outcome
	BuiltFrom ingredients `json:"built_from"`
	Machine   Machine     `json:"machine,omitzero"`
}

// readResult finds nothing if the file is missing or damaged.
func readResult(dir string, t *Task) (stored result, found bool) {
	revalidate(filepath.Join(dir, t.Folder))
	err := readJSON(filepath.Join(dir, t.Folder, resultFile), &stored)
	return stored, err == nil && stored.Status != ""
}

// Outcome is what came of a task. Its coverage, error hit and test count are those of the replay.
type Outcome struct {
	Status  Status  `json:"status"`
	Message string  `json:"message,omitempty"`
	Score   float64 `json:"score"`
	// TestCovScore leaves out the tests that TestCov loses. Older sweeps have none.
	TestCovScore *float64 `json:"testcov_score,omitempty"`
	GoalsCovered int      `json:"goals_covered"`
	GoalsTotal   int      `json:"goals_total"`
	ErrorReached bool     `json:"error_reached"`
	Tests        int      `json:"tests"`
	CPUSeconds   float64  `json:"cpu_seconds"`
	WallSeconds  float64  `json:"wall_seconds,omitempty"`
	MemoryBytes  int64    `json:"memory_bytes"`
	StopReason   string   `json:"stop_reason,omitempty"`
	Warnings     []string `json:"warnings,omitempty"`
	// Nearest says how near the search came to an error that it missed.
	Nearest string `json:"nearest,omitempty"`
	Host    string `json:"host,omitempty"`
	// HasPage says that the task's folder has a page.
	HasPage bool `json:"page,omitempty"`
	// Timeline tells how the score grew, in order of time.
	Timeline []Moment `json:"timeline,omitempty"`
}

// Moment is a task's score at one time of its run.
type Moment struct {
	Seconds float64 `json:"seconds"`
	Score   float64 `json:"score"`
}

// Coverage is the covered share of the goals. A program with none is covered by any test.
func (o Outcome) Coverage() float64 {
	if o.GoalsTotal == 0 {
		return float64(min(o.Tests, 1))
	}
	return float64(o.GoalsCovered) / float64(o.GoalsTotal)
}

// Results is the content of results.json.
type Results struct {
	FormatVersion int       `json:"format_version"`
	Settings      Settings  `json:"settings"`
	Started       time.Time `json:"started,omitzero"`
	// Machines has each one on which tasks ran, and Warnings what the scores leave out.
	Machines []Machine `json:"machines,omitempty"`
	Warnings []string  `json:"warnings,omitempty"`
	Scores
	Tasks []Task `json:"tasks,omitzero"`
}

// Seeds lists those of all rows, in rising order.
func (r *Results) Seeds() []uint64 {
	seeds := map[uint64]bool{}
	for i := range r.Tasks {
		seeds[r.Tasks[i].Seed] = true
	}
	return slices.Sorted(maps.Keys(seeds))
}

// RunsByTask has the rows that have ended, by their names.
func (r *Results) RunsByTask() map[string][]*Task {
	runs := map[string][]*Task{}
	for i := range r.Tasks {
		if t := &r.Tasks[i]; t.Status != Pending {
			runs[t.Name] = append(runs[t.Name], t)
		}
	}
	return runs
}

// text has a line for each row, which is quicker to read again than one for each field.
func (r *Results) text() ([]byte, error) {
	head := *r
	head.Tasks = nil
	text, err := json.MarshalIndent(head, "", " ")
	if err != nil {
		return nil, err
	}
	text = append(bytes.TrimSuffix(text, []byte("\n}")), `,`+"\n"+` "tasks": [`...)
	for i := range r.Tasks {
		row, err := json.Marshal(&r.Tasks[i])
		if err != nil {
			return nil, err
		}
		text = append(append(append(text, "\n  "...), row...), ',')
	}
	return append(bytes.TrimSuffix(text, []byte(",")), "\n ]\n}\n"...), nil
}

// Load reads the results of the sweep in dir, with those of the tasks that have ended since
// results.json was written. It puts those into the sweep's files too, unless the sweep is running.
func Load(dir string) (*Results, error) {
	results, err := readResults(filepath.Join(dir, resultsFile))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%s: no %s there (name the --output folder of a sweep)", dir, resultsFile)
	}
	if err != nil {
		return nil, err
	}
	if results.collect(dir) != nil {
		refresh(dir)
	}
	results.Scores = Score(results.Tasks)
	return results, nil
}

func readResults(path string) (*Results, error) {
	var results Results
	err := readJSON(path, &results)
	if results.FormatVersion > formatVersionOfSeeds {
		return nil, fmt.Errorf("%s: format version %d needs a later Seltzer", path, results.FormatVersion)
	}
	if err == nil && results.FormatVersion < 1 {
		err = errors.New("no format_version")
	}
	if err != nil {
		return nil, fmt.Errorf("%s: not the results of a sweep: %w", path, err)
	}
	// A sweep of an older release has its seed among the flags, and none in its rows.
	if flag := results.Settings.Flags["seed"]; len(flag) == 1 {
		seed, _ := strconv.ParseUint(flag[0], 0, 64)
		for i := range results.Tasks {
			results.Tasks[i].Seed = seed
		}
	}
	return &results, nil
}

// Named lists the tasks that this start of the sweep was given.
func (r *Results) Named() []*Task {
	var named []*Task
	for i := range r.Tasks {
		if !r.Tasks[i].kept {
			named = append(named, &r.Tasks[i])
		}
	}
	return named
}

// Pending lists those of them that have no outcome yet.
func (r *Results) Pending() []*Task {
	return slices.DeleteFunc(r.Named(), func(t *Task) bool { return t.Status != Pending })
}

// CheckAnyDone fails if each of the named tasks has.
func (r *Results) CheckAnyDone() error {
	named := r.Named()
	if len(named) == 0 || slices.ContainsFunc(named, func(t *Task) bool { return t.Status == Done || t.Status == Pending }) {
		return nil
	}
	return fmt.Errorf("no task could be run to its end; %s: %s: %s (mend that, and add --retry-failed)", named[0].Name, named[0].Status, named[0].Message)
}

// Count tells how many tasks are Done, how many ended otherwise, and how many are Pending.
func (r *Results) Count() (done, failed, pending int) {
	for _, task := range r.Tasks {
		switch task.Status {
		case Done:
			done++
		case Pending:
			pending++
		default:
			failed++
		}
	}
	return done, failed, pending
}

// collect fills in the pending tasks whose outcome is on disk, and returns them.
func (r *Results) collect(dir string) (ended []*Task) {
	revalidate(dir, filepath.Join(dir, tasksFolder))
	for i := range r.Tasks {
		if task := &r.Tasks[i]; task.Status == Pending {
			if stored, found := readResult(dir, task); found {
				task.Outcome, ended = stored.Outcome, append(ended, task)
				r.addMachine(stored.Machine)
			}
		}
	}
	return ended
}

func (r *Results) addMachine(m Machine) {
	if m != (Machine{}) && !slices.Contains(r.Machines, m) {
		r.Machines = append(r.Machines, m)
	}
}

func readJSON(path string, value any) error {
	if info, err := os.Stat(path); err == nil && (info.Size() > maxFileSize || !info.Mode().IsRegular()) {
		return fmt.Errorf("it is not a file of at most %d MiB", maxFileSize>>20)
	}
	text, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	return json.Unmarshal(text, value)
}

func writeJSON(path string, value any) error {
	text, err := json.MarshalIndent(value, "", " ")
	if err != nil {
		return err
	}
	return writeFile(path, append(text, '\n'))
}

// writeFile leaves the old content or the new, whenever the process is killed.
func writeFile(path string, content []byte) error {
	if err := disk.Write(path, content); err != nil {
		return fmt.Errorf("cannot write %s: %w", path, err)
	}
	return nil
}
