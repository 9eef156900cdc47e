package benchexec

import (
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
	"seltzer/witnesses"
)

// listedValues is as many inputs as fit on a screen.
const listedValues = 256

func replayCommand() *cli.Command {
	return &cli.Command{
		Name:      "replay",
		Usage:     "run one test and show what happens, debug it, or export tests as C",
		UsageText: "seltzer replay [flags] TASK.yml | PROGRAM.c...  TEST",
		Description: "TEST is an XML file of a suite, or a raw file. Name the program with the flags that run had.\n" +
			"With --property memory, overflow or bugs, the build has sanitizers.\n\n" +
			"Examples:\n" +
			"   seltzer replay examples/port.c --function port_of findings/seltzer-1.xml --debugger gdb\n" +
			"   seltzer replay examples/port.c --function port_of . --export regression.c",
		Flags: append(benchFlags(),
			&cli.StringFlag{Name: "debugger", TakesFile: true, Usage: "stop at the crash, or else in main, in `GDB`; this is not confined"},
			&cli.StringFlag{Name: "export", TakesFile: true, Usage: "write the tests as the C `FILE`; TEST may be a suite or an output folder"},
			failOnCrashFlag(),
		),
		Action: func(c *cli.Context) error {
			if c.NArg() < 2 && (c.NArg() < 1 || !c.IsSet("compile-commands")) {
				return usageError(c.Command, errors.New("name a program and then a test"))
			}
			return withBench(c, func(b *bench) error {
				if c.IsSet("export") {
					return b.export(c, c.String("export"))
				}
				return b.replay(c)
			})
		},
	}
}

func failOnCrashFlag() cli.Flag {
	return &cli.BoolFlag{Name: "fail-on-crash", DisableDefaultText: true, Usage: fmt.Sprint("exit with status ", exitFindings, " if there is a finding")}
}

func (b *bench) replay(c *cli.Context) error {
	values, err := b.onlyTest(c)
	if err != nil {
		return err
	}
	examiner := b.examiner(c)
	compiler := examiner.Compilers[0]
	var run *finding.Run
	if len(examiner.Compilers) > 1 || c.IsSet("debugger") {
		// A silent run shows which compiler's build has the fault, and where.
		if run, err = examiner.Examine(c.Context, values, nil); err != nil {
			return err
		}
		compiler = run.Compiler
	}
	out := c.App.Writer
	fmt.Fprint(out, b.describeInputs(values))
	if c.IsSet("debugger") {
		return debug(c, examiner, values, run)
	}
	output := &programOutput{to: out}
	if run, err = examiner.Run(c.Context, compiler, values, output); err != nil {
		return err
	}
	output.finish()
	fmt.Fprintf(out, "Ending:   the program %s, in a build by %s\n", run.Ending, compiler)
	for _, found := range run.Findings {
		fmt.Fprintln(out, found)
	}
	if c.Bool("fail-on-crash") && len(run.Findings) > 0 {
		return cli.Exit("", exitFindings)
	}
	return nil
}

func (b *bench) onlyTest(c *cli.Context) (values []witnesses.Value, err error) {
	path := c.Args().Get(c.NArg() - 1)
	if !isFile(path) {
		return nil, badInput(fmt.Errorf("%s: file not found", path))
	}
	if !b.single {
		return nil, badInput(fmt.Errorf("%s is not one test (name a file of a suite; validate and --export take whole suites)", path))
	}
	found := false
	err = eachTest(c.Context, b.suite, func(test witnesses.Case) (bool, error) {
		values, found = test.Values, !test.Skipped || len(test.Values) > 0
		return false, nil
	})
	if err == nil && !found {
		err = badInput(fmt.Errorf("%s is not a test (seltzer validate says what is wrong with it)", path))
	}
	return values, err
}

func (b *bench) describeInputs(values []witnesses.Value) string {
	var words []string
	var numbers []uint64
	for _, value := range values {
		numbers = append(numbers, value.Low)
	}
	if data, whole := b.driver.Raw().Bytes(numbers); whole {
		return fmt.Sprintf("Input:    %s, %s\n", counted(int64(len(data)), "byte"), strconv.QuoteToASCII(string(data)))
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
	command, err := examiner.Debugger(c.Context, absolute(gdb)[0], values, seen)
	if err != nil {
		return err
	}
	command.Stdin, command.Stdout, command.Stderr = os.Stdin, os.Stdout, os.Stderr
	if err := command.Start(); err != nil {
		return err
	}
	// Ctrl-C reaches gdb from the terminal, and is its own to answer.
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM)
	go func() {
		for received := range signals {
			if received == syscall.SIGTERM {
				_ = command.Process.Signal(received) // It may have ended.
			}
		}
	}()
	return command.Wait()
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
