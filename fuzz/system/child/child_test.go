package child

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"testing"
	"time"
)

func shell(script string, args ...string) Command {
	return Command{Path: "sh", Args: append([]string{"-c", script}, args...)}
}

func TestToolGetsItsSettingsAndScratch(t *testing.T) {
	t.Setenv("SETTING", "inherited")
	command := shell(`printf '%s %s' "$SETTING" "$TMPDIR"`)
	command.Env, command.Scratch = []string{"SETTING=ours"}, t.TempDir()
	if got, err := command.Output(t.Context()); got != "ours "+command.Scratch || err != nil {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestFailureKeepsTheStartOfTheMessages(t *testing.T) {
	err := shell("echo first >&2; head -c 1000000 /dev/zero >&2; exit 3").Run(t.Context())
	exit, ok := errors.AsType[*ExitError](err)
	if !ok || exit.Status != "exit status 3" || len(exit.Messages) != messageLimit || exit.Messages[:6] != "first\n" {
		t.Errorf("got %.100v", err)
	}
}

// Run waits for all that holds the tool's standard error, so it returns only if the grandchild ends.
func TestCancellingEndsTheToolAndItsChildren(t *testing.T) {
	started := filepath.Join(t.TempDir(), "started")
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	done := make(chan error)
	go func() { done <- shell(`sleep 120 & touch "$0"; wait`, started).Run(ctx) }()
	deadline := time.After(time.Minute)
	for {
		select {
		case err := <-done:
			if !errors.Is(err, context.Canceled) {
				t.Errorf("got %v", err)
			}
			return
		case <-deadline:
			t.Fatal("the tool lives on")
		case <-time.After(10 * time.Millisecond):
			if _, err := os.Stat(started); err == nil {
				cancel()
			}
		}
	}
}
