package benchexec

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"github.com/urfave/cli/v2"

	"seltzer/benchexec/internal/job"
	"seltzer/benchexec/internal/task"
	"seltzer/fuzz/target"
	"seltzer/fuzz/target/confine"
	"seltzer/llvmpass"
)

// probeProgram needs a header and libc, as real programs do.
const probeProgram = "#include <stdlib.h>\nint main(void) { exit(0); }\n"

func doctorCommand() *cli.Command {
	return &cli.Command{
		Name:      "doctor",
		Usage:     "check this machine, fill the cache, and say what to install",
		UsageText: "seltzer doctor [flags]",
		Description: "Exits with 0 if only optional parts are missing.\n\n" +
			"Example:\n   seltzer doctor --clang clang-19",
		Flags:  []cli.Flag{clangFlag(), solverFlag()},
		Action: doctor,
	}
}

func doctor(c *cli.Context) error {
	if c.Args().Present() {
		return usageError(c.Command, errors.New("doctor takes no files"))
	}
	ready := true
	// without says what is lost without an optional part, and is empty for a required one.
	report := func(part, without, found string, err error) {
		state := "ok"
		switch {
		case err != nil && without == "":
			state, found, ready = "MISSING", err.Error(), false
		case err != nil:
			state, found = "optional", without+": "+err.Error()
		}
		_, _ = fmt.Fprintf(c.App.Writer, "%-9s%-13s%s\n", state, part, strings.TrimSpace(found))
	}

	toolchain, err := llvmpass.FindToolchain(c.Context, c.String("clang"))
	if err != nil {
		report("clang", "", "", err)
	} else {
		report("clang", "", toolchain.Clang+", version "+toolchain.Version, nil)
		if !toolchain.Prepared(llvmpass.LP64) {
			_, _ = fmt.Fprintln(c.App.ErrWriter, "seltzer: building the compiler pass and runtimes; this happens once")
		}
		found, err := checkModel(c.Context, toolchain, llvmpass.LP64)
		report("LP64", "", found, err)
		if err == nil {
			found, err = checkModel(c.Context, toolchain, llvmpass.ILP32)
			report("ILP32", "32-bit tasks cannot run", found, err)
		}
	}
	found, err := job.FindSolver(c.String("z3"))
	report("z3", "the search goes without a solver", found, err)
	found, err = checkGCC()
	report("gcc", "tests are confirmed under clang only", found, err)
	report("confinement", "programs are not fully confined", "seccomp and Landlock", checkConfinement())

	if !ready {
		return errors.New("this machine is not ready (see what is marked MISSING)")
	}
	return nil
}

// checkModel fills the cache for a data model, builds a program with it, and says how that runs.
func checkModel(ctx context.Context, toolchain *llvmpass.Toolchain, model llvmpass.DataModel) (string, error) {
	scratch, err := job.NewScratch()
	if err != nil {
		return "", err
	}
	defer scratch.Remove()
	file := filepath.Join(scratch.Path, "probe.c")
	if err := os.WriteFile(file, []byte(probeProgram), 0o600); err != nil {
		return "", err
	}
	probe := llvmpass.Source{Files: []string{file}, DataModel: model, ErrorFunction: task.DefaultErrorFunction}
	if _, err := toolchain.Compile(ctx, probe, scratch.Path); err != nil {
		return "", err
	}
	emulator, err := target.Emulator(model == llvmpass.ILP32, false)
	if emulator != "" {
		return "programs build, and run under " + emulator, err
	}
	return "programs build, and run natively", err
}

func checkGCC() (string, error) {
	path, err := exec.LookPath("gcc")
	if err != nil {
		return "", errors.New("gcc not found (install the package gcc-multilib)")
	}
	return path, nil
}

func checkConfinement() error {
	if missing := confine.Missing(); missing != "" {
		return errors.New(missing)
	}
	return nil
}
