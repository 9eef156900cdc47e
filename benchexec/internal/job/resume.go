package job

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"time"

	"seltzer/benchexec/internal/driver"
	"seltzer/fuzz"
	"seltzer/fuzz/corpus"
	"seltzer/fuzz/goal"
	"seltzer/fuzz/input"
	"seltzer/fuzz/system/disk"
	"seltzer/witnesses"
)

// CorpusFolder holds the corpus as raw files, where tests have such a form.
const CorpusFolder = "corpus"

// listSeeds has the driver make room for the longest of the user's seeds, and for the tests of the earlier run.
func (j *job) listSeeds() (err error) {
	if j.seeds, err = corpus.ListSeeds(j.budget.search, j.SeedFolders...); err != nil {
		return inputError{err}
	}
	if len(j.seeds) > 0 {
		j.Request.LongestSeed = j.seeds[len(j.seeds)-1].Size
	}
	if j.OwnCode && j.earlier.subject.Function == "" {
		j.Request.LongestSeed = max(j.Request.LongestSeed, j.earlier.subject.MaxLen)
	}
	return nil
}

// openCorpus puts what the output folder has before the user's seeds, since it has been chosen from such seeds.
func (j *job) openCorpus(config *fuzz.Config) error {
	longest := input.MaxBytes
	if path := filepath.Join(j.Output, CorpusFolder); j.raw > 0 {
		longest, config.Folder = int(j.raw), corpus.NewFolder(path, int(j.raw))
		if disk.Exists(path) && j.OwnCode {
			folders := slices.DeleteFunc([]string{path, filepath.Join(j.Output, unconfirmedFolder)}, func(f string) bool { return !disk.Exists(f) })
			own, err := corpus.ListSeeds(j.budget.search, folders...)
			if err != nil {
				return err
			}
			j.seeds = append(own, j.seeds...)
			j.suspects = slices.DeleteFunc(slices.Clone(own), func(seed corpus.Seed) bool {
				return filepath.Dir(seed.Path) != filepath.Join(j.Output, unconfirmedFolder)
			})
		}
	}
	config.Seeds, config.Raw = corpus.NewSeeds(j.seeds, longest), j.raw.Input
	if j.IsCampaign() {
		config.Seeds.Watch(append([]string{filepath.Join(j.Output, CorpusFolder)}, j.SeedFolders...)...)
	}
	return nil
}

// resume reads and replays the suite that the user names and, for own code, the one in the output folder. It fails
// unless it has all of them, since the new suite may replace that very one.
func (j *job) resume(config fuzz.Config) (tests []goal.Test, err error) {
	var suites []string
	isReadable := !j.Source.IsProject() || j.build.Program.MaxBytes > 0
	if j.Resume != "" && !isReadable {
		return nil, inputError{errors.New("--resume takes a suite of C++ only if its tests are strings of bytes (leave it out)")}
	}
	if j.Resume != "" {
		suites = append(suites, j.Resume)
	}
	isReadable = isReadable && driver.OfVersion1(filepath.Join(j.Output, driver.FileName)) == ""
	if j.earlier.carried = j.OwnCode && isReadable && j.earlier.hasSuite && j.earlier.subject.Same(j.subject); j.earlier.carried {
		suites = append(suites, filepath.Join(j.Output, witnesses.FolderName))
	}
	for _, j.resuming = range suites {
		var more []goal.Test
		if more, err = j.importSuite(); err != nil {
			break
		}
		tests = append(tests, more...)
	}
	if err == nil && j.OwnCode && len(tests) > 0 {
		inputs := make([]input.Input, len(tests))
		for i := range tests {
			inputs[i] = tests[i].Input
		}
		tests, err = fuzz.Confirm(j.budget.extras, config, inputs)
	}
	if cause := context.Cause(j.budget.extras); cause != nil && len(suites) > 0 {
		return nil, fmt.Errorf("%s: %w before its tests were replayed; nothing was changed", j.resuming, cause)
	}
	return tests, err
}

// importSuite needs a plain build to learn the type of each value, unless they are known to be bytes.
func (j *job) importSuite() (tests []goal.Test, err error) {
	if j.OwnCode && j.build.Program.MaxBytes > 0 {
		err = witnesses.EachCase(j.budget.extras, j.resuming, func(test witnesses.Case) (bool, error) {
			var in input.Input
			for _, value := range test.Values {
				in.Values = append(in.Values, value.Low)
			}
			if in, whole := in.Gathered(input.MaxBytes); whole {
				tests = append(tests, goal.Test{Input: in})
			}
			return true, nil
		})
	} else {
		var problems []witnesses.Problem
		if tests, problems, err = j.plain.Import(j.budget.extras, j.resuming); len(problems) > 0 && j.resuming == j.Resume {
			j.observer.Note(fmt.Sprintf("%s: %q: %s (seltzer validate lists all such problems)", j.Resume, problems[0].File, problems[0].Message))
		}
	}
	return tests, err
}

// mayResume fails once the resumed tests have taken so long to write that they could not be finished in time.
func (j *job) mayResume(writing time.Duration) error {
	cause := context.Cause(j.budget.extras)
	if cause == nil && finishingFactor*writing > j.budget.remaining() {
		cause = errTimeLimit
	}
	if cause != nil {
		return fmt.Errorf("%s: %w before its tests were written; nothing was changed", j.resuming, cause)
	}
	return nil
}
