package job

import (
	"crypto/sha1"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"seltzer/fuzz/goal"
	"seltzer/fuzz/input"
	"seltzer/witnesses"
)

// CorpusFolder holds the tests as raw files, where they have such a form.
const CorpusFolder = "corpus"

// saveCorpus only adds, as libFuzzer does, and names files as it does. It leaves out the tests that
// crash, since libFuzzer would stop at the first of them.
func (j *job) saveCorpus() error {
	if j.driver.Raw() == 0 {
		return nil
	}
	if err := os.MkdirAll(filepath.Join(j.Output, CorpusFolder), 0o777); err != nil {
		return err
	}
	for _, test := range j.outcome.Tests {
		data, whole := j.driver.Raw().Bytes(test.Input.Values)
		if !whole || j.fails(test) {
			continue
		}
		j.outcome.CorpusFiles++
		name := filepath.Join(CorpusFolder, fmt.Sprintf("%x", sha1.Sum(data)))
		if _, err := os.Lstat(filepath.Join(j.Output, name)); err == nil {
			continue
		}
		if err := j.writeFile(name, data); err != nil {
			return err
		}
	}
	return nil
}

// fails has to run a test if some runs abort, which a validator, and so the suite, takes for a clean end.
func (j *job) fails(test goal.Test) bool {
	if test.Fragile || slices.ContainsFunc(j.failing, func(in input.Input) bool { return slices.Equal(in.Values, test.Input.Values) }) {
		return true
	}
	if !j.aborts {
		return false
	}
	run, err := j.examiner.Run(j.budget.extras, j.examiner.Compilers[0], witnesses.Values(test.Input), nil)
	return err == nil && len(run.Findings) > 0
}
