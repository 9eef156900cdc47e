package finding

import (
	"context"
	"os"
	"os/exec"

	"seltzer/witnesses"
)

// Debugger returns the command that runs a test in gdb, and stops in the function of the run's first finding, or else in main.
// A debugger has to trace the program, so this is not confined.
func (e *Examiner) Debugger(ctx context.Context, gdb string, values []witnesses.Value, seen *Run) (*exec.Cmd, error) {
	made, err := e.build(ctx, seen.Compiler)
	if err == nil {
		err = made.writeValues(values, true)
	}
	if err != nil {
		return nil, err
	}
	// The program must not take the debugger's commands for its own input.
	steps := []string{"start < /dev/null"}
	if len(seen.Findings) > 0 {
		steps = []string{"run < /dev/null"}
		if function := seen.Findings[0].Function; function != "" {
			steps = append(steps, "frame function "+function)
		}
	}
	args := []string{"--quiet"}
	for _, step := range steps {
		args = append(args, "-ex", step)
	}
	command := exec.Command(gdb, append(args, made.path)...)
	command.Dir, command.Env = made.workFolder(), append(os.Environ(), e.sanitizerOptions("halt_on_error=1:abort_on_error=1")...)
	return command, nil
}
