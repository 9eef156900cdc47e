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

	"seltzer/benchexec/internal/finding"
	"seltzer/benchexec/internal/job"
	"seltzer/benchexec/internal/replay"
	"seltzer/benchexec/internal/task"
	"seltzer/fuzz/goal"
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
	if toolchain != nil {
		found, err = checkSanitizers(c.Context, toolchain)
		report("sanitizers", "memory faults and overflows cannot be confirmed", found, err)
	}
	report("confinement", "", "seccomp and Landlock", confine.Rights{}.Check())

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

// faultyProgram has one fault for each sanitizer.
const faultyProgram = "int main(int argc, char **argv) { char a[1]; int n = 2147483647; n += argc; return a[argc]; }\n"

// checkSanitizers says in which data models some compiler's sanitizers see the faults of a program.
func checkSanitizers(ctx context.Context, toolchain *llvmpass.Toolchain) (string, error) {
	scratch, err := job.NewScratch()
	if err != nil {
		return "", err
	}
	defer scratch.Remove()
	files := []string{filepath.Join(scratch.Path, "probe.c")}
	if err := os.WriteFile(files[0], []byte(faultyProgram), 0o600); err != nil {
		return "", err
	}
	var found []string
	for _, model := range []llvmpass.DataModel{llvmpass.LP64, llvmpass.ILP32} {
		config := replay.Config{Toolchain: toolchain, Source: llvmpass.Source{Files: files, DataModel: model}, Scratch: scratch.Path}
		config.Emulator, _ = target.Emulator(model == llvmpass.ILP32, false) // checkModel has reported its absence.
		isLast := func(f finding.Finding) bool { return f.Kind == finding.StackOverflow }
		run, err := finding.NewExaminer(config, goal.Bugs, files).Examine(ctx, nil, isLast)
		if err != nil || len(run.Findings) != 2 {
			return "", fmt.Errorf("none works for %s (install the packages gcc-multilib and libclang-rt-dev)", model)
		}
		found = append(found, fmt.Sprintf("%s's for %s", run.Compiler, model))
	}
	return strings.Join(found, ", "), nil
}

func checkGCC() (string, error) {
	path, err := exec.LookPath("gcc")
	if err != nil {
		return "", errors.New("gcc not found (install the package gcc-multilib)")
	}
	return path, nil
}
