package benchexec

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/urfave/cli/v2"

	"seltzer/benchexec/internal/driver"
	"seltzer/benchexec/internal/job"
	"seltzer/benchexec/internal/task"
	"seltzer/benchexec/internal/testcomp"
	"seltzer/fuzz"
	"seltzer/fuzz/goal"
	"seltzer/fuzz/target/confine"
	"seltzer/llvmpass"
)

// loadProgram reads a task, or C files, and applies programFlags and ownCodeFlags to it. It fills in the
// settings' Request, Task, Property, Source, OwnCode, Clang, ForceQEMU and Rights.
func loadProgram(c *cli.Context, paths []string) (job.Settings, error) {
	build, err := readBuild(c, paths)
	if err != nil {
		return job.Settings{}, badInput(err)
	}
	loaded, err := task.Load(build.sources...)
	if err != nil {
		return job.Settings{}, badInput(err)
	}
	model := loaded.DataModel
	if c.IsSet("data-model") {
		if model, err = llvmpass.ParseDataModel(c.String("data-model")); err != nil {
			return job.Settings{}, badInput(fmt.Errorf("--data-model: %w", err))
		}
	}
	rights, err := readRights(c)
	if err != nil {
		return job.Settings{}, err
	}
	settings := job.Settings{
		Request: driverRequest(c),
		Task:    loaded,
		Source: llvmpass.Source{
			Files:     loaded.Files,
			Includes:  c.StringSlice("include"),
			Defines:   c.StringSlice("define"),
			Libraries: c.StringSlice("library"),
			DataModel: model,
		},
		Clang:     c.String("clang"),
		ForceQEMU: c.Bool("qemu"),
		Rights:    rights,
	}
	if err := build.apply(c, &settings.Source); err != nil {
		return settings, badInput(err)
	}
	return settings, chooseDefaults(c, &settings)
}

// chooseDefaults tells a task from own code, and sets the property and all else that depends on that.
func chooseDefaults(c *cli.Context, settings *job.Settings) error {
	src, name := &settings.Source, c.String("property")
	// The competition hands a tool the C file and a property's file, and some of its programs read no input.
	asInCompetition := strings.EqualFold(filepath.Ext(name), ".prp") && !driver.IsNeeded(settings.Request, *src)
	settings.OwnCode = src.HasCXX() || !task.IsDefinition(settings.Task.Path) && !asInCompetition && !driver.ReadsValues(*src)
	settings.Request.OwnCode, src.Strict = settings.OwnCode, settings.OwnCode
	settings.Rights = settings.Rights.Reading(sharedLibraries(*src)...)
	if settings.OwnCode {
		settings.Rights.Refusals = new(confine.Refusals)
	} else {
		src.ExistingFile, settings.Rights.Direct = testcomp.ExistingFile, true
	}
	if !c.IsSet("property") && settings.OwnCode && c.Command.Name != "validate" {
		name = string(task.Bugs)
	}
	property, err := task.LoadProperty(name)
	if err != nil {
		return badInput(err)
	}
	settings.Property = settings.Task.Adapt(property)
	if objective := property.Objective; src.HasCXX() && (objective == goal.Error || objective == goal.Statements || c.Command.Name == "validate") {
		return badInput(fmt.Errorf("%s: validate, and the properties error and statements, take only C (try seltzer replay, or --property bugs)", src.Name()))
	}
	return readScope(c, settings)
}

// sharedLibraries lists those beside what the program is linked with, which may need each other.
func sharedLibraries(src llvmpass.Source) (paths []string) {
	folders := slices.Clone(src.LibraryFolders)
	for _, object := range src.Objects {
		folders = append(folders, filepath.Dir(object))
	}
	for _, folder := range folders {
		files, _ := os.ReadDir(folder)
		for _, file := range files {
			if objectName.MatchString(file.Name()) && strings.Contains(file.Name(), ".so") {
				paths = append(paths, filepath.Join(folder, file.Name()))
			}
		}
	}
	return paths
}

// readSearchFlags checks searchFlags and puts them into the settings.
func readSearchFlags(c *cli.Context, settings *job.Settings) error {
	var err error
	if settings.Strategy, settings.Strategies, err = parseStrategy(c.StringSlice("strategy")); err != nil {
		return badInput(err)
	}
	settings.Repeatable = c.Bool("repeatable")
	settings.Solver = c.String("z3")
	settings.TimeLimit, settings.WallTimeLimit = durationOf(c, "time-limit"), durationOf(c, "wall-time-limit")
	settings.MaxExecutions = c.Int64("max-executions")
	settings.Limits = limitsOf(c, "max-")
	settings.Optimizer = fuzz.Optimizer{Limits: limitsOf(c, "optimizer-"), Time: durationOf(c, "optimizer-time")}
	settings.MemoryLimit, err = memoryLimitOf(c)
	return err
}

func memoryLimitOf(c *cli.Context) (int64, error) {
	limit := sizeOf(c, "memory-limit")
	if limit < minMemory {
		return 0, badInput(fmt.Errorf("--memory-limit is %d bytes, but must be at least %dMB (give a unit, as in 2GB)",
			limit, minMemory/1_000_000))
	}
	return limit, nil
}

// parseStrategy returns the clean spelling of the values of --strategy, and the searches that they name.
func parseStrategy(values []string) (string, fuzz.Strategies, error) {
	groups := map[string]fuzz.Strategies{job.AllStrategies: fuzz.All, "mutate": fuzz.Mutate, "solve": fuzz.Solve}
	text := strings.ToLower(strings.Join(strings.Fields(strings.Join(values, ",")), ""))
	if len(values) == 0 {
		text = job.AllStrategies
	}
	var chosen, leftOut fuzz.Strategies
	for word := range strings.SplitSeq(text, ",") {
		name, leaves := strings.CutPrefix(word, "-")
		switch search := fuzz.SearchNamed(name); {
		case leaves && search != 0:
			leftOut |= search
		case !leaves && search|groups[name] != 0:
			chosen |= search | groups[name]
		default:
			return "", 0, fmt.Errorf("unknown strategy %q (give auto, or a comma list of %s; -NAME leaves a search out)",
				word, strings.Join(fuzz.SearchNames(), ", "))
		}
	}
	if chosen == 0 {
		chosen, text = fuzz.All, job.AllStrategies+","+text
	}
	if chosen&^leftOut == 0 {
		return "", 0, fmt.Errorf("--strategy %s leaves no search (name one that stays)", text)
	}
	return text, chosen &^ leftOut, nil
}

// mostSeeds keeps a slip in a range from planning runs without end.
const mostSeeds = 1000

// readSeeds returns those of --seed, each once and in rising order.
func readSeeds(c *cli.Context) (seeds []uint64, err error) {
	if !c.IsSet("seed") {
		return []uint64{0}, nil
	}
	for word := range strings.SplitSeq(strings.Join(c.StringSlice("seed"), ","), ",") {
		from, to, isRange := strings.Cut(word, "-")
		first, err := strconv.ParseUint(strings.TrimSpace(from), 0, 64)
		last := first
		if isRange && err == nil {
			last, err = strconv.ParseUint(strings.TrimSpace(to), 0, 64)
		}
		if err != nil || last < first {
			return nil, badInput(fmt.Errorf("--seed: %q is not a number from 0 up, nor a range such as 1-5", word))
		}
		if last-first >= uint64(mostSeeds-len(seeds)) {
			return nil, badInput(fmt.Errorf("--seed names more than the limit of %d seeds", mostSeeds))
		}
		for offset := range last - first + 1 {
			seeds = append(seeds, first+offset)
		}
	}
	slices.Sort(seeds)
	return slices.Compact(seeds), nil
}
