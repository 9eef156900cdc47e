package benchexec

import (
	"cmp"
	"errors"
	"flag"
	"fmt"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"seltzer/benchexec/internal/job"
	"seltzer/benchexec/internal/report"
	"seltzer/benchexec/internal/sweep"
	"seltzer/benchexec/internal/task"
	"seltzer/fuzz"
	"seltzer/llvmpass"
)

// sweepRequest is what the command line of `sweep` asks for.
type sweepRequest struct {
	plan     *sweep.Plan
	settings sweep.Settings
	runner   sweep.Runner
	notes    []string
}

// Unless the user says otherwise, a run ends after this many times its CPU time, however busy the machine is.
const wallTimeFactor = 10

// readSweepRequest checks the flags here, so that a slip fails once and not in every task.
func readSweepRequest(c *cli.Context) (r sweepRequest, err error) {
	var search job.Settings
	if err := readSearchFlags(c, &search); err != nil {
		return r, err
	}
	seeds, err := readSeeds(c)
	if err != nil {
		return r, err
	}
	if c.IsSet("suites") && len(seeds) > 1 {
		return r, badInput(errors.New("--suites holds one run of each task (start the sweep once for each folder, each time with another --seed)"))
	}
	losses, err := readLosses(c)
	if err != nil {
		return r, badInput(err)
	}
	// Left to itself, a run would choose the property by the kind of its program.
	if err := c.Set("property", cmp.Or(c.String("property"), string(task.CoverBranches))); err != nil {
		return r, err
	}
	property, err := task.LoadProperty(c.String("property"))
	if err == nil {
		r.plan, err = planTasks(c, property, losses)
	}
	if err == nil {
		r.plan.Repeat(seeds)
		err = r.configure(c, property, search)
	}
	if err != nil && !errors.Is(err, sweep.ErrInterrupted) {
		err = badInput(err)
	}
	return r, err
}

// configure gives each value one spelling, so that settings differ only where their meaning does.
func (r *sweepRequest) configure(c *cli.Context, property task.Property, search job.Settings) error {
	if c.IsSet("data-model") {
		model, err := llvmpass.ParseDataModel(c.String("data-model"))
		if err != nil {
			return fmt.Errorf("--data-model: %w", err)
		}
		r.plan.DataModels = []llvmpass.DataModel{model}
		if err := c.Set("data-model", string(model)); err != nil {
			return err
		}
	}
	build, err := sweep.Digest(sweep.Self)
	if err != nil {
		return err
	}
	program := anchorPaths(givenFlags(c, programFlags()), property)
	r.settings = sweep.Settings{
		Seltzer: job.Version, Build: build, Property: propertyName(property), SeekError: property.SeeksError(), Flags: otherSettings(program),
	}
	r.runner = sweep.Runner{
		Executable: sweep.Self, Clang: c.String("clang"), DataModels: r.plan.DataModels,
		ValidateFlags: append(slices.Clone(program), "--memory-limit="+c.String("memory-limit")),
		Includes:      absolute(c.StringSlice("include")...), Defines: c.StringSlice("define"), Libraries: c.StringSlice("library"),
		ListsSource: c.Bool("report"), WritePage: report.WriteRunPage,
	}
	if c.IsSet("suites") {
		r.settings.Tool = cmp.Or(c.String("tool"), "another tool")
	} else if err := r.configureRuns(c, program, property, search); err != nil {
		return err
	}
	if clang := r.settings.Flags["clang"]; clang != nil {
		r.runner.Clang = clang[0]
	}
	// The program may ask for an allowed file by its relative name, so that stays as it is, also on Slurm.
	if c.IsSet("allow-read") {
		r.runner.Readable, r.runner.Folder = absolute(c.StringSlice("allow-read")...), absolute(".")[0]
		r.settings.Flags["allow-read"] = r.runner.Readable
	}
	return nil
}

// configureRuns decides once whether there is a solver, so that no run goes without one that others have.
func (r *sweepRequest) configureRuns(c *cli.Context, program []string, property task.Property, search job.Settings) error {
	flags := slices.DeleteFunc(searchFlags(), func(f cli.Flag) bool { return f.Names()[0] == "seed" || f.Names()[0] == "strategy" })
	run := slices.Concat(program, anchorPaths(givenFlags(c, flags), property))
	r.settings.TimeLimitSeconds, r.settings.MemoryLimitBytes, r.settings.Flags = search.TimeLimit.Seconds(), search.MemoryLimit, otherSettings(run)
	if search.Strategy != job.AllStrategies {
		r.settings.Flags["strategy"] = []string{search.Strategy}
	}
	r.runner.WallTime = cmp.Or(search.WallTimeLimit, wallTimeFactor*search.TimeLimit)
	run = append(run, "--strategy="+search.Strategy, fmt.Sprint("--wall-time-limit=", r.runner.WallTime))
	r.runner.RunFlags = run
	if !search.Strategies.HasAny(fuzz.Solve) || c.Bool("list") {
		return nil
	}
	path, version, err := sweep.FindSolver(c.Context, search.Solver)
	switch {
	case err == nil:
		// One that PATH has may lie elsewhere on another node.
		if onPath, _ := exec.LookPath(filepath.Base(path)); onPath == path && !strings.Contains(search.Solver, "/") {
			r.runner.Solver = filepath.Base(path)
		} else {
			r.runner.Solver = absolute(path)[0]
		}
		r.settings.Solver, r.runner.RunFlags = version, append(r.runner.RunFlags, "--z3="+r.runner.Solver)
	case search.Solver == "" && strings.HasPrefix(search.Strategy, job.AllStrategies):
		r.settings.Solver, r.runner.RunFlags = sweep.NoSolver, append(r.runner.RunFlags, "--strategy=-solve,-rounds")
		r.notes = append(r.notes, "All runs go without a solver: "+err.Error())
	default:
		return err
	}
	return nil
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
