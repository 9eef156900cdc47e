package finding

import (
	"context"
	"path/filepath"
	"strings"

	"seltzer/benchexec/internal/replay"
	"seltzer/witnesses"
)

// longestOutput keeps an exported file readable.
const longestOutput = 4 << 10

// Behaviour is what a test does under every compiler.
type Behaviour struct {
	// Status is -1 unless the program exits by itself.
	Status    int
	Output    string
	HasOutput bool
}

// BehaviourOf runs a test twice on the plain build of each compiler, and keeps what all runs agree on. A test with a
// finding is expected to change.
func (e *Examiner) BehaviourOf(ctx context.Context, values []witnesses.Value, sanitized replay.Compiler) (Behaviour, error) {
	unknown, agreed, runs := Behaviour{Status: -1}, Behaviour{}, 0
	if run, err := e.Glance(ctx, sanitized, values, func(Finding) bool { return false }); err != nil || len(run.Findings) > 0 || run.wasSlow {
		return unknown, ctx.Err()
	}
	for _, compiler := range e.Compilers {
		made, err := e.build(ctx, compiler+withoutSanitizers)
		for _, filling := range []string{"MALLOC_PERTURB_=0", "MALLOC_PERTURB_=85"} {
			if err != nil {
				break
			}
			output := &tail{}
			seen, err := made.Observe(ctx, replay.Trial{Values: readable(values), Env: []string{filling}, Stdout: output})
			if err != nil || !seen.Status.Exited() {
				return unknown, err
			}
			// The exported program has another name.
			this := Behaviour{-1, string(output.kept), len(output.kept) <= longestOutput && !strings.Contains(string(output.kept), filepath.Base(made.Path))}
			if seen.Stage == replay.Begun {
				this.Status = seen.Status.ExitStatus()
			}
			if runs++; runs == 1 {
				agreed = this
			}
			if agreed.Status != this.Status {
				agreed.Status = -1
			}
			if agreed.HasOutput = agreed.HasOutput && agreed.Output == this.Output; !agreed.HasOutput {
				agreed.Output = ""
			}
		}
	}
	if runs == 0 {
		return unknown, ctx.Err()
	}
	return agreed, ctx.Err()
}
