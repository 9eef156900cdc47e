package job

import (
	"testing"

	"seltzer/benchexec/internal/finding"
	"seltzer/benchexec/internal/task"
)

func TestAKnownFindingExcusesNoUnconfirmedFault(t *testing.T) {
	for _, c := range []struct {
		known       bool
		unconfirmed int
		passes      bool
	}{{true, 0, true}, {true, 1, false}, {false, 1, true}} {
		j := &job{Settings: Settings{Task: &task.Task{}, OwnCode: true, FailOnCrash: true}}
		j.proving.whyUnconfirmed = "no time"
		j.outcome.Stats = Stats{
			Executions: 1, ErrorReached: true, Unconfirmed: c.unconfirmed, Findings: []finding.Finding{{Kind: finding.Abort, Known: c.known}},
		}
		if err := j.checkTested(); (err == nil) != c.passes {
			t.Errorf("%+v: got %v", c, err)
		}
	}
}
