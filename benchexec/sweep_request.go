package benchexec

import (
	"cmp"
	"errors"
	"flag"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"seltzer/benchexec/internal/job"
	"seltzer/benchexec/internal/sweep"
	"seltzer/benchexec/internal/task"
	"seltzer/llvmpass"
)

// sweepRequest is what the command line of `sweep` asks for.
type sweepRequest struct {
	plan     *sweep.Plan
	settings sweep.Settings
	runner   sweep.Runner
}

// readSweepRequest checks the flags here, so that a slip fails once and not in every task.
func readSweepRequest(c *cli.Context) (sweepRequest, error) {
	var search job.Settings
	if err := readSearchFlags(c, &search); err != nil {
		return sweepRequest{}, err
	}
	// Left to itself, a run would choose the property by the kind of its program.
	if err := c.Set("property", cmp.Or(c.String("property"), string(task.CoverBranches))); err != nil {
		return sweepRequest{}, err
	}
	property, err := task.LoadProperty(c.String("property"))
	if err != nil {
		return sweepRequest{}, badInput(err)
	}
	newPlan := sweep.NewPlan
	if c.Bool("test-comp") {
		newPlan = sweep.NewTestCompPlan
	}
	plan, err := newPlan(c.Context, c.Args().Slice(), property)
	switch {
	case errors.Is(err, sweep.ErrInterrupted):
		return sweepRequest{}, err
	case err != nil:
		return sweepRequest{}, badInput(err)
	case len(plan.Tasks) == 0 && plan.Outside > 0:
		return sweepRequest{}, badInput(errors.New("no task is in one of Test-Comp's sets (name the folder c of sv-benchmarks, or sets in it)"))
	case len(plan.Tasks) == 0 && plan.Skipped > 0:
		return sweepRequest{}, badInput(fmt.Errorf("no task lists the property %s (choose another with --property)", property.Kind))
	case len(plan.Tasks) == 0:
		return sweepRequest{}, badInput(errors.New("no task found (a folder is searched for .yml files; the patterns of a set are relative to it)"))
	}
	// One spelling for each value, so that settings differ only where their meaning does.
	if c.IsSet("data-model") {
		model, err := llvmpass.ParseDataModel(c.String("data-model"))
		if err != nil {
			return sweepRequest{}, badInput(fmt.Errorf("--data-model: %w", err))
		}
		plan.DataModels = []llvmpass.DataModel{model}
		if err := c.Set("data-model", string(model)); err != nil {
			return sweepRequest{}, err
		}
	}
	if err := c.Set("strategy", search.Strategy); err != nil {
		return sweepRequest{}, err
	}
	build, err := sweep.Digest(sweep.Self)
	if err != nil {
		return sweepRequest{}, err
	}

	program := anchorPaths(givenFlags(c, programFlags()), property)
	run := slices.Concat(program, anchorPaths(givenFlags(c, searchFlags()), property))
	settings := sweep.Settings{
		Seltzer: job.Version, Build: build, Property: propertyName(property), SeekError: property.SeeksError(),
		TimeLimitSeconds: search.TimeLimit.Seconds(), MemoryLimitBytes: search.MemoryLimit, Flags: otherSettings(run),
	}
	runner := sweep.Runner{
		Executable: sweep.Self, RunFlags: run, Clang: c.String("clang"), DataModels: plan.DataModels,
		ValidateFlags: append(program, "--memory-limit="+c.String("memory-limit")),
		Includes:      absolute(c.StringSlice("include")...), Defines: c.StringSlice("define"), Libraries: c.StringSlice("library"),
	}
	if clang := settings.Flags["clang"]; clang != nil {
		runner.Clang = clang[0]
	}
	// The program may ask for an allowed file by its relative name, so that stays as it is, also on Slurm.
	if c.IsSet("allow-read") {
		runner.Readable, runner.Folder = absolute(c.StringSlice("allow-read")...), absolute(".")[0]
		settings.Flags["allow-read"] = runner.Readable
	}
	if c.Bool("report") {
		runner.RunFlags = append(runner.RunFlags, "--report")
	}
	return sweepRequest{plan, settings, runner}, nil
}

func propertyName(property task.Property) string {
	if property.ErrorFunction != task.DefaultErrorFunction {
		return fmt.Sprintf("%s (%s)", property.Kind, property.ErrorFunction)
	}
	return string(property.Kind)
}

// anchorPaths makes the paths in flags absolute, so that they mean the same in any folder.
func anchorPaths(flags []string, property task.Property) []string {
	for i, word := range flags {
		name, value, _ := strings.Cut(word, "=")
		isPath := name == "--include" ||
			name == "--property" && property.Path != "" ||
			(name == "--clang" || name == "--z3") && strings.Contains(value, "/")
		if absolute, err := filepath.Abs(value); isPath && err == nil {
			flags[i] = name + "=" + absolute
		}
	}
	return flags
}

// otherSettings returns the flags that have no field in sweep.Settings and are not at their defaults.
func otherSettings(flags []string) map[string][]string {
	unset := flag.NewFlagSet("defaults", flag.ContinueOnError)
	for _, known := range slices.Concat(programFlags(), searchFlags()) {
		_ = known.Apply(unset) // It fails only on a value from the environment, which these do not read.
	}
	settings := map[string][]string{}
	for _, word := range flags {
		name, value, _ := strings.Cut(strings.TrimPrefix(word, "--"), "=")
		hasField := name == "property" || name == "time-limit" || name == "memory-limit"
		if !hasField && value != unset.Lookup(name).DefValue {
			settings[name] = append(settings[name], value)
		}
	}
	return settings
}
