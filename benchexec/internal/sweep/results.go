package sweep

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"seltzer/fuzz/system/disk"
)

// formatVersion covers results.json and the other files of a sweep's folder.
const formatVersion = 1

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

// maxFileSize is about 20 times what the results of a whole competition take.
const maxFileSize = 512 << 20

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

// Task is one task of a sweep.
type Task struct {
	// Name is the end of Path, so that it is the same in another checkout.
	Name     string `json:"name"`
	Category string `json:"category"`
	Path     string `json:"path"`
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
}

// readResult finds nothing if the file is missing or damaged.
func readResult(dir string, t *Task) (stored result, found bool) {
	revalidate(filepath.Join(dir, t.Folder))
	err := readJSON(filepath.Join(dir, t.Folder, resultFile), &stored)
	return stored, err == nil && stored.Status != ""
}

// Outcome is what came of a task. Its coverage, error hit and test count are those of the replay.
type Outcome struct {
	Status       Status  `json:"status"`
	Message      string  `json:"message,omitempty"`
	Score        float64 `json:"score"`
	GoalsCovered int     `json:"goals_covered"`
	GoalsTotal   int     `json:"goals_total"`
	ErrorReached bool    `json:"error_reached"`
	Tests        int     `json:"tests"`
	CPUSeconds   float64 `json:"cpu_seconds"`
	MemoryBytes  int64   `json:"memory_bytes"`
	StopReason   string  `json:"stop_reason,omitempty"`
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
	FormatVersion int      `json:"format_version"`
	Settings      Settings `json:"settings"`
	Scores
	Tasks []Task `json:"tasks"`
}

// Load reads the results of the sweep in dir, with those of the tasks that have ended since
// results.json was written.
func Load(dir string) (*Results, error) {
	results, err := readResults(filepath.Join(dir, resultsFile))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%s: no %s there (name the --output folder of a sweep)", dir, resultsFile)
	}
	if err != nil {
		return nil, err
	}
	results.collect(dir)
	results.Scores = Score(results.Tasks)
	return results, nil
}

func readResults(path string) (*Results, error) {
	var results Results
	err := readJSON(path, &results)
	if results.FormatVersion > formatVersion {
		return nil, fmt.Errorf("%s: format version %d needs a later Seltzer", path, results.FormatVersion)
	}
	if err == nil && results.FormatVersion < 1 {
		err = errors.New("no format_version")
	}
	if err != nil {
		return nil, fmt.Errorf("%s: not the results of a sweep: %w", path, err)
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

// collect fills in the pending tasks whose outcome is on disk.
func (r *Results) collect(dir string) {
	revalidate(dir, filepath.Join(dir, tasksFolder))
	for i := range r.Tasks {
		if task := &r.Tasks[i]; task.Status == Pending {
			task.collect(dir)
		}
	}
}

func (t *Task) collect(dir string) {
	if stored, found := readResult(dir, t); found {
		t.Outcome = stored.Outcome
	}
}

func readJSON(path string, value any) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	return json.NewDecoder(io.LimitReader(file, maxFileSize)).Decode(value)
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
