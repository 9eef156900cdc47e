package job

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

func start(t *testing.T, name string, arguments ...string) *exec.Cmd {
	t.Helper()
	command := exec.Command(name, arguments...)
	if err := command.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		_ = command.Process.Kill()
		_ = command.Wait()
	})
	return command
}

func TestLivingDescendantsCount(t *testing.T) {
	before := measure().cpu
	// The grandchild spins for as long as its parent lives.
	shell := start(t, "sh", "-c", "(while kill -0 $$; do :; done) 2>/dev/null; :")
	var grandchild process
	for deadline := time.Now().Add(time.Minute); grandchild.cpu < 100*time.Millisecond; time.Sleep(pollInterval) {
		if time.Now().After(deadline) {
			t.Fatal("the grandchild's time was never seen")
		}
		for _, p := range measure().living {
			if p.parent == shell.Process.Pid {
				grandchild = p
			}
		}
	}
	if grown := measure().cpu - before; grown < grandchild.cpu {
		t.Errorf("the total grew by %v, but the grandchild alone used %v", grown, grandchild.cpu)
	}
	if got := scanChildren()(shell.Process.Pid); !slices.Equal(got, []int{grandchild.pid}) {
		t.Errorf("a scan of /proc found the children %v, want %d", got, grandchild.pid)
	}
}

func TestCPUTimeAheadOfTheClockEndsTheSearch(t *testing.T) {
	b := newBudget(t.Context(), time.Hour, 0, 1<<40)
	defer b.stop()
	b.reserveForExtras(10 * time.Minute)
	b.reserveForWriting(time.Minute)
	if got := b.remaining(); got > 49*time.Minute || got < 47*time.Minute {
		t.Errorf("%v remain of an hour less eleven minutes", got)
	}
	b.mutex.Lock()
	b.cpu = 50 * time.Minute
	b.mutex.Unlock()
	<-b.search.Done()
	if cause := context.Cause(b.search); !errors.Is(cause, errTimeLimit) || b.extras.Err() != nil {
		t.Errorf("the search ended with %v, and the extras with %v", cause, b.extras.Err())
	}
}

func TestWaitingForACoreUsesNoTime(t *testing.T) {
	// Six spinning processes share one core, of which five are not the job's.
	const spin = "while kill -0 %d; do :; done 2>/dev/null"
	var cores unix.CPUSet
	if err := unix.SchedGetaffinity(0, &cores); err != nil {
		t.Fatal(err)
	}
	core := 0
	for !cores.IsSet(core) {
		core++
	}
	own := start(t, "taskset", "-c", fmt.Sprint(core), "sh", "-c", fmt.Sprintf(spin, os.Getpid()))
	others := strings.Repeat("("+fmt.Sprintf(spin, own.Process.Pid)+") & ", 5)
	if err := start(t, "taskset", "-c", fmt.Sprint(core), "sh", "-c", others).Wait(); err != nil {
		t.Fatal(err)
	}
	b := newBudget(t.Context(), 400*time.Millisecond, 0, 1<<40)
	defer b.stop()
	<-b.extras.Done()
	if cpu, _ := b.spent(); cpu < 250*time.Millisecond {
		t.Errorf("the job ended after %v of CPU time in %v", cpu, b.elapsed())
	}
}

func TestTheWallTimeLimitEndsAJobWithTimeLeft(t *testing.T) {
	b := newBudget(t.Context(), time.Hour, 100*time.Millisecond, 1<<40)
	defer b.stop()
	<-b.extras.Done()
	if got := stopReason(context.Cause(b.search)); got != TimeLimit {
		t.Errorf("the reason is %s", got)
	}
}

func TestSleepingUsesTime(t *testing.T) {
	b := newBudget(t.Context(), 200*time.Millisecond, 0, 1<<40)
	defer b.stop()
	<-b.extras.Done()
	if got := stopReason(context.Cause(b.search)); got != TimeLimit {
		t.Errorf("the reason is %s", got)
	}
}

func TestMemoryGuardKillsTheLargestDescendant(t *testing.T) {
	for _, searching := range []bool{true, false} {
		b := newBudget(t.Context(), time.Minute, 0, 200<<20)
		b.searching.Store(searching)
		// dd fills its buffer of 300 MiB again and again.
		hog := start(t, "dd", "if=/dev/zero", "of="+os.DevNull, "bs=300M", "count=1000")
		if err := hog.Wait(); err == nil || (b.search.Err() == nil) != searching {
			t.Errorf("with searching %v, the hog ended with %v, and the search with %v", searching, err, b.search.Err())
		}
		b.stop()
	}
}

func TestMemoryGuardEndsOurOwnSearch(t *testing.T) {
	b := newBudget(t.Context(), time.Minute, 0, 1<<20)
	defer b.stop()
	<-b.search.Done()
	if got := stopReason(context.Cause(b.search)); got != MemoryLimit || b.extras.Err() != nil {
		t.Errorf("the reason is %s, and the extras ended with %v", got, b.extras.Err())
	}
}

func BenchmarkPoll(b *testing.B) {
	for b.Loop() {
		measure()
	}
}
