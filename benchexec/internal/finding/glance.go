package finding

import (
	"cmp"
	"context"
	"errors"
	"time"

	"seltzer/benchexec/internal/replay"
	"seltzer/witnesses"
)

// A glance takes a test that runs for so long for one that may hang.
const glanceTime = 200 * time.Millisecond

// Glance is Confirm in a fork of a process that stays. That is many times quicker, and proves nothing.
func (e *Examiner) Glance(ctx context.Context, compiler replay.Compiler, values []witnesses.Value, sought func(Finding) bool) (*Run, error) {
	trial := replay.Trial{Values: values, ChecksLeaks: seeksLeaks(sought), HangTime: glanceTime}
	if e.sanitizers(compiler) != "" {
		trial.HangTime = e.config.TestTime
	}
	return e.run(ctx, compiler, trial, inFork)
}

// AddressBuild returns the first compiler whose build with the objective's sanitizers works.
func (e *Examiner) AddressBuild(ctx context.Context) (replay.Compiler, error) {
	var failure error
	for _, compiler := range e.Compilers {
		_, err := e.build(ctx, compiler)
		if err == nil {
			return compiler, nil
		}
		failure = cmp.Or(failure, err)
	}
	return "", failure
}

// PlainBuild returns the build that shows hangs.
func (e *Examiner) PlainBuild(ctx context.Context) (replay.Compiler, error) {
	_, err := e.build(ctx, e.plain())
	return e.plain(), err
}

// MemoryBuild returns the build that shows uninitialised values. The error is errors.ErrUnsupported if they are not wanted.
func (e *Examiner) MemoryBuild(ctx context.Context) (replay.Compiler, error) {
	err := e.mayFollowValues()
	if err == nil {
		if _, err = e.build(ctx, memoryBuild); err != nil && ctx.Err() == nil && !errors.Is(err, ErrMisled) {
			err = errors.New("clang cannot build the program with MemorySanitizer (seltzer doctor checks its sanitizers)")
		}
	}
	return memoryBuild, err
}
