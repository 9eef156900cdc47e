package job

import (
	"encoding/json"
	"fmt"
	"os"
	"slices"
	"time"

	"seltzer/benchexec/internal/finding"
	"seltzer/fuzz"
)

// Version is the version of Seltzer.
const Version = "1.0.0"

// The files that a job leaves in its output folder, besides the suite and the witnesses.
const (
	StatsFile   = "stats.json"
	ReportFile  = "report.html"
	AccountFile = "account.json.gz"
)

// statsFormat changes when a field of Stats is removed or changes its meaning.
const statsFormat = 1

// The reasons to stop that a job adds to those of the engine.
const (
	TimeLimit   fuzz.StopReason = "time_limit"
	MemoryLimit fuzz.StopReason = "memory_limit"
	Interrupted fuzz.StopReason = "interrupted"
	Failed      fuzz.StopReason = "failed"
	// Running marks the figures of a job that has not ended yet, or that was killed.
	Running fuzz.StopReason = "running"
)

// Stats is the content of stats.json. Times are wall time unless their name says CPU.
type Stats struct {
	FormatVersion int    `json:"format_version"`
	Version       string `json:"version"`
	Task          string `json:"task"`
	Property      string `json:"property"`
	DataModel     string `json:"data_model"`
	Strategy      string `json:"strategy"`
	Seed          uint64 `json:"seed"`
	// Emulated says that the program ran under qemu-i386.
	Emulated bool `json:"emulated"`
	// Driver is the file that the tests are inputs of, if that is not the user's own.
	Driver  string          `json:"driver,omitempty"`
	Program finding.Subject `json:"program,omitzero"`
	// Earlier is the folder that an earlier suite was moved to.
	Earlier string `json:"earlier_suite,omitempty"`

	StopReason   fuzz.StopReason `json:"stop_reason"`
	Tests        int             `json:"tests"`
	LuckyTests   int             `json:"tests_lucky"` // those that may cover other goals in another replay
	GoalsCovered int             `json:"goals_covered"`
	GoalsTotal   int             `json:"goals_total"`
	// GoalsValidated is a cautious estimate of what TestCov measures of a task's finished suite in its time.
	GoalsValidated *int `json:"goals_validated,omitempty"`
	ErrorReached   bool `json:"error_reached"`
	// Verdict is the part of SV-COMP's property that a confirmed fault breaks.
	Verdict  string            `json:"verdict,omitempty"`
	Findings []finding.Finding `json:"findings,omitzero"`
	// Doubts are findings that may come from arguments that no caller would pass.
	Doubts    []finding.Finding `json:"possible_preconditions,omitempty"`
	Functions []FunctionStats   `json:"functions,omitempty"`
	// Fixed has the earlier findings that this run was the first to see pass.
	Fixed []finding.Finding `json:"findings_fixed,omitempty"`
	// Unconfirmed counts the suspected faults that were neither confirmed nor refuted.
	Unconfirmed int `json:"unconfirmed,omitempty"`
	// Unscreened counts the inputs of the corpus that there was no time to run under the sanitizers.
	Unscreened int      `json:"unscreened,omitempty"`
	Refused    []string `json:"refused_calls,omitempty"`
	// Warnings has the notes that the run has printed.
	Warnings []string `json:"warnings,omitempty"`

	Seeds     int `json:"seeds,omitempty"`
	SeedsLeft int `json:"seeds_not_run,omitempty"`

	Executions        int64   `json:"executions"`
	PartialExecutions int64   `json:"partial_executions"`
	SearchStart       float64 `json:"search_start_seconds"`
	SearchSeconds     float64 `json:"search_seconds"`
	WallSeconds       float64 `json:"wall_seconds"`
	CPUSeconds        float64 `json:"cpu_seconds"`
	PeakMemory        int64   `json:"peak_memory_bytes"`

	Searches map[string]fuzz.Figures `json:"searches"`
	Analyses map[string]fuzz.Figures `json:"analyses"`
	// Coverage has a point for each moment at which coverage grew.
	Coverage []Point `json:"coverage_over_time,omitzero"`
}

// Point is the coverage at one moment of a job.
type Point struct {
	Seconds      float64 `json:"seconds"`
	GoalsCovered int     `json:"goals_covered"`
}

// pointSpacing is the resolution of the coverage over time, in seconds.
const pointSpacing = 0.01

func newStats(settings Settings) Stats {
	return Stats{
		FormatVersion: statsFormat,
		Version:       Version,
		Task:          settings.Task.Path,
		Property:      string(settings.Property.Kind),
		DataModel:     string(settings.Source.DataModel),
		Strategy:      settings.Strategy,
		Seed:          settings.Seed,
		StopReason:    Running,
		Findings:      []finding.Finding{},
		Searches:      map[string]fuzz.Figures{},
		Analyses:      map[string]fuzz.Figures{},
		Coverage:      []Point{},
	}
}

func (s *Stats) addPoint(elapsed time.Duration, covered int) {
	if n := len(s.Coverage); n > 0 {
		last := &s.Coverage[n-1]
		if covered == last.GoalsCovered || elapsed.Seconds()-last.Seconds < pointSpacing {
			last.GoalsCovered = covered
			return
		}
	}
	s.Coverage = append(s.Coverage, Point{elapsed.Seconds(), covered})
}

// capPoints keeps the curve from falling when the final count is lower than the search thought.
func (s *Stats) capPoints(covered int) {
	if first := slices.IndexFunc(s.Coverage, func(p Point) bool { return p.GoalsCovered >= covered }); first >= 0 {
		s.Coverage = s.Coverage[:first+1]
		s.Coverage[first].GoalsCovered = covered
	}
}

// ReadStats reads a stats.json.
func ReadStats(path string) (*Stats, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	var stats Stats
	if err := json.Unmarshal(data, &stats); err != nil {
		return nil, fmt.Errorf("%s: not the statistics of a run: %w", path, err)
	}
	if stats.FormatVersion != statsFormat {
		return nil, fmt.Errorf("%s: format version %d, but this Seltzer reads version %d (run the task again)",
			path, stats.FormatVersion, statsFormat)
	}
	return &stats, nil
}
