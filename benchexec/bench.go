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
	"sync"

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
	parts  []part
}

// part is a folder or a zip of the tests that are meant.
type part struct {
	path string
	name string // within an output folder
	// records has the findings among them. With onlyRecords, the other tests there are not meant.
	records     []finding.Record
	onlyRecords bool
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
	paths := c.Args().Slice()
	b := &bench{scratch: scratch, suite: paths[len(paths)-1]}
	if err = b.load(c, paths[:len(paths)-1]); err == nil {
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
	}
	files := filesOf(c, paths)
	if err := stored.recall(c, files); err != nil {
		return badInput(fmt.Errorf("%s: the flags that are stored with it are wrong: %w", b.suite, err))
	}
	settings, err := loadProgram(c, paths)
	if err != nil {
		return err
	}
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
	return os.WriteFile(b.copyOf(c.Args().Get(c.NArg()-1)), converted.Bytes(), 0o600)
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
	b.objective, b.given = settings.Property.Objective, settings.Source.Files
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
	if compilerOf(c) == replay.Clang || settings.Request.Function != "" {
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
	return err
}

// longestString is the most bytes that one string of any test can have.
func (b *bench) longestString(ctx context.Context) (longest int, err error) {
	for _, part := range b.parts {
		err = errors.Join(err, eachTest(ctx, part.path, func(test witnesses.Case) (bool, error) {
			for i, value := range test.Values {
				if value.Low < uint64(len(test.Values)-i) && (i == 0 || b.driver.Raw() == 0) {
					longest = max(longest, int(value.Low))
				}
			}
			return true, nil
		}))
	}
	return longest, err
}

// makeRoom raises the driver's limits, so that it cuts no test.
func (b *bench) makeRoom(c *cli.Context, settings job.Settings, longest int) error {
	limits := b.driver.Request()
	if isShort := func(limit int) bool { return 0 < limit && limit < longest }; (isShort(limits.MaxLen) || isShort(limits.Stdin)) && !b.driver.Given {
		settings.Request.AtLeast = longest
		if err := b.attach(c.Context, settings); err != nil {
			return err
		}
	}
	most := int(b.driver.Raw())
	switch {
	case longest > driver.MaxBytes:
		return badInput(fmt.Errorf("%s: a test has more than the limit of %d bytes", c.Args().Get(c.NArg()-1), driver.MaxBytes))
	case most > 0 && most < longest:
		return badInput(fmt.Errorf("%s takes at most %d bytes, but a test has %d (raise the limit in that file, or leave the file out)",
			b.driver.Path, most, longest))
	}
	return nil
}

// takeSingleTest takes a file that is no zip for one test, and gives it a folder of its own. A test in XML is put
// there. Raw bytes are returned, since their XML depends on the driver.
func (b *bench) takeSingleTest() (raw []byte, isRaw bool, err error) {
	path, extension := b.suite, strings.ToLower(filepath.Ext(b.suite))
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() || extension == ".zip" {
		return nil, false, nil //nolint:nilerr // the reader of suites says what is wrong
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, false, badInput(err)
	}
	defer file.Close()
	head, err := io.ReadAll(io.LimitReader(file, driver.MaxBytes+1))
	if err != nil {
		return nil, false, badInput(err)
	}
	text, _ := textfile.Decode(head)
	isXML := strings.Contains(text, "<testcase") && extension != ".bin" || b.driver.Raw() == 0 && extension == ".xml"
	if !isXML && b.driver.Raw() == 0 && (bytes.HasPrefix(head, []byte("PK")) || isSource(path)) {
		return nil, false, nil
	}
	if b.suite, err = b.scratch.Folder("test"); err != nil {
		return nil, false, err
	}
	if b.single = true; isXML {
		return nil, false, os.Symlink(absolute(path)[0], b.copyOf(path))
	}
	return head, true, nil
}

func (b *bench) copyOf(test string) string {
	return filepath.Join(b.suite, strings.TrimSuffix(filepath.Base(test), filepath.Ext(test))+".xml")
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
