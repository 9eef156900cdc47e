// Package target runs an instrumented program: one long-lived, confined process that resets itself
// between runs and takes its inputs in batches through shared memory.
package target

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"sync/atomic"
	"time"

	"seltzer/fuzz/goal"
	"seltzer/fuzz/program"
	"seltzer/fuzz/target/confine"
	"seltzer/fuzz/trace"
)

const (
	// startTimeout is generous, since qemu on a loaded machine is slow to load a large program.
	startTimeout = 30 * time.Second
	// The target watches its own time. We wait this much longer before we take it for stuck.
	replyMargin = 2 * time.Second
	// runtimeMemory is what the runtime maps for itself, of which it touches little.
	runtimeMemory = 192 << 20
)

// The two ways in which a command can cost us the process.
var (
	errDied  = errors.New("the target died")
	errStuck = errors.New("the target does not answer")
)

// Process runs one program. It starts the program on first use, and again whenever that has died.
// It is not safe for concurrent use.
type Process struct {
	executable  Executable
	memoryLimit int64
	shared      *memory
	reader      reader
	rules       Rules
	excused     func() []uint32

	// StartTime is how long the latest process took to get ready, with the program's set-up.
	StartTime time.Duration

	child             *confine.Cmd // nil while none runs
	commands, replies *os.File
	commandCount      atomic.Uint64 // that child has had
}

// New prepares to run the executable of a program, in at most the given bytes; zero is no limit.
func New(executable Executable, p *program.Program, memoryLimit int64) (*Process, error) {
	shared, err := newMemory(layOut(len(p.Sites), len(p.Goals)))
	if err != nil {
		return nil, err
	}
	return &Process{
		executable:  executable,
		memoryLimit: memoryLimit,
		shared:      shared,
		reader:      reader{sites: uint32(len(p.Sites)), goals: uint32(len(p.Goals))},
	}, nil
}

// Close ends the process and frees the shared memory.
func (p *Process) Close() error {
	if p.shared == nil {
		return nil
	}
	p.Restart()
	err := p.shared.close()
	p.shared = nil
	return err
}

// Restart ends the process, so that the next command starts a new one. What exploring has learnt stays.
func (p *Process) Restart() {
	if p.child == nil {
		return
	}
	confine.Kill(p.child)
	_ = p.child.Wait()
	_, _ = p.commands.Close(), p.replies.Close()
	p.child = nil
	// One very long run would otherwise keep its pages for good.
	p.shared.release(p.shared.regions.inputs, p.shared.regions.end)
}

// Replace goes on with another build of the same program.
func (p *Process) Replace(executable Executable) {
	p.Restart()
	p.executable = executable
}

// Rules say which runs claim goals, and how well they cover them.
type Rules struct {
	// Shunned is the luck with which a run claims none.
	Shunned goal.Luck
	// AbortsFail counts abort and a failed assertion as crashes, and not as ways to end.
	AbortsFail bool
}

// Follow sets the rules of all later runs.
func (p *Process) Follow(rules Rules) { p.rules = rules }

// ReadStdin reports whether a run that was reported has read standard input.
func (p *Process) ReadStdin() bool { return p.reader.readStdin }

// Excuse has runs go on past the memory faults of the goals that a function lists, whose list only grows.
func (p *Process) Excuse(goals func() []uint32) { p.excused = goals }

func (p *Process) launch() error {
	e := p.executable
	policy := confine.Policy{Scratch: e.Scratch, Rights: e.Rights, RunNumber: p.runNumber}
	p.commandCount.Store(0)
	// qemu's own mappings would count against the limit, so there the runtime's limit has to do.
	if p.memoryLimit > 0 && e.Emulator == "" {
		policy.Memory = p.memoryLimit + runtimeMemory
	}
	child := confine.Command(policy, e.Path, e.Arguments...)
	if e.Emulator != "" {
		child = confine.Command(policy, e.Emulator, append([]string{e.Path}, e.Arguments...)...)
	}
	theirCommands, commands, err := os.Pipe()
	if err != nil {
		return err
	}
	defer theirCommands.Close()
	replies, theirReplies, err := os.Pipe()
	if err != nil {
		return errors.Join(err, commands.Close())
	}
	defer theirReplies.Close()
	child.ExtraFiles = []*os.File{p.shared.file, theirCommands, theirReplies}
	p.shared.header().regions = p.shared.regions
	if err := child.Start(); err != nil {
		return errors.Join(err, commands.Close(), replies.Close())
	}
	p.child, p.commands, p.replies = child, commands, replies
	return nil
}

// runNumber is zero during the set-up, and differs for each run after it.
func (p *Process) runNumber() uint64 {
	h, commands := p.shared.header(), p.commandCount.Load()
	if commands == 0 {
		return 0
	}
	return commands<<32 + uint64(atomic.LoadUint32(&h.resultCount)+atomic.LoadUint32(&h.fullRuns)+atomic.LoadUint32(&h.partialRuns))
}

// ensureStarted must come before a command is written to shared memory.
func (p *Process) ensureStarted(ctx context.Context) error {
	if err := context.Cause(ctx); err != nil || p.child != nil {
		return err
	}
	if err := p.launch(); err != nil {
		return fmt.Errorf("cannot start the program: %w", err)
	}
	start := time.Now()
	err := p.await(ctx, startTimeout)
	if p.StartTime = time.Since(start); err != nil {
		p.Restart()
		if ctx.Err() == nil {
			return fmt.Errorf("cannot start the program: %w", err)
		}
	}
	return err
}

// await waits for the target's answer: a zero byte, or the reason why it gives up.
func (p *Process) await(ctx context.Context, timeout time.Duration) error {
	replies := p.replies
	_ = replies.SetReadDeadline(time.Now().Add(timeout))
	defer context.AfterFunc(ctx, func() { _ = replies.SetReadDeadline(time.Unix(0, 1)) })()
	var answer [128]byte
	length, err := replies.Read(answer[:])
	switch {
	case ctx.Err() != nil:
		return context.Cause(ctx)
	case errors.Is(err, os.ErrDeadlineExceeded):
		return errStuck
	case err != nil:
		return errDied
	case length != 1 || answer[0] != 0:
		return fmt.Errorf("%w: %q", errDied, string(answer[:length]))
	}
	return nil
}

// send has the target carry out the command in the header. It returns how many results there are to
// read, and the way in which the process was lost, if it was; the caller must then Restart it.
func (p *Process) send(ctx context.Context, command, options uint32, bounds trace.Limits, values int, covered []trace.Coverage) (int, error) {
	r := p.shared.regions
	h := p.shared.header()
	h.command, h.options, h.shunnedLuck, h.abortsFail = command, options, uint32(p.rules.Shunned), 0
	if p.rules.AbortsFail {
		h.abortsFail = 1
	}
	h.resultCount, h.fullRuns, h.partialRuns = 0, 0, 0
	if p.memoryLimit > 0 {
		bounds.Memory = min(bounds.Memory, p.memoryLimit)
	}
	h.limits = limits{
		traceLength:  uint32(clamp(bounds.TraceLength, maxRecords)),
		stackSize:    uint32(clamp(bounds.StackSize, math.MaxInt32)),
		inputBytes:   uint32(clamp(bounds.InputBytes, math.MaxInt32)),
		values:       uint32(clamp(values, MaxValues)),
		steps:        int32(clamp(bounds.Steps, math.MaxInt32)),
		milliseconds: uint32(clamp(bounds.Time.Milliseconds(), math.MaxInt32)),
		memory:       uint64(max(bounds.Memory, 0)),
		fill:         uint64(bounds.Fill) * 0x0101010101010101,
	}
	known := view[trace.Coverage](p.shared.bytes[r.covered:r.excused])[:p.reader.goals]
	clear(known[copy(known, covered):])

	if p.excused != nil {
		for _, number := range p.excused() {
			p.shared.bytes[r.excused:r.ceilings][number] = 1
		}
	}
	p.commandCount.Add(1)
	err := errDied
	if _, failure := p.commands.Write(wakeUp); failure == nil {
		err = p.await(ctx, bounds.Time+replyMargin)
	}
	p.reader.rest = p.shared.bytes[r.results:r.log]
	return int(h.resultCount), err
}

var wakeUp = []byte{0}

func clamp[T int | int64](value, most T) T { return min(max(value, 0), most) }
