package benchexec

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"seltzer/benchexec/internal/driver"
	"seltzer/benchexec/internal/finding"
	"seltzer/benchexec/internal/job"
	"seltzer/benchexec/internal/replay"
	"seltzer/benchexec/internal/task"
	"seltzer/fuzz/goal"
	"seltzer/fuzz/system/textfile"
	"seltzer/fuzz/target"
	"seltzer/fuzz/target/confine"
	"seltzer/llvmpass"
	"seltzer/witnesses"
)

// bench is a program made ready for tests that exist already. validate and replay share it.
type bench struct {
	config    replay.Config
	objective goal.Objective
	given     []string // the user's files
	driver    *driver.Driver
	scratch   *job.Scratch
	// suite is the path of the tests. A single test has been put into a folder of its own.
	suite  string
	single bool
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

// withBench reads a command's program and tests, does the work, and gives its error the right exit status.
func withBench(c *cli.Context, work func(*bench) error) error {
	if compiler := compilerOf(c); compiler != replay.Clang && compiler != replay.GCC {
		return badInput(fmt.Errorf("--cc is %q, but must be clang or gcc (--clang chooses which clang)", c.String("cc")))
	}
	scratch, err := job.NewScratch()
	if err != nil {
		return err
	}
	defer scratch.Remove()
	b, paths := &bench{scratch: scratch}, c.Args().Slice()
	if err = b.loadProgram(c, paths[:len(paths)-1]); err == nil {
		err = b.loadTests(paths[len(paths)-1])
	}
	if err == nil {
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

func (b *bench) loadProgram(c *cli.Context, files []string) error {
	settings, err := loadProgram(c, files)
	if err != nil {
		return err
	}
	b.objective, b.given = settings.Property.Objective, settings.Source.Files
	b.config = replay.Config{
		Scratch: b.scratch.Path, Rights: settings.Rights,
		Memory: sizeOf(c, "memory-limit"), TestTime: durationOf(c, "test-time-limit"),
	}
	compiler := llvmpass.Driver{Path: string(replay.GCC), GCC: true, Scratch: b.scratch.Path, Source: settings.Source}
	if compilerOf(c) == replay.Clang || settings.Request.Function != "" {
		if b.config.Toolchain, err = llvmpass.FindToolchain(c.Context, settings.Clang); err != nil {
			return err
		}
		compiler.Path, compiler.GCC = b.config.Toolchain.Clang, false
	}
	if b.config.Source, b.driver, err = driver.Attach(c.Context, settings.Request, compiler, b.scratch.Path); err != nil {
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

// loadTests takes a file that is no zip for one test: in XML, or as raw bytes where the program takes those.
func (b *bench) loadTests(path string) error {
	b.suite = path
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() || strings.EqualFold(filepath.Ext(path), ".zip") {
		return nil //nolint:nilerr // the reader of suites says what is wrong
	}
	file, err := os.Open(path)
	if err != nil {
		return badInput(err)
	}
	defer file.Close()
	head, err := io.ReadAll(io.LimitReader(file, driver.MaxBytes))
	if err != nil {
		return badInput(err)
	}
	text, _ := textfile.Decode(head)
	isXML := strings.Contains(text, "<testcase") || b.driver.Raw() == 0 && strings.EqualFold(filepath.Ext(path), ".xml")
	if !isXML && b.driver.Raw() == 0 && (bytes.HasPrefix(head, []byte("PK")) || isSource(path)) {
		return nil
	}
	if b.suite, err = b.scratch.Folder("test"); err != nil {
		return err
	}
	b.single = true
	copied := filepath.Join(b.suite, strings.TrimSuffix(filepath.Base(path), filepath.Ext(path))+".xml")
	if isXML {
		return os.Symlink(absolute(path)[0], copied)
	}
	var converted bytes.Buffer
	if err := witnesses.WriteTest(&converted, goal.Test{Input: b.driver.Raw().Input(head)}); err != nil {
		return err
	}
	return os.WriteFile(copied, converted.Bytes(), 0o600)
}

func isSource(path string) bool { return task.IsProgram(path) || task.IsDefinition(path) }

func (b *bench) examiner(c *cli.Context) *finding.Examiner {
	examiner := finding.NewExaminer(b.config, b.objective, b.given)
	if c.IsSet("cc") {
		examiner.Compilers = []replay.Compiler{compilerOf(c)}
	}
	return examiner
}

// eachTest visits the tests of a suite until visit returns false.
func eachTest(ctx context.Context, suite string, visit func(witnesses.Case) (more bool, err error)) error {
	reader, err := witnesses.OpenSuite(suite)
	if err != nil {
		return err
	}
	defer reader.Close()
	// Closing it ends the reading of a huge test.
	defer context.AfterFunc(ctx, func() { _ = reader.Close() })()
	for more := true; more && err == nil; {
		var test witnesses.Case
		if test, err = reader.Next(); errors.Is(err, io.EOF) {
			return nil
		} else if err == nil {
			more, err = visit(test)
		}
	}
	return err
}
