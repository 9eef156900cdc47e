package benchexec

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/urfave/cli/v2"

	"seltzer/benchexec/internal/job"
	"seltzer/benchexec/internal/report"
	"seltzer/fuzz/goal"
	"seltzer/fuzz/target"
	"seltzer/fuzz/target/confine"
	"seltzer/llvmpass"
	"seltzer/witnesses"
	"seltzer/witnesses/replay"
)

func validateCommand() *cli.Command {
	return &cli.Command{
		Name:      "validate",
		Usage:     "replay any tool's test suite on a plain build",
		UsageText: "seltzer validate [flags] TASK.yml | PROGRAM.c...  SUITE",
		Description: "SUITE is a folder or a zip. Reports the branch coverage, whether the error is reached, and each\n" +
			"file that Test-Comp's validators would skip or misread.\n\n" +
			"Example:\n   seltzer validate examples/quickstart.yml test-suite.zip --cc gcc",
		Flags: append(programFlags(),
			&cli.StringFlag{Name: "cc", Value: string(replay.Clang), Usage: "build with `COMPILER`: clang or gcc"},
			&cli.BoolFlag{Name: "json", DisableDefaultText: true, Usage: "print the result as JSON"},
			durationFlag(limitHeading, "test-time-limit", replay.DefaultTestTime, "CPU `TIME` of one test"),
			sizeFlag(limitHeading, "memory-limit", 2_000_000_000, "`SIZE` of the memory of one test"),
		),
		Action: validate,
	}
}

func validate(c *cli.Context) error {
	paths := c.Args().Slice()
	if len(paths) < 2 {
		return usageError(c.Command, errors.New("name a task and then a suite"))
	}
	compiler := replay.Compiler(strings.ToLower(c.String("cc")))
	if compiler != replay.Clang && compiler != replay.GCC {
		return badInput(fmt.Errorf("--cc is %q, but must be clang or gcc (--clang chooses which clang)", c.String("cc")))
	}
	config, err := replayConfig(c, paths[:len(paths)-1], compiler)
	if err != nil {
		return err
	}
	scratch, err := job.NewScratch()
	if err != nil {
		return err
	}
	defer scratch.Remove()
	config.Scratch = scratch.Path

	result, err := replay.NewProgram(config).Validate(c.Context, paths[len(paths)-1], compiler)
	_, badProgram := errors.AsType[*llvmpass.ProgramError](err)
	switch {
	case badProgram || errors.Is(err, witnesses.ErrBadSuite):
		return badInput(err)
	case err != nil && c.Err() != nil:
		return errors.New("interrupted")
	case err != nil:
		return err
	case c.Bool("json"):
		encoder := json.NewEncoder(c.App.Writer)
		encoder.SetIndent("", "  ")
		return encoder.Encode(result)
	}
	_, err = io.WriteString(c.App.Writer, describeValidation(result, config.Source.Wanted.Coverage()))
	return err
}

func replayConfig(c *cli.Context, files []string, compiler replay.Compiler) (replay.Config, error) {
	settings, err := loadProgram(c, files)
	if err != nil {
		return replay.Config{}, err
	}
	config := replay.Config{
		Source: settings.Source, Unconfined: settings.Unconfined,
		Memory: sizeOf(c, "memory-limit"), TestTime: durationOf(c, "test-time-limit"),
	}
	if compiler == replay.Clang {
		if config.Toolchain, err = llvmpass.FindToolchain(c.Context, settings.Clang); err != nil {
			return config, err
		}
	}
	if missing := confine.Missing(); missing != "" && !config.Unconfined {
		fmt.Fprintln(c.App.ErrWriter, "seltzer:", missing)
	}
	config.Emulator, err = target.Emulator(config.Source.DataModel == llvmpass.ILP32, settings.ForceQEMU)
	if config.Emulator != "" {
		fmt.Fprintln(c.App.ErrWriter, "seltzer: running the program under qemu-i386")
	}
	return config, err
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
