package benchexec

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"seltzer/benchexec/internal/driver"
	"seltzer/benchexec/internal/job"
	"seltzer/benchexec/internal/task"
	"seltzer/fuzz/goal"
	"seltzer/fuzz/target/confine"
	"seltzer/llvmpass"
	"seltzer/llvmpass/project"
)

func fuzzCommand() *cli.Command {
	return &cli.Command{
		Name:      "fuzz",
		Usage:     "search a program or a harness that seltzer cc has built",
		UsageText: "seltzer fuzz [flags] -- PROGRAM [ARGUMENT...]",
		Description: "An argument @@ stands for the input file. Without one, the input is standard input, or the argument of a harness.\n" +
			"Leaves corpus/, findings/, stats.json and report.html in the output folder, and goes on from what is there.\n" +
			"Several runs may share that folder. Ctrl-C ends the run.\n\n" +
			"Example:\n" +
			"   CC=\"seltzer cc\" make\n" +
			"   seltzer fuzz --corpus seeds -o out -- ./program -v @@",
		Flags: slices.Concat(projectFlags(), scopeFlags(), outputFlags(), []cli.Flag{
			&cli.StringFlag{Name: "property", Value: string(task.Bugs), Usage: "the `GOAL`: bugs, or branches or conditions for coverage alone"},
		}),
		Action: func(c *cli.Context) error {
			settings, err := campaignSettings(c)
			if err != nil {
				return err
			}
			settings.Report = runPage(c, settings)
			return runJob(c, settings)
		},
	}
}

func reduceCommand() *cli.Command {
	return &cli.Command{
		Name:        "reduce",
		Usage:       "copy the files of a corpus that add coverage",
		UsageText:   "seltzer reduce --corpus DIR -o DIR [flags] -- PROGRAM [ARGUMENT...]",
		Description: "Example:\n   seltzer reduce --corpus out/corpus -o small -- ./program -v @@",
		Flags: append(projectFlags(),
			&cli.StringFlag{Name: "output", Aliases: []string{"o"}, TakesFile: true, Usage: "copy into `DIR`, which must be new or empty"},
			&cli.StringFlag{Name: "property", Value: string(task.CoverConditions), Usage: "the `GOALS` that must stay covered: branches or conditions"}),
		Action: reduce,
	}
}

func reduce(c *cli.Context) error {
	if present, _ := os.ReadDir(c.String("output")); !c.IsSet("corpus") || !c.IsSet("output") || len(present) > 0 {
		return usageError(c.Command, errors.New("name the corpus with --corpus, and a new or empty folder with --output"))
	}
	settings, err := campaignSettings(c)
	if err != nil {
		return err
	}
	if settings.Property.Objective.SeeksBugs() {
		return usageError(c.Command, errors.New("--property must be branches or conditions"))
	}
	display := newDisplay(c.App.Writer, c.App.ErrWriter, settings, nil)
	kept, all, err := job.Reduce(c.Context, settings, display)
	if display.close(); job.IsBadInput(err) {
		return badInput(err)
	} else if err == nil {
		display.printf("Kept %d of %s in %s\n", kept, counted(int64(all), "file"), printable(settings.Output))
	}
	return err
}

// projectFlags are those of run that still apply once a project's own build has said how to compile it.
func projectFlags() []cli.Flag {
	maxLen := countFlag(inputHeading, "max-len", 0, driver.MaxBytes, "at most `N` bytes in an input")
	maxLen.(*cli.Int64Flag).DefaultText = "131072, or the longest seed"
	flags := slices.Concat(machineFlags(), searchFlags(), seedFlags(), []cli.Flag{maxLen, jobsFlag()})
	for i, flag := range flags {
		if flag.Names()[0] == "time-limit" {
			limit := durationFlag(budgetHeading, "time-limit", job.Unlimited, "CPU `TIME` of all processes, once the program is compiled")
			limit.DefaultText, flags[i] = "until Ctrl-C", limit
		}
	}
	return slices.DeleteFunc(flags, func(flag cli.Flag) bool { return flag.Names()[0] == "repeatable" })
}

func campaignSettings(c *cli.Context) (job.Settings, error) {
	if c.NArg() == 0 {
		return job.Settings{}, usageError(c.Command, errors.New("name the program, after --"))
	}
	settings, err := loadProject(c, c.Args().Slice())
	if err == nil {
		err = readRunFlags(c, &settings)
	}
	return settings, err
}

// loadProject is loadProgram for a program that seltzer cc has built, with its arguments.
func loadProject(c *cli.Context, command []string) (settings job.Settings, err error) {
	built, err := project.Collect(command[0])
	if err != nil {
		return settings, badInput(err)
	}
	settings = job.Settings{
		Task: &task.Task{Path: command[0], Files: command[:1]}, OwnCode: true, Clang: c.String("clang"), ForceQEMU: c.Bool("qemu"),
		Request: driver.Request{MaxLen: c.Int("max-len"), OwnCode: true},
		Source:  llvmpass.Source{Project: built, Arguments: command, DataModel: llvmpass.LP64, Strict: true},
	}
	if built.ILP32 {
		settings.Source.DataModel = llvmpass.ILP32
	}
	if settings.Rights, err = readRights(c); err != nil {
		return settings, err
	}
	settings.Rights = settings.Rights.Reading(slices.Concat(built.Libraries, namedFiles(command[1:]))...)
	settings.Rights.Refusals = new(confine.Refusals)
	name := c.String("property")
	if !c.IsSet("property") && c.Command.Name == "replay" {
		name = string(task.Bugs)
	}
	if settings.Property, err = task.LoadProperty(name); err != nil {
		return settings, badInput(err)
	}
	if objective := settings.Property.Objective; objective.FirstHit || objective == goal.Statements {
		return settings, badInput(fmt.Errorf("--property %s is for source files (give bugs, branches or conditions, or use seltzer run)", name))
	}
	return settings, readScope(c, &settings)
}

// namedFiles returns those that the arguments name, also as the value of an option. The user has handed them to the program.
func namedFiles(arguments []string) (files []string) {
	for _, argument := range arguments {
		_, value, _ := strings.Cut(argument, "=")
		for _, path := range []string{argument, value} {
			if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() {
				files = append(files, path)
			}
		}
	}
	return files
}
