package sweep

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"
)

// Settings is all that decides a task's outcome. Results under different settings are never mixed.
type Settings struct {
	// Seltzer is the version, and Build the start of the executable's SHA-256.
	Seltzer string `json:"seltzer"`
	Build   string `json:"build"`
	// Tool, if set, names the other generator whose suites were scored. The limits are then not known.
	Tool string `json:"tool,omitempty"`
	// Solver is the version of Z3, or NoSolver. It is empty where no run would use one.
	Solver string `json:"solver,omitempty"`
	// Property names the property, and SeekError says that a task scores by its error hit.
	Property  string `json:"property"`
	SeekError bool   `json:"seek_error"`

	TimeLimitSeconds float64 `json:"time_limit_seconds"`
	MemoryLimitBytes int64   `json:"memory_limit_bytes"`
	// Flags holds the values of the other flags of `run` that are not at their defaults.
	Flags map[string][]string `json:"flags"`
}

// NoSolver stands for the version of a solver that was not found.
const NoSolver = "none"

// TimeLimit is the CPU time of each task.
func (s Settings) TimeLimit() time.Duration {
	return time.Duration(s.TimeLimitSeconds * float64(time.Second))
}

// Differences has a phrase for each setting that was not the same in older.
func (s Settings) Differences(older Settings) []string {
	if older.Solver == "" && s.Solver != NoSolver {
		older.Solver = s.Solver // A sweep of version 1 did not record it.
	}
	now, before := s.described(), older.described()
	names := maps.Clone(now)
	maps.Copy(names, before)
	var differences []string
	for _, name := range slices.Sorted(maps.Keys(names)) {
		if now[name] != before[name] {
			differences = append(differences, fmt.Sprintf("%s was %s and is now %s", name, orDefault(before[name]), orDefault(now[name])))
		}
	}
	return differences
}

func (s Settings) described() map[string]string {
	described := map[string]string{
		"Seltzer":        fmt.Sprintf("%s (build %s)", s.Seltzer, s.Build),
		"--property":     s.Property,
		"--time-limit":   s.TimeLimit().String(),
		"--memory-limit": fmt.Sprintf("%d bytes", s.MemoryLimitBytes),
	}
	if s.Tool != "" {
		described["the tool"] = s.Tool
	}
	if s.Solver != "" {
		described["the solver"] = s.Solver
	}
	for name, values := range s.Flags {
		described["--"+name] = strings.Join(values, ", ")
	}
	delete(described, "--seed")
	return described
}

func orDefault(value string) string {
	if value == "" {
		return "the default"
	}
	return value
}
