package benchexec

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/urfave/cli/v2"

	"seltzer/benchexec/internal/finding"
	"seltzer/benchexec/internal/replay"
	"seltzer/benchexec/internal/report"
	"seltzer/fuzz/goal"
	"seltzer/witnesses"
)

func validateCommand() *cli.Command {
	return &cli.Command{
		Name:      "validate",
		Usage:     "replay any tool's test suite on a plain build",
		UsageText: "seltzer validate [flags] TASK.yml | PROGRAM.c...  SUITE",
		Description: "SUITE is a folder, a zip or one test. Reports the coverage, whether the error is reached or a sanitizer\n" +
			"sees a fault, and each file that Test-Comp's validators would skip or misread.\n\n" +
			"Example:\n   seltzer validate examples/quickstart.yml test-suite.zip --cc gcc",
		Flags: append(benchFlags(), &cli.BoolFlag{Name: "json", DisableDefaultText: true, Usage: "print the result as JSON"}),
		Action: func(c *cli.Context) error {
			if c.NArg() < 2 && (c.NArg() < 1 || !c.IsSet("compile-commands")) {
				return usageError(c.Command, errors.New("name a task and then a suite"))
			}
			return withBench(c, c.Args().Slice()[:c.NArg()-1], c.Args().Get(c.NArg()-1), func(b *bench) error { return b.validate(c) })
		},
	}
}

// validation adds to a replay what the sanitizers saw, where the property asks for them.
type validation struct {
	*replay.Result
	Verdict  string            `json:"verdict,omitempty"`
	Findings []finding.Finding `json:"findings,omitzero"`
}

func (b *bench) validate(c *cli.Context) (err error) {
	var result validation
	if result.Result, err = replay.NewProgram(b.config).Validate(c.Context, b.suite, compilerOf(c)); err != nil {
		return err
	}
	if b.single {
		result.Problems = slices.DeleteFunc(result.Problems, func(p witnesses.Problem) bool { return p.File == witnesses.MetadataName })
		if result.Undefined == nil {
			result.RefusedByTestCov = ""
		}
	}
	if b.objective.Proof == goal.Sanitizer {
		if err := b.sanitize(c, &result); err != nil {
			return err
		}
	}
	if c.Bool("json") {
		encoder := json.NewEncoder(c.App.Writer)
		encoder.SetIndent("", "  ")
		return encoder.Encode(result)
	}
	text := describeValidation(result.Result, b.config.Source.Wanted.Coverage())
	for _, found := range result.Findings {
		text += fmt.Sprintf("%s [%s]\n", found, printable(found.Test))
	}
	_, err = io.WriteString(c.App.Writer, text)
	return err
}

// sanitize makes the error of a result a fault that a sanitizer confirms.
func (b *bench) sanitize(c *cli.Context, result *validation) error {
	examiner := b.examiner(c)
	result.ErrorReached, result.ErrorTest, result.ErrorMissedByTestCov, result.Findings = false, "", false, []finding.Finding{}
	return witnesses.EachCase(c.Context, b.suite, func(test witnesses.Case) (bool, error) {
		if test.Skipped {
			return true, nil
		}
		run, err := examiner.Examine(c.Context, test.Values, nil)
		if errors.Is(err, finding.ErrSanitizerFails) {
			result.Problems = append(result.Problems, witnesses.Problem{File: test.Name, Message: err.Error()})
			return true, nil
		}
		if err != nil {
			return false, err
		}
		if len(run.Findings) == 0 && run.Refused != nil {
			result.Problems = append(result.Problems, witnesses.Problem{File: test.Name, Message: run.Untested})
		}
		for _, found := range slices.DeleteFunc(run.Findings, func(f finding.Finding) bool { return !f.IsSure() }) {
			if found.Test = test.Name; !slices.ContainsFunc(result.Findings, found.Same) {
				result.Findings = append(result.Findings, found)
			}
			result.ErrorReached, result.ErrorTest = true, cmp.Or(result.ErrorTest, test.Name)
		}
		if result.ErrorReached && b.objective.FirstHit {
			result.Verdict, _ = result.Findings[0].Kind.Violation()
		}
		return result.Verdict == "", nil
	})
}

func describeValidation(result *replay.Result, kind goal.Kind) string {
	var text strings.Builder
	for _, problem := range result.Problems {
		fmt.Fprintf(&text, "%s: %s\n", printable(problem.File), printable(problem.Message))
	}
	fmt.Fprintf(&text, "Tests:    %d ran on a plain %s build by %s; %d crashed, %d timed out, %d skipped\n",
		result.Tests, result.DataModel, result.Compiler, result.Crashed, result.TimedOut, result.Skipped)
	share := report.Percent(min(result.Tests, 1), 1)
	if result.GoalsTotal > 0 {
		share = report.Percent(result.GoalsCovered, result.GoalsTotal)
	}
	fmt.Fprintf(&text, "%s: %d of %d (%s)", report.Capital(kind.Plural()), result.GoalsCovered, result.GoalsTotal, share)
	if result.GoalsCoveredCleanly < result.GoalsCovered {
		fmt.Fprintf(&text, "; TestCov would count %d", result.GoalsCoveredCleanly)
	}
	if result.RefusedByTestCov != "" {
		fmt.Fprintf(&text, "\nTestCov:  would measure nothing, as %s", printable(result.RefusedByTestCov))
	}
	if result.ErrorReached {
		fmt.Fprintf(&text, "\nError:    reached by %s\n", printable(result.ErrorTest))
	} else {
		text.WriteString("\nError:    not reached\n")
	}
	return text.String()
}

// printable quotes text from a suite if it could steer a terminal or pass for another line.
func printable(text string) string {
	if strings.ContainsFunc(text, func(r rune) bool { return !strconv.IsPrint(r) }) {
		return strconv.Quote(text)
	}
	return text
}
