package benchexec

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"time"

	"github.com/urfave/cli/v2"

	"seltzer/benchexec/internal/job"
	"seltzer/benchexec/internal/sweep"
	"seltzer/benchexec/internal/task"
	"seltzer/fuzz/remote"
)

// With no property named, a run that has covered every branch seeks faults for this part of its limit, so that
// a first try on a small function is short.
const (
	patienceDivisor = 20
	leastPatience   = 3 * time.Second
)

func runCommand() *cli.Command {
	return &cli.Command{
		Name:      "run",
		Usage:     "write a test suite for one task or program",
		UsageText: "seltzer run [flags] TASK.yml | PROGRAM.c... | PROGRAM.cc...",
		Description: "Leaves test-suite/, test-suite.zip and stats.json in the output folder. Ctrl-C finishes the suite.\n\n" +
			"Examples:\n" +
			"   seltzer run examples/quickstart.yml\n" +
			"   seltzer run examples/port.c --function port_of\n" +
			"   seltzer run examples/checksum.yml --property error --time-limit 30s --output out",
		Flags: slices.Concat(withOwnDefault(programFlags()), ownCodeFlags(), searchFlags(), seedFlags(), scopeFlags(), outputFlags(), []cli.Flag{
			&cli.StringFlag{Name: "resume", TakesFile: true,
				Usage: "start from the tests of an earlier `SUITE`, a folder or a zip"},
			&cli.BoolFlag{Name: "report", DisableDefaultText: true,
				Usage: "also write report.html, which shows each branch in the source"},
			&cli.BoolFlag{Name: sweep.AccountFlag, Hidden: true},
			jobsFlag(),
			&cli.StringSliceFlag{Category: budgetHeading, Name: "client",
				Usage: "run batches on the client at `HOST:PORT`, which shares " + remote.TokenVariable},
		}),
		Action: func(c *cli.Context) error {
			settings, err := runSettings(c)
			if err != nil {
				return err
			}
			return runJob(c, settings)
		},
	}
}

func jobsFlag() cli.Flag { return countFlag(budgetHeading, "jobs", 1, maxJobs, "search on `N` cores") }

func seedFlags() []cli.Flag {
	return []cli.Flag{
		&cli.StringSliceFlag{Category: inputHeading, Name: "corpus", TakesFile: true, KeepSpace: true, Usage: "start from the raw files in `DIR`"},
		&cli.StringSliceFlag{Category: inputHeading, Name: "dict", TakesFile: true, KeepSpace: true,
			Usage: "use the words of `FILE`, a dictionary for AFL or libFuzzer"},
	}
}

func outputFlags() []cli.Flag {
	return []cli.Flag{
		&cli.StringFlag{Name: "lcov", TakesFile: true, Usage: "also write the coverage to `FILE`, for genhtml"},
		&cli.StringFlag{Name: "output", Aliases: []string{"o"}, Value: ".", TakesFile: true, Usage: "write the results into `DIR`"},
		&cli.BoolFlag{Name: "quiet", DisableDefaultText: true, Usage: "print only errors"},
		&cli.BoolFlag{Name: "json", DisableDefaultText: true, Usage: "at the end, print the run's figures as one line of JSON"},
	}
}

func runJob(c *cli.Context, settings job.Settings) error {
	out, notes := c.App.Writer, c.App.ErrWriter
	if c.Bool("quiet") {
		out, notes = io.Discard, io.Discard
	}
	display := newDisplay(out, notes, settings, replayWords(c))
	outcome, err := job.Run(c.Context, settings, display)
	display.close()
	if _, untested := errors.AsType[job.UntestedError](err); outcome != nil && (err == nil || untested && outcome.Stats.Executions > 0) {
		display.summarize(outcome)
	}
	if outcome != nil && c.Bool("json") {
		stats := outcome.Stats
		stats.Coverage = nil // BenchExec keeps only so much of the output.
		err = cmp.Or(err, json.NewEncoder(c.App.Writer).Encode(stats))
	}
	if job.IsBadInput(err) {
		return badInput(err)
	}
	if err == nil && settings.FailOnCrash && anyFails(outcome.Stats.Findings) {
		return cli.Exit("", exitFindings)
	}
	return err
}

// readRunFlags reads those that run and fuzz share, but for the program's.
func readRunFlags(c *cli.Context, settings *job.Settings) error {
	if err := readSearchFlags(c, settings); err != nil {
		return err
	}
	seeds, err := readSeeds(c)
	switch {
	case err != nil:
		return err
	case len(seeds) > 1:
		return badInput(errors.New("--seed names several seeds, but a run has one (seltzer sweep runs a task with each)"))
	case c.String("output") == "":
		return badInput(errors.New("--output is empty (name a folder)"))
	}
	settings.Seed, settings.Output, settings.Jobs, settings.LCOV = seeds[0], c.String("output"), c.Int("jobs"), c.String("lcov")
	if err := readSeedFlags(c, settings); err != nil {
		return badInput(err)
	}
	return nil
}

func runSettings(c *cli.Context) (job.Settings, error) {
	settings, err := loadProgram(c, c.Args().Slice())
	if err == nil {
		err = readRunFlags(c, &settings)
	}
	if err != nil {
		return settings, err
	}
	if settings.OwnCode && !c.IsSet("property") {
		settings.Patience = max(leastPatience, settings.TimeLimit/patienceDivisor)
	}
	settings.BuildFlags, settings.Resume, settings.Clients = buildFlagsOf(c), c.String("resume"), c.StringSlice("client")
	if c.Bool("report") {
		settings.Report = runPage(c, settings)
	}
	if c.Bool(sweep.AccountFlag) {
		settings.Account = runAccount(c, settings)
	}
	switch {
	case c.IsSet("resume") && !isFile(settings.Resume):
		err = fmt.Errorf("--resume: %q not found (name a suite's folder or zip)", settings.Resume)
	case len(settings.Clients) > 0:
		settings.Keys, err = remote.KeysFromEnvironment()
	}
	if err != nil {
		return settings, badInput(err)
	}
	return settings, nil
}

func readSeedFlags(c *cli.Context, settings *job.Settings) error {
	for _, path := range c.StringSlice("dict") {
		words, err := task.ReadDictionary(path)
		if err != nil {
			return err
		}
		settings.Dictionary = append(settings.Dictionary, words...)
	}
	settings.SeedFolders = c.StringSlice("corpus")
	for _, folder := range settings.SeedFolders {
		if info, err := os.Stat(folder); err != nil || !info.IsDir() {
			return fmt.Errorf("%s: no such folder (name one that has a file for each seed)", folder)
		}
	}
	return nil
}

// replayWords is the command that replays a test of this run, but for the test.
func replayWords(c *cli.Context) []string {
	if c.Command.Name == "fuzz" { // The finding knows its program.
		return append([]string{"seltzer", "replay"}, givenFlags(c, machineFlags())...)
	}
	return slices.Concat([]string{"seltzer", "replay"}, c.Args().Slice(), givenFlags(c, append(programFlags(), ownCodeFlags()...)))
}
