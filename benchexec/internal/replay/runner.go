package replay

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"

	"seltzer/fuzz/target/confine"
)

const (
	// emulationCost is how many times longer a test may take under qemu.
	emulationCost = 10
	// A test's limit counts CPU time, so that a loaded machine changes no result. One that sleeps
	// instead is ended after this many times its limit.
	wallTimeFactor = 3
	// workFolder lies beside a build, and is where it runs.
	workFolder = "work"
)

// runner runs tests on one build. It keeps the harness's server alive between them, since a fork
// costs a tenth of a confined start.
type runner struct {
	*build
	config   Config
	exchange *exchange
	// stdin, if set, is the standard input of the tests, which is otherwise empty.
	stdin *os.File
	// stderr, if set, takes the standard error of the tests, and env is added to their environment.
	stderr *os.File
	env    []string
	runs   atomic.Uint64
	status unix.WaitStatus // of the last test

	server             *confine.Cmd
	commands, statuses *os.File
}

func newRunner(config Config, b *build) (*runner, error) {
	shared, err := newExchange()
	if err != nil {
		return nil, err
	}
	return &runner{build: b, config: config, exchange: shared}, nil
}

func (r *runner) policy() confine.Policy {
	return confine.Policy{
		Scratch: filepath.Join(filepath.Dir(r.path), workFolder), Memory: r.config.Memory, Rights: r.config.Rights, RunNumber: r.runs.Load,
		StopsItself: r.seeksLeaks,
	}
}

// command starts the build with the exchange as its first extra file.
func (r *runner) command() *confine.Cmd {
	words := []string{r.path}
	if r.config.Emulator != "" {
		words = []string{r.config.Emulator, r.path}
	}
	if arguments := r.config.Source.Arguments; len(arguments) > 0 {
		words = append(words, arguments[1:]...)
	}
	command := confine.Command(r.policy(), words[0], words[1:]...)
	command.Env, command.ExtraFiles = append(command.Env, r.env...), []*os.File{r.exchange.file}
	return command
}

func (r *runner) start() error {
	server := r.command()
	commandsIn, commands, err := os.Pipe()
	if err != nil {
		return err
	}
	defer commandsIn.Close()
	statuses, statusesOut, err := os.Pipe()
	if err != nil {
		return errors.Join(err, commands.Close())
	}
	defer statusesOut.Close()
	server.ExtraFiles = append(server.ExtraFiles, commandsIn, statusesOut)
	if r.stdin != nil {
		server.Stdin = r.stdin
	}
	if r.stderr != nil {
		server.Stderr = r.stderr
	}
	if err := server.Start(); err != nil {
		return errors.Join(fmt.Errorf("cannot start the plain build: %w", err), commands.Close(), statuses.Close())
	}
	r.server, r.commands, r.statuses = server, commands, statuses
	return nil
}

func (r *runner) stop() {
	if r.server != nil {
		confine.Kill(r.server)
		_, _, _ = r.server.Wait(), r.commands.Close(), r.statuses.Close()
		r.server = nil
	}
}

func (r *runner) close() {
	r.stop()
	_ = r.exchange.file.Close()
}

// run runs one test in a fresh process.
func (r *runner) run(ctx context.Context, test request) (*outcome, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	limit := r.config.TestTime
	if r.config.Emulator != "" {
		limit *= emulationCost
	}
	end, err := r.serve(ctx, test, limit)
	if err != nil {
		return nil, err
	}
	return r.exchange.receive(test, end)
}

// serve gives a test so much CPU time.
func (r *runner) serve(ctx context.Context, test request, limit time.Duration) (ending, error) {
	err := r.exchange.send(test, r.build, uint32(max(limit.Milliseconds(), 1)))
	if err == nil && r.server == nil {
		err = r.start()
	}
	if err != nil {
		return crashed, err
	}
	r.runs.Add(1)
	end := r.await(ctx, time.Second+wallTimeFactor*limit)
	if ctx.Err() != nil {
		r.stop()
	}
	return end, ctx.Err()
}

// await has the server run the test that is in the exchange, and tells how that ended.
func (r *runner) await(ctx context.Context, patience time.Duration) ending {
	statuses := r.statuses
	_ = statuses.SetReadDeadline(time.Now().Add(patience))
	defer context.AfterFunc(ctx, func() { _ = statuses.SetReadDeadline(time.Now()) })()
	var status unix.WaitStatus
	_, err := r.commands.Write([]byte{0})
	if err == nil {
		err = binary.Read(statuses, binary.LittleEndian, &status)
	}
	if r.status = status; err != nil {
		r.stop()
	}
	switch {
	case errors.Is(err, os.ErrDeadlineExceeded) || status.Signal() == unix.SIGPROF:
		return timedOut
	case err != nil || status.Signaled() && status.Signal() != unix.SIGABRT:
		return crashed
	}
	return exited
}
