package replay

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"seltzer/fuzz/goal"
	"seltzer/fuzz/input"
	"seltzer/llvmpass"
	"seltzer/witnesses"
)

// ResultFormat changes when a field of Result is removed or changes its meaning.
const ResultFormat = 1

// Result is what a suite does on a plain build. It is the output of `seltzer validate --json`.
type Result struct {
	FormatVersion int                `json:"format_version"`
	Compiler      Compiler           `json:"compiler"`
	DataModel     llvmpass.DataModel `json:"data_model"`

	// Tests counts the tests that ran, of which some crashed or timed out. Skipped ones did not run.
	Tests    int `json:"tests"`
	Crashed  int `json:"tests_crashed"`
	TimedOut int `json:"tests_timed_out"`
	Skipped  int `json:"tests_skipped"`

	GoalsTotal   int `json:"goals_total"`
	GoalsCovered int `json:"goals_covered"`
	// GoalsCoveredCleanly is TestCov's count. It leaves out the tests that end where TestCov saves no
	// coverage, and allows for a program that takes a part of the test from standard input.
	GoalsCoveredCleanly int `json:"goals_covered_cleanly"`
	// Coverage is the covered share, from 0 to 1. A program without branches needs just one test.
	Coverage float64 `json:"coverage"`

	ErrorReached bool `json:"error_reached"`
	// ErrorTest is the first test that reaches the error.
	ErrorTest string `json:"error_test,omitempty"`
	// ErrorMissedByTestCov says that the error is reached, but only by tests that are too long for
	// TestCov or that miss it on standard input.
	ErrorMissedByTestCov bool `json:"error_missed_by_testcov,omitempty"`

	// Undefined names what the program uses and nothing defines. Here it gives 0, but TestCov cannot link such a program.
	Undefined []string `json:"undefined,omitempty"`
	// RefusedByTestCov says why TestCov would measure nothing at all.
	RefusedByTestCov string `json:"refused_by_testcov,omitempty"`

	Problems []witnesses.Problem `json:"problems"`
}

// Validate replays a suite, given as a folder or a zip. A suite that cannot be read at all is
// witnesses.ErrBadSuite, and a program that does not build is an *llvmpass.ProgramError.
func (p *Program) Validate(ctx context.Context, suite string, compiler Compiler) (*Result, error) {
	result := &Result{FormatVersion: ResultFormat, Compiler: compiler, DataModel: p.config.Source.DataModel}
	covered, cleanly := map[uint32]bool{}, map[uint32]bool{}
	confirmed := false
	var err error
	result.Problems, err = p.replaySuite(ctx, suite, compiler, false, func(name string, ran, underTestCov *outcome) {
		switch {
		case ran == nil:
			result.Skipped++
			return
		case ran.ending == crashed:
			result.Crashed++
		case ran.ending == timedOut:
			result.TimedOut++
		}
		result.Tests++
		for _, goal := range ran.goals {
			covered[goal] = true
		}
		for _, goal := range underTestCov.goals {
			cleanly[goal] = cleanly[goal] || underTestCov.clean() && !ran.overfillsTestCov()
		}
		confirmed = confirmed || underTestCov.reachesError && !ran.overfillsTestCov()
		if ran.reachesError && !result.ErrorReached {
			result.ErrorReached, result.ErrorTest = true, name
		}
	})
	if err != nil {
		return nil, err
	}
	result.ErrorMissedByTestCov = result.ErrorReached && !confirmed
	plain := p.builds[variant{compiler, countGoals}].build
	if result.Undefined = plain.undefined; plain.undefined != nil {
		result.RefusedByTestCov = fmt.Sprintf("the program does not link, since nothing defines %.100s", strings.Join(plain.undefined, ", "))
	} else if !hasMetadata(suite) {
		result.RefusedByTestCov = "the suite has no usable " + witnesses.MetadataName
	}
	for _, goal := range plain.kept {
		result.GoalsTotal++
		if covered[goal] {
			result.GoalsCovered++
		}
		if cleanly[goal] {
			result.GoalsCoveredCleanly++
		}
	}
	if result.Coverage = float64(min(result.Tests, 1)); result.GoalsTotal > 0 {
		result.Coverage = float64(result.GoalsCovered) / float64(result.GoalsTotal)
	}
	return result, nil
}

func hasMetadata(suite string) bool {
	reader, err := witnesses.OpenSuite(suite)
	if err != nil {
		return false
	}
	defer reader.Close()
	return reader.Metadata != nil
}

// Import replays any tool's suite to learn the types of its values, and returns its tests with
// their goals, cut to the values that are read. It also takes the tests that validators would skip.
// When ctx ends, it returns the error with the tests so far.
func (p *Program) Import(ctx context.Context, suite string) ([]goal.Test, []witnesses.Problem, error) {
	var tests []goal.Test
	problems, err := p.replaySuite(ctx, suite, Clang, true, func(_ string, ran, _ *outcome) {
		tests = append(tests, ran.test())
	})
	return tests, problems, err
}

// replaySuite visits each test with its outcome here and under TestCov. Both are nil for a test that it
// skipped. For an import it skips none, and does not ask how TestCov's standard input changes a test.
func (p *Program) replaySuite(
	ctx context.Context, suite string, compiler Compiler, importing bool, visit func(name string, ran, underTestCov *outcome),
) ([]witnesses.Problem, error) {
	reader, err := witnesses.OpenSuite(suite)
	if err != nil {
		return nil, err
	}
	defer reader.Close()
	defer context.AfterFunc(ctx, func() { _ = reader.Close() })()
	plain, err := p.runner(ctx, compiler, countGoals)
	if err != nil {
		return nil, err
	}
	defer plain.close()
	var feeder *stdinFeeder
	if !importing && mayReadStdin(plain.units) {
		if feeder, err = newStdinFeeder(p.config, plain.build); err != nil {
			return nil, err
		}
		defer feeder.close()
	}
	p.checkMetadata(reader)
	for {
		test, err := reader.Next()
		if errors.Is(err, io.EOF) {
			return append([]witnesses.Problem{}, reader.Problems...), nil
		}
		var ran *outcome
		if err == nil && (importing || !test.Skipped) {
			ran, err = plain.run(ctx, request{values: test.Values})
		}
		underTestCov := ran
		if ran != nil && feeder != nil {
			underTestCov, err = feeder.run(ctx, test.Values)
		}
		if err = cmp.Or(ctx.Err(), err); err != nil {
			return nil, err
		}
		if ran != nil {
			p.checkOutcome(reader, test, ran)
			checkStdin(reader, test, ran, underTestCov)
		}
		visit(test.Name, ran, underTestCov)
	}
}

func (p *Program) checkMetadata(reader *witnesses.Reader) {
	program := p.config.Source
	if stated := reader.Metadata["architecture"]; stated != "" &&
		strings.Contains(stated, "32") != (program.DataModel == llvmpass.ILP32) {
		reader.Report(witnesses.MetadataName, "the suite is for %.20q, but was replayed as %s", stated, program.DataModel)
	}
	hash, err := witnesses.HashFile(program.Files[0])
	// Older suites give a SHA-1 hash.
	if stated := reader.Metadata["programhash"]; err == nil && len(stated) == len(hash) && !strings.EqualFold(stated, hash) {
		reader.Report(witnesses.MetadataName, "the suite is for another program, or another version of %s", program.Files[0])
	}
}

func (p *Program) checkOutcome(reader *witnesses.Reader, test witnesses.Case, ran *outcome) {
	for i, read := range ran.reads {
		if kind := input.Kind(read.Kind); !test.Values[read.Value].Fits(kind) {
			reader.Report(test.Name, "misread: input %d does not fit the %d bits that are read", i+1, 8*kind.Size())
			break
		}
	}
	if ran.misread {
		reader.Report(test.Name, "misread: input %d is read as an integer but is none, so the test ends there",
			len(ran.reads)+1)
	}
	if ran.ending == crashed {
		reader.Report(test.Name, "it dies of a signal, so TestCov drops its coverage")
	}
	if ran.ending == timedOut {
		reader.Report(test.Name, "it runs longer than %v, so TestCov drops its coverage", p.config.TestTime)
	}
	if ran.ending == exited && !ran.saved {
		reader.Report(test.Name, "it ends by _exit(), or by an abort that is not spelled `abort();`, so TestCov drops its coverage")
	}
	if ran.overfillsTestCov() {
		reader.Report(test.Name, "it reads more than %d inputs, for which TestCov has no memory", MostTestCovInputs)
	}
	if test.CoversError && !ran.reachesError {
		reader.Report(test.Name, "it claims to reach the error, but does not")
	}
}
