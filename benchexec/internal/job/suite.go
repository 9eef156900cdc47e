package job

import (
	"path/filepath"
	"time"

	"seltzer/benchexec/internal/driver"
	"seltzer/fuzz/goal"
	"seltzer/fuzz/program"
	"seltzer/llvmpass"
	"seltzer/llvmpass/source"
	"seltzer/witnesses"
)

// Finishing renames each test, spells it again and compresses it, which takes up to this many times
// as long as writing it did.
const finishingFactor = 3

// writer is a *witnesses.Writer, or the tally of a campaign.
type writer interface {
	Begin(witnesses.Start) error
	Add(goal.Test) error
	Keep(goal.Test) error
	Try(goal.Test) (takeOut func() error, err error)
	WriteWitness(witnesses.Witness) error
	Len() int
	Lucky() int
	Tests() []goal.Test
	Pack() error
	Finish() error
	Close() error
}

// suite is the suite on disk, with what it covers and what it will cost to finish.
type suite struct {
	writer
	hash string // of the program

	covered      map[uint32]bool        // the branches
	counted      map[uint32]source.Goal // nil for all
	reachesError bool
	readsInput   bool
	ends         bool // some test ends by itself
	guessed      bool // some test depends on uninitialised memory

	added      int
	addingTime time.Duration
}

// openSuite claims the output folder, and changes nothing in it.
func openSuite(settings Settings) (s *suite, err error) {
	s = &suite{covered: map[uint32]bool{}}
	if settings.IsCampaign() {
		s.writer, err = openTally(settings.Output)
	} else {
		s.writer, err = witnesses.NewWriter(settings.Output)
	}
	if err != nil {
		return nil, err
	}
	if err := checkReplaceable(settings); err != nil {
		_ = s.Close()
		return nil, err
	}
	return s, nil
}

// beginSuite moves the earlier suite aside for one that holds the resumed tests.
func (j *job) beginSuite(resumed []goal.Test) (err error) {
	if j.IsCampaign() {
		return nil
	}
	s, file := j.suite, j.Source.Files[0]
	isOurDriver, hashed := j.driver != nil && !j.driver.Given, file
	if isOurDriver {
		j.driver, file, hashed = j.driver.For(j.Output), filepath.Join(j.Output, driver.FileName), filepath.Join(j.scratch.Path, driver.FileName)
		err = j.driver.Save(hashed)
	}
	if err == nil {
		s.hash, err = witnesses.HashFile(hashed)
	}
	if err != nil {
		return inputError{err}
	}
	start := time.Now()
	err = s.Begin(witnesses.Start{
		Metadata: witnesses.Metadata{
			Version: Version, Specification: j.Property.Text, ProgramFile: file, ProgramHash: s.hash,
			ILP32: j.Source.DataModel == llvmpass.ILP32, Created: time.Now(),
		},
		Resumed: resumed, GiveUp: func() error { return j.mayResume(time.Since(start)) }, Aside: j.earlier.aside,
	})
	if err != nil {
		return err
	}
	s.record(time.Since(start), resumed...)
	s.added = min(s.added, s.Len()) // The others were never written.
	if err = j.moveAside(); err == nil && isOurDriver {
		err = j.driver.Save(file)
	}
	if j.driver != nil {
		j.outcome.Stats.Driver = j.driver.Path
	}
	return err
}

// record counts the goals of tests that were written, and the time that this took.
func (s *suite) record(took time.Duration, tests ...goal.Test) {
	for _, test := range tests {
		s.reachesError = s.reachesError || test.ReachesError
		s.readsInput = s.readsInput || test.Input.Len() > 0 || test.Input.Bytes != nil
		s.ends = s.ends || !test.Fragile
		// What a guess covers is known only once a plain build has run it.
		if isGuess(test) {
			s.guessed = true
		} else {
			s.cover(test)
		}
		s.added++
	}
	if len(tests) > 0 {
		s.addingTime += took
	}
}

func isGuess(test goal.Test) bool { return test.Luck&goal.Uninitialised != 0 }

func (s *suite) cover(test goal.Test) {
	for _, goal := range test.Goals {
		if _, counts := s.counted[goal]; goal != program.ErrorGoal && (counts || s.counted == nil) {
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
