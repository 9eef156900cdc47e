package benchexec

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"

	"github.com/urfave/cli/v2"

	"seltzer/benchexec/internal/finding"
	"seltzer/llvmpass/project"
	"seltzer/witnesses"
)

// So much of a test fits on a screen.
const (
	listedValues = 256
	listedBytes  = 1024
)

func replayCommand() *cli.Command {
	return &cli.Command{
		Name:  "replay",
		Usage: "run tests and show what happens, debug one, or export tests as C",
		UsageText: "seltzer replay [flags] TASK.yml | PROGRAM.c...  TEST...\nseltzer replay [flags] FINDING...\n" +
			"seltzer replay [flags] TEST... -- PROGRAM [ARGUMENT...]",
		Description: "TEST is an XML file of a suite, a raw file, or a folder of raw files. A finding has the files and the flags that\n" +
			"it was found with, where you give no others. A PROGRAM after -- is one that seltzer cc has built.\n\n" +
			"Examples:\n" +
			"   seltzer replay examples/port.c findings/seltzer-1.xml --debugger gdb\n" +
			"   seltzer replay crashes/ -- ./program -v @@\n" +
			"   seltzer replay examples/port.c --function port_of . --export regression.c",
		Flags: slices.Concat(withOwnDefault(benchFlags()), scopeFlags(), []cli.Flag{
			&cli.StringFlag{Name: "debugger", TakesFile: true, Usage: "stop at the crash, or else in main, in `GDB`"},
			&cli.StringFlag{Name: "export", TakesFile: true, Usage: "write the tests as the C `FILE`; TEST may be a suite or an output folder"},
		}),
		Action: func(c *cli.Context) error {
			program, tests := splitReplay(c.Args().Slice())
			if len(tests) == 0 {
				return usageError(c.Command, errors.New("name a program and then a test"))
			}
			if !c.IsSet("export") {
				return replayAll(c, program, tests)
			}
			if len(tests) > 1 {
				return usageError(c.Command, errors.New("--export takes one test, suite or output folder"))
			}
			return withBench(c, program, tests[0], func(b *bench) error { return b.export(c, c.String("export")) })
		},
	}
}

// splitReplay tells the words of the program from the tests. A project's come last, unless it has no arguments.
func splitReplay(words []string) (program, tests []string) {
	switch at := slices.IndexFunc(words, project.IsExecutable); {
	case at > 0:
		return words[at:], words[:at]
	case at == 0:
		end := 1 + slices.IndexFunc(words, func(word string) bool { return strings.Contains(word, "@@") })
		return words[:max(end, 1)], words[max(end, 1):]
	}
	first := slices.IndexFunc(words, func(word string) bool { return !isSource(word) && !objectName.MatchString(word) })
	if first < 0 && len(words) > 1 || first == 0 && len(words) > 1 && originOf(words[0]).files() == nil {
		first = len(words) - 1 // What is wrong with them is said later.
	}
	if first < 0 {
		return words, nil
	}
	return words[:first], words[first:]
}

// replayOne shows all of one test. earlier is the kind of the finding that it is the test of, or empty.
func (b *bench) replayOne(c *cli.Context, earlier finding.Kind) error {
	values, err := b.onlyTest(c)
	if err != nil {
		return err
	}
	// A silent run shows which build has the fault, and where.
	examiner := b.examiner(c)
	run, err := b.examine(c, examiner, values, earlier)
	if err != nil {
		return err
	}
	out := c.App.Writer
	fmt.Fprint(out, b.describeInputs(values))
	if c.IsSet("debugger") {
		return debug(c, examiner, values, run)
	}
	refused := b.config.Rights.Refusals.List()
	output := &programOutput{to: out}
	if err := examiner.Show(c.Context, run, values, output); err != nil {
		return err
	}
	output.finish()
	fmt.Fprintf(out, "Ending:   the program %s, in a build by %s\n", run.Ending, run.Compiler)
	for _, refusal := range refused {
		fmt.Fprintln(out, "Refused: ", refusal)
	}
	for _, found := range run.Findings {
		fmt.Fprint(out, found, "\n", found.Trace(len(found.Stack)))
	}
	switch {
	case run.Untested != "":
		return errors.New("this replay proves nothing: " + run.Untested)
	case c.Bool("fail-on-crash") && anyFails(run.Findings):
		return cli.Exit("", exitFindings)
	}
	return nil
}

func (b *bench) examine(c *cli.Context, examiner *finding.Examiner, values []witnesses.Value, earlier finding.Kind) (*finding.Run, error) {
	run, err := examiner.Reexamine(c.Context, values, earlier, nil)
	if err != nil {
		return nil, err
	}
	for i, found := range run.Findings {
		run.Findings[i].Known = found.IsAmong(b.known)
	}
	if _, whole := b.bytesOf(values); len(run.Findings) == 0 && b.driver.Raw() > 0 && !whole {
		run.Untested = "the test is not a length and that many bytes, so the code under test is not called"
	}
	return run, nil
}

func (b *bench) onlyTest(c *cli.Context) (values []witnesses.Value, err error) {
	path := b.test
	if !isFile(path) {
		return nil, badInput(fmt.Errorf("%s: file not found", path))
	}
	if !b.single {
		return nil, badInput(fmt.Errorf("%s is not one test (name a file of a suite; validate and --export take whole suites)", path))
	}
	found := false
	err = witnesses.EachCase(c.Context, b.suite, func(test witnesses.Case) (bool, error) {
		values, found = test.Values, !test.Skipped || len(test.Values) > 0
		return false, nil
	})
	if err == nil && !found {
		err = badInput(fmt.Errorf("%s is not a test (seltzer validate says what is wrong with it)", path))
	}
	return values, err
}

func (b *bench) bytesOf(values []witnesses.Value) (data []byte, whole bool) {
	var numbers []uint64
	for _, value := range values {
		numbers = append(numbers, value.Low)
	}
	return b.driver.Raw().Bytes(numbers)
}

func (b *bench) describeInputs(values []witnesses.Value) string {
	var words []string
	if data, whole := b.bytesOf(values); whole {
		text := strconv.QuoteToASCII(string(data[:min(len(data), listedBytes)]))
		if len(data) > listedBytes {
			text += " and more"
		}
		return fmt.Sprintf("Input:    %s, %s\n", counted(int64(len(data)), "byte"), text)
	}
	for _, value := range values[:min(len(values), listedValues)] {
		words = append(words, finding.Spell(value))
	}
	switch {
	case len(values) == 0:
		words = []string{"none"}
	case len(values) > listedValues:
		words = append(words, fmt.Sprint("and ", len(values)-listedValues, " more"))
	}
	return "Inputs:   " + strings.Join(words, ", ") + "\n"
}

func debug(c *cli.Context, examiner *finding.Examiner, values []witnesses.Value, seen *finding.Run) error {
	gdb, err := exec.LookPath(c.String("debugger"))
	if err != nil || !strings.Contains(filepath.Base(gdb), "gdb") {
		return badInput(fmt.Errorf("--debugger: %q is not an installed gdb (on Debian and Ubuntu: apt-get install gdb)", c.String("debugger")))
	}
	// Ctrl-C reaches gdb from the terminal, and is its own to answer.
	signal.Notify(make(chan os.Signal, 1), os.Interrupt)
	terminated, stop := signal.NotifyContext(context.WithoutCancel(c.Context), syscall.SIGTERM)
	defer stop()
	command := exec.CommandContext(terminated, absolute(gdb)[0])
	command.Cancel = func() error { return command.Process.Signal(syscall.SIGTERM) }
	command.Stdin, command.Stdout, command.Stderr = os.Stdin, os.Stdout, os.Stderr
	return examiner.Debug(c.Context, command, values, seen)
}

// programOutput passes on what a program writes, under a heading and without the characters that steer a terminal.
type programOutput struct {
	to   io.Writer
	last byte // zero before the first
}

func (p *programOutput) Write(data []byte) (int, error) {
	var shown []byte
	if p.last == 0 && len(data) > 0 {
		shown = []byte("Output:\n")
	}
	for _, char := range data {
		isC1 := p.last == 0xc2 && char >= 0x80 && char < 0xa0
		if isC1 || char == 0x7f || char < ' ' && !slices.Contains([]byte("\n\t"), char) {
			shown = fmt.Appendf(shown, `\x%02x`, char)
		} else {
			shown = append(shown, char)
		}
		p.last = shown[len(shown)-1]
	}
	_, _ = p.to.Write(shown) // A closed pipe is no reason to disturb the program.
	return len(data), nil
}

func (p *programOutput) finish() {
	if p.last != 0 && p.last != '\n' {
		fmt.Fprintln(p.to)
	}
}
