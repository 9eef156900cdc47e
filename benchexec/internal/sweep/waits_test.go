package sweep

import (
	"path/filepath"
	"strings"
	"testing"
	"time"
)

func TestStandstill(t *testing.T) {
	for queue, stuck := range map[string]bool{
		"PENDING:JobHeldAdmin":                           true,
		"PENDING:launch failed requeued held":            true,
		"SPECIAL_EXIT:None":                              true,
		"PENDING:QOSMaxWallDurationPerJobLimit":          true,
		"PENDING:AssocMaxMemPerNode,PENDING:JobHeldUser": true,
		"PENDING:JobHeldUser,RUNNING:None":               false,
		"PENDING:BadConstraints,PENDING:Priority":        false,
		"PENDING:QOSMaxJobsPerUserLimit":                 false,
		"PENDING:QOSUsageThreshold":                      false,
		"PENDING:PartitionNodeLimit":                     false,
		"PENDING:PartitionDown":                          false,
		"PENDING:InvalidAccount":                         false,
	} {
		var jobs []queuedJob
		for job := range strings.SplitSeq(queue, ",") {
			state, reason, _ := strings.Cut(job, ":")
			jobs = append(jobs, queuedJob{"1", state, reason})
		}
		w, start := newWaits(nil), time.Now()
		if first, later := w.standstill(jobs, start), w.standstill(jobs, start.Add(time.Minute)); first != nil || (later != nil) != stuck {
			t.Errorf("%s: got %v at first, and then %v", queue, first, later)
		}
	}
}

func TestAResultThatAppearsLateIsNotLost(t *testing.T) {
	s, err := Open(t.TempDir(), Settings{}, plan(t, checkout(t, "x/a", "x/b")))
	if err != nil {
		t.Fatal(err)
	}
	finish := func(task Task) { write(t, filepath.Join(s.Dir, task.Folder, resultFile), `{"status": "done"}`) }
	// The first task's result appears only after a look has missed it.
	s.Finished = func(Task) { finish(s.Results.Tasks[0]) }
	finish(s.Results.Tasks[1])
	if s.awaitHiddenResults(t.Context(), time.Hour); len(s.Results.Pending()) > 0 || s.Close() != nil {
		t.Errorf("got %+v", s.Results.Tasks)
	}
}
