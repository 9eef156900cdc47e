package fuzz

import (
	"context"
	"testing"
	"time"

	"seltzer/fuzz/trace"
)

type idleExecutor struct{}

func (idleExecutor) Execute(context.Context, *trace.Batch, trace.Visitor) error { return nil }

// The paper's search alone never hands its turn back, so the batch itself must see to this.
func TestATracedBatchRetiresOldTargets(t *testing.T) {
	born := time.Now().Add(-2 * targetLifetime)
	r := &runner{remote: idleExecutor{}, startedAt: born}
	if err := r.execute(t.Context(), &trace.Batch{}, nil); err != nil || r.startedAt.Equal(born) {
		t.Errorf("error %v; the targets are %v old", err, time.Since(r.startedAt))
	}
}
