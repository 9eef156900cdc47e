package replay

import (
	"cmp"
	"context"
	"errors"
	"io"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"time"

	"seltzer/fuzz/target/confine"
	"seltzer/witnesses"
)

// Stage is how far a test came, as the harness saw it.
type Stage uint32

// The stages of harness/harness.c. From OutOfValues on, the harness ends the test.
const (
	NotBegun Stage = iota
	Begun
	OutOfValues
	Rejected
	ErrorReached
	InputOverwritten
	Hung
)

// Trial is one test to observe.
type Trial struct {
	Values []witnesses.Value
	Env    []string
	// Stdout may be nil.
	Stdout, Stderr io.Writer
	// HangTime, unless it is zero, is the CPU time after which the test has Hung.
	HangTime    time.Duration
	ChecksLeaks bool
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
	// Frames is the stack at that signal, at the call of exit, or where the harness ended the test.
	Frames []uint64
	// BadCall says that they are those of a call to where there is no code.
	BadCall bool
}

func (t Trial) request() request {
	return request{values: t.Values, showsOutput: t.Stdout != nil, checksLeaks: t.ChecksLeaks}
}

// prepare returns a runner that holds the test, which the caller closes.
func (x *Executable) prepare(trial Trial) (*runner, error) {
	r, err := newRunner(x.config, &build{path: x.Path, seeksLeaks: x.seeksLeaks})
	if err != nil {
		return nil, err
	}
	if err := r.exchange.send(trial.request(), r.build, uint32(trial.HangTime.Milliseconds())); err != nil {
		r.close()
		return nil, err
	}
	r.env = trial.Env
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
	command.Stdout, command.Stderr = trial.Stdout, trial.Stderr
	limit := wallTimeFactor * max(x.config.TestTime, trial.HangTime)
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
	seen, err := r.exchange.observation()
	seen.Status, _ = command.ProcessState.Sys().(syscall.WaitStatus)
	seen.StoppedAfter, seen.Refused = limit, command.Refused()
	return seen, errors.Join(ctx.Err(), err)
}

// Glance is Observe at a tenth of the cost, in a fork of a process that stays until Close. That has the Env of the first
// trial. Each needs a HangTime. There is no standard output, and refused calls are not told.
func (x *Executable) Glance(ctx context.Context, trial Trial) (_ *Observation, err error) {
	if x.server == nil {
		if x.server, err = x.newServer(trial); err != nil {
			return nil, err
		}
	}
	test, said := trial.request(), x.server.stderr
	test.serves = true
	if err := said.Truncate(0); err != nil {
		return nil, err
	}
	end, err := x.server.serve(ctx, test, trial.HangTime)
	if err != nil {
		return nil, err
	}
	seen, err := x.server.exchange.observation()
	if seen.Status = syscall.WaitStatus(x.server.status); end == timedOut {
		seen.StoppedAfter = trial.HangTime
	}
	_, unread := io.Copy(trial.Stderr, io.NewSectionReader(said, 0, math.MaxInt64))
	return seen, errors.Join(err, unread)
}

func (x *Executable) newServer(trial Trial) (*runner, error) {
	r, err := x.prepare(Trial{Env: trial.Env})
	if err != nil {
		return nil, err
	}
	if r.stderr, err = os.OpenFile(filepath.Join(filepath.Dir(x.Path), ".stderr"), os.O_RDWR|os.O_CREATE|os.O_APPEND, 0o600); err != nil {
		r.close()
		return nil, err
	}
	return r, nil
}

// Close ends the process that Glance has left.
func (x *Executable) Close() {
	if x.server != nil {
		x.server.close()
		_ = x.server.stderr.Close()
		x.server = nil
	}
}

func (e *exchange) observation() (*Observation, error) {
	var header exchangeHeader
	err := e.get(0, &header)
	return &Observation{
		Stage: header.Stage, ValuesRead: int(header.ReadCount), BadCall: header.BadCall != 0,
		Caught: header.Signal != 0, HasAddress: header.HasAddress != 0, Address: header.FaultAddress, StackPointer: header.StackPointer,
		Frames: header.Frames[:min(header.FrameCount, uint32(len(header.Frames)))],
	}, err
}

// Debug runs gdb, which must name the executable, and gives the test to each process that it starts.
func (x *Executable) Debug(gdb *exec.Cmd, trial Trial) error {
	r, err := x.prepare(trial)
	if err != nil {
		return err
	}
	defer r.close()
	return r.command().Debug(gdb)
}
