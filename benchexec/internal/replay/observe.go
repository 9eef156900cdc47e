package replay

import (
	"cmp"
	"context"
	"errors"
	"io"
	"os/exec"
	"syscall"
	"time"

	"seltzer/fuzz/target/confine"
	"seltzer/witnesses"
)

// Stage is how far a test came, as the harness saw it.
type Stage uint32

// The stages of harness/harness.c. At the last three, the harness ends the test.
const (
	NotBegun Stage = iota
	Begun
	OutOfValues
	Rejected
	ErrorReached
)

// Trial is one test to observe.
type Trial struct {
	Values []witnesses.Value
	Env    []string
	// Stdout may be nil.
	Stdout, Stderr io.Writer
}

// Observation is how a test ended. All but Status, StoppedAfter and Refused comes from the program's own memory.
type Observation struct {
	Status syscall.WaitStatus
	// StoppedAfter is the time limit, if the test was ended there.
	StoppedAfter time.Duration
	Refused      []confine.Refusal
	Stage        Stage
	ValuesRead   int

	// Caught says that the harness saw the fatal signal, which a sanitizer did not keep for itself.
	Caught, HasAddress    bool
	Address, StackPointer uint64
	// Frames is the stack at that signal, or where the harness ended the test.
	Frames []uint64
}

// prepare returns a runner that holds the test, which the caller closes.
func (x *Executable) prepare(trial Trial) (*runner, error) {
	r, err := newRunner(x.config, &build{path: x.Path})
	if err != nil {
		return nil, err
	}
	if err := r.exchange.send(request{values: trial.Values, showsOutput: trial.Stdout != nil}, r.build, 0); err != nil {
		r.close()
		return nil, err
	}
	return r, nil
}

// Observe runs a test in a fresh, confined process. The clock stands in for its limit of CPU time, with room
// for a busy machine and a slow sanitizer.
func (x *Executable) Observe(ctx context.Context, trial Trial) (*Observation, error) {
	r, err := x.prepare(trial)
	if err != nil {
		return nil, err
	}
	defer r.close()
	r.config.Rights.Refusals = cmp.Or(r.config.Rights.Refusals, new(confine.Refusals))
	command := r.command()
	command.Env, command.Stdout, command.Stderr = append(command.Env, trial.Env...), trial.Stdout, trial.Stderr
	limit := wallTimeFactor * x.config.TestTime
	timed, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	if err := command.Start(); err != nil {
		return nil, err
	}
	spare := context.AfterFunc(timed, func() { confine.Kill(command) })
	_ = command.Wait() // The state says how it ended.
	if spare() {
		limit = 0
	}
	var header exchangeHeader
	if err := errors.Join(ctx.Err(), r.exchange.get(0, &header)); err != nil {
		return nil, err
	}
	status, _ := command.ProcessState.Sys().(syscall.WaitStatus)
	return &Observation{
		Status: status, StoppedAfter: limit, Refused: command.Refused(), Stage: header.Stage, ValuesRead: int(header.ReadCount),
		Caught: header.Signal != 0, HasAddress: header.HasAddress != 0, Address: header.FaultAddress, StackPointer: header.StackPointer,
		Frames: header.Frames[:min(header.FrameCount, uint32(len(header.Frames)))],
	}, nil
}

// Debug runs gdb, which must name the executable, and gives the test to each process that it starts.
func (x *Executable) Debug(gdb *exec.Cmd, trial Trial) error {
	r, err := x.prepare(trial)
	if err != nil {
		return err
	}
	defer r.close()
	command := r.command()
	command.Env = append(command.Env, trial.Env...)
	return command.Debug(gdb)
}
