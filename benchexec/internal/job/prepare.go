package job

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"

	"seltzer/benchexec/internal/driver"
	"seltzer/benchexec/internal/finding"
	"seltzer/benchexec/internal/replay"
	"seltzer/benchexec/internal/testcomp"
	"seltzer/fuzz"
	"seltzer/fuzz/goal"
	"seltzer/fuzz/program"
	"seltzer/fuzz/remote"
	"seltzer/fuzz/system/disk"
	"seltzer/fuzz/target"
	"seltzer/fuzz/target/confine"
	"seltzer/llvmpass"
	"seltzer/llvmpass/source"
)

// defaultCampaignBytes holds the faults that need a length of 16 bits to wrap. Inputs grow only as far as pays.
const defaultCampaignBytes = 1 << 17

// FindSolver returns the path of Z3, given its name or path, or nothing for the one that the
// competition's archive ships beside our executable, or else the one on PATH.
func FindSolver(name string) (string, error) {
	if self, err := os.Executable(); err == nil && name == "" {
		if path, err := exec.LookPath(filepath.Join(filepath.Dir(self), "../lib/seltzer/tools/bin/z3")); err == nil {
			return path, nil
		}
	}
	name = cmp.Or(name, "z3")
	path, err := exec.LookPath(name)
	if err != nil {
		return "", fmt.Errorf("%s not found (install the package z3, or give its path with --z3)", name)
	}
	return path, nil
}

// findSolver does without Z3 only if the user asked for neither it nor its search by name.
func (j *job) findSolver() (string, error) {
	if !j.Strategies.HasAny(fuzz.Solve) {
		return "", nil
	}
	path, err := FindSolver(j.Solver)
	switch {
	case err == nil:
		return path, nil
	case strings.HasPrefix(j.Strategy, AllStrategies) && j.Solver == "":
		j.observer.Note("searching without a solver: " + err.Error())
		return "", nil
	default:
		return "", inputError{err}
	}
}

// setUp finds clang and fills the cache. The budget starts anew after that, since runs with a short
// limit would otherwise never get past it.
func (j *job) setUp(ctx context.Context) (*llvmpass.Toolchain, error) {
	toolchain, err := llvmpass.FindToolchain(ctx, j.Clang)
	if err != nil && j.Clang != "" {
		return nil, inputError{err}
	}
	if err != nil || toolchain.Prepared(j.Source.DataModel) {
		return toolchain, err
	}
	j.observer.Observer.Note("building the compiler pass and runtime for clang " + toolchain.Version +
		"; this happens once, and does not count against the limits")
	j.budget.stop()
	err = toolchain.Prepare(ctx, j.Source.DataModel)
	j.startBudget(ctx)
	return toolchain, err
}

func (j *job) compile(ctx context.Context, toolchain *llvmpass.Toolchain) error {
	if err := j.chooseHowToRun(); err != nil {
		return err
	}
	folder, err := j.scratch.Folder("build")
	if err != nil {
		return err
	}
	j.compiler = llvmpass.Driver{Path: toolchain.Clang, Scratch: folder, Source: j.Source}
	if err := j.attachDriver(); err != nil {
		return err
	}
	if j.build, err = toolchain.Compile(j.budget.search, j.Source, folder); err != nil {
		if j.Source.IsProject() {
			return err
		}
		if advice := toolchain.Advice(j.budget.search, j.Source, folder, err); advice != "" {
			return fmt.Errorf("%w\n%s", err, advice)
		}
		return driver.Explain(j.compiler.Source, err)
	}
	if j.IsCampaign() {
		j.budget.stop()
		j.startBudget(ctx)
		j.build.Program.MaxBytes = min(j.build.Program.MaxBytes, int(j.raw))
	}
	nameOf := finding.Namer(j.Task.Files)
	j.executable.Path, j.executable.Arguments = j.build.Path, j.Source.Arguments
	j.outcome.Goals = map[uint32]source.Goal{}
	for number, place := range j.build.Goals {
		if number != program.ErrorGoal && place.File != "" && j.build.Program.Goals[number] != program.None {
			place.File = nameOf(place.File)
			j.outcome.Goals[uint32(number)] = place
		}
	}
	j.outcome.Stats.GoalsTotal = j.build.Program.Branches()
	j.countOnlyReachable()
	j.noteUnsearched()
	j.noteMissingError()

	if folder, err = j.scratch.Folder("replay"); err != nil {
		return err
	}
	config := replay.Config{
		Toolchain: toolchain,
		Source:    j.Source,
		Scratch:   folder,
		Emulator:  j.executable.Emulator,
		Memory:    j.budget.engineMemory(),
		Rights:    j.Rights,
	}
	j.plain = replay.NewProgram(config)
	j.orderMatters = sync.OnceValue(func() bool {
		return j.build.Program.MaxBytes == 0 && !j.Source.IsProject() && j.plain.OrderMatters(j.budget.search)
	})
	config.TestTime = examiningTime(j.TimeLimit)
	j.examining, j.examiner = config, finding.NewExaminer(config, j.Property.Objective, j.Task.Files)
	j.examiner.Scope, j.examiner.Calls = j.Scope, j.calls()
	j.habits = sync.OnceValue(func() testcomp.Habits {
		if j.OwnCode {
			return testcomp.Habits{}
		}
		return testcomp.ReadHabits(j.Task, j.Property.ErrorFunction)
	})
	return nil
}

// attachDriver leaves the driver in the scratch folder until the program has compiled, as the earlier suite may need its own.
func (j *job) attachDriver() (err error) {
	j.Source, j.driver, err = driver.Attach(j.budget.search, j.Request, j.compiler, j.compiler.Scratch)
	if j.driver != nil && !j.driver.Given && !j.IsCampaign() {
		path := filepath.Join(j.Output, driver.FileName)
		if err := driver.CheckReplaceable(path); err != nil {
			return err
		}
		if unfinished, is := errors.AsType[*driver.UnfinishedError](err); is {
			if unfinished.Path = path; j.earlier.hasSuite && disk.Exists(path) {
				unfinished.Path = filepath.Join(j.Output, driver.DraftName)
			}
			return cmp.Or(j.driver.For(j.Output).Save(unfinished.Path), err)
		}
	}
	if err != nil {
		return err
	}
	j.subject, j.raw = finding.NewSubject(j.compiler.Source, j.driver), j.driver.Raw()
	j.subject.Build, j.subject.Limits = j.BuildFlags, j.LimitFlags
	if j.IsCampaign() {
		j.subject.MaxLen = min(cmp.Or(j.Request.MaxLen, max(defaultCampaignBytes, j.Request.LongestSeed)), driver.MaxBytes)
		j.raw = driver.Raw(j.subject.MaxLen)
	}
	j.Property.Objective = j.driver.Adapt(j.Property.Objective)
	j.Source.Wanted = j.Property.Objective.Wanted
	j.outcome.Stats.Program = j.subject.StoredIn(j.Output)
	const lengthBytes = 4
	if j.raw > 0 {
		j.Limits.InputBytes = max(j.Limits.InputBytes, lengthBytes+int(j.raw))
	}
	return nil
}

func (j *job) noteMissingError() {
	if j.Property.Objective != goal.Error || j.build.Program.Goals[program.ErrorGoal] != program.None {
		return
	}
	j.observer.Note(fmt.Sprintf("the program never calls %s(), so there is no error to reach: to look for crashes use --property bugs, "+
		"or mark the error like this:\n    #include <assert.h>\n    void %[1]s(void) { assert(0); }\n    if (bad) %[1]s();", j.Property.ErrorFunction))
}

// chooseHowToRun fills in all of the executable but its path.
func (j *job) chooseHowToRun() error {
	emulator, err := target.Emulator(j.Source.DataModel == llvmpass.ILP32, j.ForceQEMU)
	if err != nil {
		return err
	}
	if emulator != "" {
		j.observer.Note("the program runs under qemu-i386, which is slower than running it natively")
		j.outcome.Stats.Emulated = true
	}
	if missing := confine.Missing(); missing != "" && !j.Rights.Unconfined {
		j.observer.Note(missing)
	}
	// The program gets a folder of its own, so that it cannot change its builds.
	folder, err := j.scratch.Folder("program")
	j.executable = target.Executable{Emulator: emulator, Scratch: folder, Rights: j.Rights}
	return err
}

// executableOf turns one of the further builds into what the engine asks for.
func (j *job) executableOf(build func(context.Context) (string, error)) func(context.Context) (target.Executable, error) {
	return func(ctx context.Context) (target.Executable, error) {
		executable := j.executable
		var err error
		executable.Path, err = build(ctx)
		return executable, err
	}
}

func (j *job) connect() (*remote.Pool, error) {
	bundle, err := j.build.Bundle()
	if err != nil {
		return nil, err
	}
	return remote.Dial(j.budget.search, remote.Config{
		Addresses: j.Clients,
		Keys:      j.Keys,
		Source:    bundle,
		Program:   j.build.Program,
		Local: func() (remote.Target, error) {
			return target.New(j.executable, j.build.Program, j.budget.engineMemory())
		},
		Warn: j.observer.Note,
	})
}
