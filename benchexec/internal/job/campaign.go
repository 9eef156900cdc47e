package job

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"seltzer/fuzz/goal"
	"seltzer/fuzz/system/disk"
	"seltzer/witnesses"
)

// unconfirmedFolder holds the inputs of a campaign that may show a fault, and that there was no time to prove.
// The next one starts from them.
const unconfirmedFolder = "unconfirmed"

// tally stands in for the suite of a campaign, whose tests are in its corpus. Of each it keeps the goals that it was first to cover.
type tally struct {
	tests []goal.Test
	seen  map[uint32]bool
}

func openTally(output string) (*tally, error) {
	if disk.Exists(filepath.Join(output, witnesses.FolderName)) {
		return nil, fmt.Errorf("%s holds a test suite, which a campaign would leave without its figures; %w", output, witnesses.ErrOccupied)
	}
	if err := os.MkdirAll(filepath.Join(output, CorpusFolder), 0o777); err != nil {
		return nil, inputError{fmt.Errorf("%w (choose another folder with --output)", err)}
	}
	return &tally{seen: map[uint32]bool{}}, nil
}

func (t *tally) Add(test goal.Test) error {
	test.Goals = slices.Clone(slices.DeleteFunc(slices.Clone(test.Goals), func(number uint32) bool { return t.seen[number] }))
	for _, number := range test.Goals {
		t.seen[number] = true
	}
	if len(test.Goals) > 0 || len(t.tests) == 0 {
		t.tests = append(t.tests, test)
	}
	return nil
}

func (t *tally) Keep(test goal.Test) error { return t.Add(test) }
func (t *tally) Len() int                  { return len(t.tests) }
func (t *tally) Tests() []goal.Test        { return t.tests }

func (*tally) Try(goal.Test) (func() error, error)  { return func() error { return nil }, nil }
func (*tally) WriteWitness(witnesses.Witness) error { return errors.ErrUnsupported }
func (*tally) Begin(witnesses.Start) error          { return nil }
func (*tally) Lucky() int                           { return 0 }
func (*tally) Pack() error                          { return nil }
func (*tally) Finish() error                        { return nil }
func (*tally) Close() error                         { return nil }

// settleSuspects removes the files that a campaign took from unconfirmedFolder, if it has left nothing undone.
// The search examines only the seeds that are news to it, so each first gets a verdict here, or stays.
func (j *job) settleSuspects() error {
	stats := &j.outcome.Stats
	if !j.IsCampaign() || !j.Property.Objective.SeeksBugs() || stats.StopReason == Failed || stats.Unconfirmed+stats.Unscreened+stats.SeedsLeft > 0 {
		return nil
	}
	for _, suspect := range j.suspects {
		data, failure := os.ReadFile(suspect.Path)
		if failure != nil || len(data) > int(j.raw) {
			continue
		}
		test := goal.Test{Input: j.raw.Input(data), Fragile: true}
		run, failure := j.examiner.Examine(j.budget.extras, witnesses.Values(test.Input), nil)
		if failure != nil || run.Untested != "" {
			continue
		}
		added, err := j.record(test, run)
		if err != nil {
			return err
		}
		if added {
			j.confirmed.Store(true)
		}
		_ = os.Remove(suspect.Path) // Another campaign may have been quicker.
	}
	return nil
}
