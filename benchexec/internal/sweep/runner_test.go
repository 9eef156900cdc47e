package sweep

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

// The real commands cannot be made to fail in these ways, so a script stands in for them.
func TestFaultsBecomeOutcomes(t *testing.T) {
	const (
		leaveSuite = `mkdir "${2#--output=}/test-suite"; `
		replay     = `echo '{"tests": 2, "goals_covered": 3, "goals_total": 4}'`
	)
	stats := func(searchStart int) string {
		return fmt.Sprintf(`echo '{"format_version": 1, "stop_reason": "time_limit", "search_start_seconds": %d}' >"${2#--output=}/stats.json"`, searchStart)
	}
	for _, test := range []struct {
		run, validate string
		limit         time.Duration
		status        Status
		message       string
		score         float64
	}{
		{leaveSuite, replay, time.Minute, Done, "", 0.75},
		{leaveSuite + "kill -SEGV $$", replay, time.Minute, Failed, "segmentation fault", 0.75},
		{"echo 'seltzer: disk full' >&2; exit 1", replay, time.Minute, Failed, "disk full", 0},
		{"true", replay, time.Minute, Failed, "no suite", 0},
		{"printf 'seltzer: no build\\na.c:1:2: error: what\\n' >&2; exit 2", replay, time.Minute, BadTask, "a.c:1:2: error: what", 0},
		{"sleep 600", replay, 100*time.Millisecond - grace, Timeout, "time limit", 0},
		{leaveSuite + stats(0) + "; exit 1", replay, time.Minute, Timeout, "while compiling", 0.75},
		{leaveSuite + stats(1), replay, time.Minute, Done, "", 0.75},
		{leaveSuite, "echo nonsense", time.Minute, Unchecked, "invalid character", 0},
	} {
		dir := t.TempDir()
		script := "#!/bin/sh\nulimit -c 0\nif [ $1 = run ]; then\n" + test.run + "\nelse\n" + test.validate + "\nfi\n"
		runner := Runner{Executable: write(t, filepath.Join(dir, "seltzer"), script), WallTime: test.limit}
		write(t, filepath.Join(dir, "task/test-suite/stale.xml"), "")
		if err := runner.complete(t.Context(), dir, Settings{}, &Task{Folder: "task"}); err != nil {
			t.Fatal(err)
		}
		stored, _ := readResult(dir, &Task{Folder: "task"})
		if stored.Status != test.status || !strings.Contains(stored.Message, test.message) || stored.Score != test.score {
			t.Errorf("%s: got %+v, want %s, %q and %v", test.run, stored.Outcome, test.status, test.message, test.score)
		}
	}
}
