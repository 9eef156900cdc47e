package job

import (
	"errors"
	"os"
	"path/filepath"
	"time"

	"seltzer/fuzz/goal"
	"seltzer/fuzz/program"
	"seltzer/llvmpass"
	"seltzer/witnesses"
)

// Finishing renames each test, spells it again and compresses it, which takes up to this many times
// as long as writing it did.
const finishingFactor = 3

// suite is the suite on disk, with what it covers and what it will cost to finish.
type suite struct {
	*witnesses.Writer
	settings Settings
	// replacesOne says that the output folder held a suite before this job.
	replacesOne bool

	covered      map[uint32]bool // the branches
	reachesError bool
	readsInput   bool

	added      int
	addingTime time.Duration
}

// openSuite claims the output folder, and changes nothing in it.
func openSuite(settings Settings) (*suite, error) {
	writer, err := witnesses.NewWriter(settings.Output)
	if err != nil {
		return nil, err
	}
	if err := checkReplaceable(settings); err != nil {
		_ = writer.Close()
		return nil, err
	}
	tests, _ := os.ReadDir(filepath.Join(settings.Output, witnesses.FolderName))
	return &suite{Writer: writer, settings: settings, replacesOne: len(tests) > 0, covered: map[uint32]bool{}}, nil
}

// begin replaces the earlier suite with one that holds the resumed tests. After each of those, proceed
// is told how long they have taken, and may call it all off.
func (s *suite) begin(resumed []goal.Test, proceed func(time.Duration) error) error {
	file := s.settings.Source.Files[0]
	hash, err := witnesses.HashFile(file)
	if err != nil {
		return inputError{err}
	}
	metadata := witnesses.Metadata{
		Version:       Version,
		Specification: s.settings.Property.Text,
		ProgramFile:   file,
		ProgramHash:   hash,
		ILP32:         s.settings.Source.DataModel == llvmpass.ILP32,
		Created:       time.Now(),
	}
	start := time.Now()
	if err := s.BeginUnless(func() error { return proceed(time.Since(start)) }, metadata, resumed); err != nil {
		return err
	}
	s.record(time.Since(start), resumed...)
	s.added = min(s.added, s.Len()) // The others were never written.
	return errors.Join(removeStaleReport(s.settings.Output), removeStaleFindings(s.settings.Output))
}

// record counts the goals of tests that were written, and the time that this took.
func (s *suite) record(took time.Duration, tests ...goal.Test) {
	for _, test := range tests {
		s.reachesError = s.reachesError || test.ReachesError
		s.readsInput = s.readsInput || test.Input.Len() > 0
		s.cover(test)
		s.added++
	}
	if len(tests) > 0 {
		s.addingTime += took
	}
}

func (s *suite) cover(test goal.Test) {
	for _, goal := range test.Goals {
		if goal != program.ErrorGoal {
			s.covered[goal] = true
		}
	}
}

// finishingTime is an estimate that fits the disk and the length of the tests, as it rests on the
// time that writing them took.
func (s *suite) finishingTime() time.Duration {
	each := s.addingTime / time.Duration(max(s.added, 1))
	return finishingFactor * each * time.Duration(s.Len())
}
