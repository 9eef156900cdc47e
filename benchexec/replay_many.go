package benchexec

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"seltzer/benchexec/internal/finding"
	"seltzer/fuzz/corpus"
	"seltzer/witnesses"
)

// listedTest is one that the command line names, perhaps by its folder.
type listedTest struct {
	corpus.Seed
	record finding.Record // zero unless it is a finding's
}

// replayAll shows one test in full, and gives several a line each.
func replayAll(c *cli.Context, program, paths []string) error {
	tests, err := listTests(c, paths)
	if err != nil {
		return badInput(err)
	}
	hasProgram := len(program) > 0 || c.IsSet("compile-commands")
	if !hasProgram && slices.ContainsFunc(tests, func(test listedTest) bool { return originOf(test.Path).files() == nil }) {
		return usageError(c.Command, errors.New("name a program and then a test"))
	}
	if len(tests) == 1 && tests[0].Path == paths[0] {
		return withBench(c, program, paths[0], func(b *bench) error { return b.replayOne(c, tests[0].record.Kind) })
	}
	if c.IsSet("debugger") {
		return usageError(c.Command, errors.New("--debugger takes one test"))
	}
	if !areOfOneProgram(tests, hasProgram) {
		return badInput(fmt.Errorf("%s: these are findings of several programs (replay those of one at a time)", strings.Join(paths, ", ")))
	}
	all := origin{named: true}
	for _, test := range tests {
		all.records = append(all.records, test.record)
	}
	if err := setIfUnsaid(c, "property", all.property(nil)); err != nil {
		return err
	}
	// The program is made ready for the longest, and so has room for all.
	longest := slices.MaxFunc(tests, func(a, b listedTest) int { return a.Size - b.Size }).Path
	return withBench(c, program, longest, func(b *bench) error { return b.replayEach(c, tests) })
}

// areOfOneProgram goes by the findings among the tests. A program that is named may have been in another folder for each.
func areOfOneProgram(tests []listedTest, isNamed bool) bool {
	var first finding.Subject
	for _, test := range tests {
		subject := test.record.Subject
		if len(subject.Files) == 0 {
			continue
		}
		if len(first.Files) == 0 {
			first = subject
		}
		isEntry := func(file string) bool { return filepath.Base(file) == filepath.Base(subject.Files[0]) }
		if isNamed && slices.ContainsFunc(first.Files, isEntry) {
			subject.Files = first.Files
		}
		if !subject.Same(first) {
			return false
		}
	}
	return true
}

// listTests takes from a folder of findings their tests, and from any other its raw files. A suite is left for onlyTest to refuse.
func listTests(c *cli.Context, paths []string) (tests []listedTest, err error) {
	for _, path := range paths {
		info, err := os.Stat(path)
		switch stored := originOf(path); {
		case err != nil:
			return nil, fmt.Errorf("%s: file not found", path)
		case info.IsDir() && len(stored.records) > 0:
			for _, record := range stored.records {
				test := filepath.Join(path, record.Test)
				if stored.named {
					test = filepath.Join(path, filepath.Base(record.Test))
				}
				tests = append(tests, listedTest{corpus.Seed{Path: test, Size: record.Subject.MaxLen + record.Subject.Stdin}, record})
			}
		case len(stored.records) > 0:
			tests = append(tests, listedTest{corpus.Seed{Path: path, Size: int(info.Size())}, stored.records[0]})
		case !info.IsDir() || stored.output != "" || isFile(filepath.Join(path, witnesses.MetadataName)):
			tests = append(tests, listedTest{Seed: corpus.Seed{Path: path, Size: int(info.Size())}})
		default:
			files, err := corpus.ListSeeds(c.Context, path)
			if err == nil && len(files) == 0 {
				err = fmt.Errorf("%s holds no test", path)
			}
			if err != nil {
				return nil, err
			}
			for _, file := range files {
				tests = append(tests, listedTest{Seed: file})
			}
		}
	}
	return tests, nil
}

func (b *bench) replayEach(c *cli.Context, tests []listedTest) error {
	examiner, out := b.examiner(c), c.App.Writer
	var distinct []finding.Finding
	var failing, untested int
	for _, test := range tests {
		values, err := b.valuesOf(c, test.Path)
		if err != nil {
			return err
		}
		run, err := b.examine(c, examiner, values, test.record.Kind)
		if err != nil {
			return err
		}
		if run.Untested != "" {
			untested++
			fmt.Fprintf(out, "%s proves nothing: %s\n", printable(test.Path), run.Untested)
		}
		for _, found := range run.Findings {
			if fmt.Fprintf(out, "%s [%s]\n", found, printable(test.Path)); !slices.ContainsFunc(distinct, found.Same) {
				distinct = append(distinct, found)
				fmt.Fprint(out, found.Trace(listedCalls))
			}
		}
		failing += min(len(run.Findings), 1)
	}
	fmt.Fprintf(out, "%d of %s failed, with %s\n", failing, counted(int64(len(tests)), "test"), counted(int64(len(distinct)), "distinct finding"))
	switch {
	case c.Bool("fail-on-crash") && anyFails(distinct):
		return cli.Exit("", exitFindings)
	case untested > 0:
		return fmt.Errorf("%s proved nothing", counted(int64(untested), "replay"))
	}
	return nil
}

// valuesOf reads one more test for a program that is ready.
func (b *bench) valuesOf(c *cli.Context, path string) ([]witnesses.Value, error) {
	_ = os.RemoveAll(filepath.Join(b.scratch.Path, singleFolder)) // If it stays, it cannot be made again.
	b.suite, b.test, b.single = path, path, false
	raw, isRaw, err := b.takeSingleTest()
	switch most := int(b.driver.Raw()); {
	case err != nil:
		return nil, err
	case isRaw && most > 0 && len(raw) > most:
		return nil, badInput(fmt.Errorf("%s has more than the %d bytes that the others need (replay it alone)", path, most))
	case isRaw:
		return witnesses.Values(b.driver.Raw().Input(raw)), nil
	}
	return b.onlyTest(c)
}
