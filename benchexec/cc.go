package benchexec

import (
	"context"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"github.com/urfave/cli/v2"

	"seltzer/llvmpass"
	"seltzer/llvmpass/project"
)

// clangVariable names the clang that seltzer cc calls, since all its flags are clang's.
const clangVariable = "SELTZER_CLANG"

// compilerCommands are listed for the help. compilerCall takes their words before cli would.
func compilerCommands() []*cli.Command {
	return []*cli.Command{
		{Name: "cc", Usage: `stand in for the C compiler in a project's build: CC="seltzer cc"`},
		{Name: "c++", Usage: `stand in for the C++ compiler: CXX="seltzer c++"`},
	}
}

// compilerCall reads a command line such as `seltzer cc ...`, or `seltzer-cc ...` through a link.
func compilerCall(arguments []string) (words []string, isCXX, isCall bool) {
	for _, command := range compilerCommands() {
		switch {
		case strings.HasSuffix(filepath.Base(arguments[0]), "seltzer-"+command.Name):
			return arguments[1:], command.Name != "cc", true
		case len(arguments) > 1 && arguments[1] == command.Name:
			return arguments[2:], command.Name != "cc", true
		}
	}
	return nil, false, false
}

func compile(ctx context.Context, words []string, isCXX bool) error {
	toolchain, err := llvmpass.FindToolchain(ctx, os.Getenv(clangVariable))
	if err != nil {
		return err
	}
	scratch, err := os.MkdirTemp("", "seltzer-cc-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(scratch)
	err = project.Compiler{Clang: toolchain.Clang, CXX: isCXX, Matters: llvmpass.MattersToUnit, Scratch: scratch}.Run(ctx, words)
	if exit, said := errors.AsType[*exec.ExitError](err); said {
		return cli.Exit("", max(exit.ExitCode(), exitFailed))
	}
	return err
}
