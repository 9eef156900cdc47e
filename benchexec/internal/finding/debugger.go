package finding

import (
	"context"
	"os/exec"

	"seltzer/benchexec/internal/replay"
	"seltzer/witnesses"
)

// Debug runs a test in gdb, confined, and stops in the function of the run's first finding, or else in main.
func (e *Examiner) Debug(ctx context.Context, gdb *exec.Cmd, values []witnesses.Value, seen *Run) error {
	made, err := e.build(ctx, seen.Compiler)
	if err != nil {
		return err
	}
	// The program must not take the debugger's commands for its own input.
	steps := []string{"start < /dev/null"}
	if len(seen.Findings) > 0 {
		steps = []string{"run < /dev/null"}
		if function := seen.Findings[0].Function; function != "" {
			steps = append(steps, "frame function "+function)
		}
	}
	gdb.Args = append(gdb.Args, "--quiet")
	for _, step := range steps {
		gdb.Args = append(gdb.Args, "-ex", step)
	}
	gdb.Args = append(gdb.Args, made.Path)
	return made.Debug(gdb, replay.Trial{
		Values: readable(values), Env: e.environment(made, false, "halt_on_error=1:abort_on_error=1"), Stdout: gdb.Stdout,
	})
}
