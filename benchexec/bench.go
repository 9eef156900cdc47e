package benchexec

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"sync"

	"github.com/urfave/cli/v2"

	"seltzer/benchexec/internal/driver"
	"seltzer/benchexec/internal/finding"
	"seltzer/benchexec/internal/job"
	"seltzer/benchexec/internal/replay"
	"seltzer/benchexec/internal/task"
	"seltzer/fuzz/goal"
	"seltzer/fuzz/target"
	"seltzer/fuzz/target/confine"
	"seltzer/llvmpass"
	"seltzer/llvmpass/project"
	"seltzer/witnesses"
)

// bench is a program made ready for tests that exist already. validate and replay share it.
type bench struct {
	config    replay.Config
	objective goal.Objective
	scope     finding.Scope
	known     []finding.Finding
	given     []string // the user's files
	driver    *driver.Driver
	scratch   *job.Scratch
	// suite is the path of the tests. A single test has been put into a folder of its own.
	suite  string
	single bool
	parts  []part
	// test is the path that the user gave for them.
	test string
}

func benchFlags() []cli.Flag {
	return slices.Concat(programFlags(), ownCodeFlags(), []cli.Flag{
		&cli.StringFlag{Name: "cc", Value: string(replay.Clang),
			Usage: "build with `COMPILER`: clang or gcc; if unset, sanitizers try gcc first"},
		durationFlag(limitHeading, "test-time-limit", replay.DefaultTestTime, "CPU `TIME` of one test"),
		sizeFlag(limitHeading, "memory-limit", 2_000_000_000, "`SIZE` of the memory of one test"),
	})
}

func compilerOf(c *cli.Context) replay.Compiler {
	return replay.Compiler(strings.ToLower(c.String("cc")))
}

// withBench reads a program and its tests, does the work, and gives its error the right exit status.
func withBench(c *cli.Context, program []string, tests string, work func(*bench) error) error {
	if compiler := compilerOf(c); compiler != replay.Clang && compiler != replay.GCC {
		return badInput(fmt.Errorf("--cc is %q, but must be clang or gcc (--clang chooses which clang)", c.String("cc")))
	}
	scratch, err := job.NewScratch()
	if err != nil {
		return err
	}
	defer scratch.Remove()
	b := &bench{scratch: scratch, suite: tests, test: tests}
	if err = b.load(c, program); err == nil {
		err = work(b)
	}
	switch {
	case job.IsBadInput(err):
		return badInput(err)
	case err != nil && c.Err() != nil:
		return errors.New("interrupted")
	}
	return err
}

// load makes the program ready as it was when the tests were stored, and with room for the longest of them.
func (b *bench) load(c *cli.Context, paths []string) error {
	stored := originOf(b.suite)
	if len(paths) == 0 && !c.IsSet("compile-commands") {
		paths = stored.files()
	} else if command := stored.files(); len(paths) == 1 && len(command) > 1 && project.IsExecutable(paths[0]) && project.IsExecutable(command[0]) {
		paths = append(slices.Clip(paths), command[1:]...)
	}
	load, files := loadProgram, filesOf(c, paths)
	if len(paths) > 0 && project.IsExecutable(paths[0]) && c.Command.Name == "replay" {
		load, files = loadProject, paths[:1]
	}
	if err := stored.recall(c, files); err != nil {
		return badInput(fmt.Errorf("%s: the flags that are stored with it are wrong: %w", b.suite, err))
	}
	settings, err := load(c, paths)
	if err != nil {
		return err
	}
	stored.adapt(c, &settings.Request)
	if err := b.configure(c, settings); err != nil {
		return err
	}
	raw, isRaw, err := b.takeSingleTest()
	if err != nil {
		return err
	}
	present := finding.NewSubject(settings.Source, b.driver)
	present.Files = files
	b.parts = stored.partsFor(present, b.suite)
	longest := len(raw)
	if !isRaw && b.driver != nil {
		if longest, err = b.longestString(c.Context); err != nil {
			return err
		}
	}
	if err := b.makeRoom(c, settings, longest); err != nil || !isRaw {
		return err
	}
	var converted bytes.Buffer
	if err := witnesses.WriteTest(&converted, goal.Test{Input: b.driver.Raw().Input(raw)}); err != nil {
		return err
	}
	return os.WriteFile(b.copyOf(b.test), converted.Bytes(), 0o600)
}

// filesOf returns the program's files, and its task file if it has one. loadProgram says what is wrong with them.
func filesOf(c *cli.Context, paths []string) []string {
	build, _ := readBuild(c, paths)
	if loaded, err := task.Load(build.sources...); err == nil {
		return slices.Concat(loaded.Files, build.sources)
	}
	return build.sources
}

func (b *bench) configure(c *cli.Context, settings job.Settings) (err error) {
	b.objective, b.scope, b.known, b.given = settings.Property.Objective, settings.Scope, settings.Known, settings.Source.Files
	b.config = replay.Config{
		Scratch: b.scratch.Path, Rights: settings.Rights,
		Memory: sizeOf(c, "memory-limit"), TestTime: durationOf(c, "test-time-limit"),
	}
	if c.Command.Name == "replay" {
		b.config.Rights.Refusals = new(confine.Refusals)
	}
	if settings.Source.Strict {
		// Only the pass knows which undefined symbols can be reached, and run goes by that.
		b.config.CheckUndefined = sync.OnceValue(func() error {
			toolchain, err := llvmpass.FindToolchain(c.Context, settings.Clang)
			if err == nil {
				_, err = toolchain.Compile(c.Context, b.config.Source, b.scratch.Path)
			}
			return err
		})
	}
	if compilerOf(c) == replay.Clang || settings.Request.Function != "" || settings.Source.IsProject() {
		if b.config.Toolchain, err = llvmpass.FindToolchain(c.Context, settings.Clang); err != nil {
			return err
		}
	}
	if err := b.attach(c.Context, settings); err != nil {
		return err
	}
	if missing := confine.Missing(); missing != "" && !settings.Rights.Unconfined {
		fmt.Fprintln(c.App.ErrWriter, "seltzer:", missing)
	}
	b.config.Emulator, err = target.Emulator(settings.Source.DataModel == llvmpass.ILP32, settings.ForceQEMU)
	if b.config.Emulator != "" {
		fmt.Fprintln(c.App.ErrWriter, "seltzer: running the program under qemu-i386")
	}
	return err
}

func (b *bench) attach(ctx context.Context, settings job.Settings) (err error) {
	compiler := llvmpass.Driver{Path: string(replay.GCC), GCC: true, Scratch: b.scratch.Path, Source: settings.Source}
	if b.config.Toolchain != nil {
		compiler.Path, compiler.GCC = b.config.Toolchain.Clang, false
	}
	b.config.Source, b.driver, err = driver.Attach(ctx, settings.Request, compiler, b.scratch.Path)
	b.objective = b.driver.Adapt(b.objective)
	b.config.Source.Wanted = b.objective.Wanted
	return err
}

func (b *bench) examiner(c *cli.Context) *finding.Examiner {
	examiner := finding.NewExaminer(b.config, b.objective, b.given)
	if b.driver != nil {
		examiner.Calls = b.driver.Calls
	}
	if examiner.Scope = b.scope; c.IsSet("cc") && !b.config.Source.IsProject() {
		examiner.Compilers = []replay.Compiler{compilerOf(c)}
	}
	return examiner
}
