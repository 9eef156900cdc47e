// Package benchexec is Seltzer's command line: its commands, their flags, and what they print.
package benchexec

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"regexp"
	"slices"
	"syscall"
	"time"

	"github.com/urfave/cli/v2"

	"seltzer/benchexec/internal/job"
)

// The exit statuses.
const (
	exitDone     = 0
	exitFailed   = 1
	exitBadInput = 2
	exitFindings = 3 // only with --fail-on-crash
)

// patience is how long further signals are ignored after the first, because programs such as
// timeout send two. After that, a signal ends the process at once.
const patience = 3 * time.Second

func commands() []*cli.Command {
	return slices.Concat([]*cli.Command{runCommand(), fuzzCommand()}, compilerCommands(), []*cli.Command{
		doctorCommand(),
		replayCommand(),
		reduceCommand(),
		validateCommand(),
		sweepCommand(),
		reportCommand(),
		clientCommand(),
		completionCommand(),
	})
}

// Main runs a command line, whose first word is the program's name, and returns the exit status.
// Ctrl-C and SIGTERM end the command's context, which asks it to finish.
func Main(arguments []string) int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(ctx, func() { time.AfterFunc(patience, stop) })
	// A reader that goes away, such as head, must not cost the run its suite.
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE)

	err := execute(ctx, newApp(), arguments)
	if err == nil {
		return exitDone
	}
	if message := err.Error(); message != "" {
		fmt.Fprintln(os.Stderr, "seltzer:", message)
	}
	if status, ok := errors.AsType[cli.ExitCoder](err); ok {
		return status.ExitCode()
	}
	return exitFailed
}

func execute(ctx context.Context, app *cli.App, arguments []string) error {
	if words, isCXX, isCall := compilerCall(arguments); isCall {
		return compile(ctx, words, isCXX)
	}
	words := arguments[1:]
	if isFizzerCommand(words) {
		var err error
		if words, err = fromFizzer(words); err != nil {
			return badInput(err)
		}
	}
	if len(words) > 0 {
		if command := app.Command(words[0]); command != nil {
			ordered, err := flagsFirst(command.Flags, words[1:])
			if err != nil {
				return usageError(command, err)
			}
			words = append([]string{command.Name}, ordered...)
		}
	}
	return app.RunContext(ctx, append([]string{app.Name}, words...))
}

// repeatedNames matches where cli's help spells a repeatable flag twice, which makes its lines too wide.
var repeatedNames = regexp.MustCompile(` \[ .* \](\t.*)`)

func init() {
	describe := cli.FlagStringer
	cli.FlagStringer = func(flag cli.Flag) string {
		return repeatedNames.ReplaceAllString(describe(flag), "$1 (repeatable)")
	}
}

func newApp() *cli.App {
	app := &cli.App{
		Name:    "seltzer",
		Usage:   "write tests and find bugs for C and C++",
		Version: job.Version,
		Description: "Example:\n   seltzer run examples/quickstart.yml\n\n" +
			"'seltzer COMMAND --help' gives the flags of a command, and an example.",
		UsageText:                 "seltzer COMMAND [flags] [files]",
		Commands:                  commands(),
		Action:                    noCommand,
		DisableSliceFlagSeparator: true, // -D 'PAIR=1,2' is one value
		ExitErrHandler:            func(*cli.Context, error) {},
		OnUsageError: func(_ *cli.Context, err error, _ bool) error {
			return badInput(fmt.Errorf("%w (flags follow the command; see seltzer --help)", err))
		},
	}
	for _, command := range app.Commands {
		command.HideHelpCommand = true
		command.OnUsageError = func(_ *cli.Context, err error, _ bool) error { return usageError(command, err) }
	}
	help := &cli.Command{Name: "help", Hidden: true, Action: func(c *cli.Context) error {
		if !c.Args().Present() {
			return cli.ShowAppHelp(c)
		}
		if _, _, isCall := compilerCall([]string{app.Name, c.Args().First()}); isCall {
			return cli.ShowCommandHelp(c.Lineage()[1], c.Args().First())
		}
		return execute(c.Context, newApp(), []string{app.Name, c.Args().First(), "--help"})
	}}
	app.Commands = append(app.Commands, help)
	app.Flags = []cli.Flag{cli.HelpFlag}
	return app
}

func noCommand(c *cli.Context) error {
	word := c.Args().First()
	if word == "" {
		if err := cli.ShowAppHelp(c); err != nil {
			return err
		}
		return cli.Exit("", exitBadInput)
	}
	if _, err := os.Stat(word); err == nil {
		return badInput(fmt.Errorf("%s is a file, not a command (try: seltzer run %s)", word, word))
	}
	return badInput(fmt.Errorf("unknown command %q (see seltzer --help)", word))
}

// badInput marks an error as the fault of the command line or of a file that it names.
func badInput(err error) error { return cli.Exit(err, exitBadInput) }

func usageError(command *cli.Command, err error) error {
	return badInput(fmt.Errorf("%w (see seltzer %s --help)", err, command.Name))
}
