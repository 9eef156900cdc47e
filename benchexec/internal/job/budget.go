package job

import (
	"cmp"
	"context"
	"errors"
	"math"
	"runtime"
	"runtime/debug"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"
)

const (
	// A poll costs about 0.1 ms, so this spends 0.1% of the budget on watching it.
	pollInterval = 100 * time.Millisecond
	// Near the end, polls come faster, down to this.
	shortestPoll = 2 * time.Millisecond
	// If less than this part of the time since the last poll went unused, nobody asks why.
	idleDivisor = 8

	// The margin pays for stopping the search and for exiting: a fixed part for a busy scheduler,
	// and a share of the limit, because a long search has gigabytes to give back.
	fixedMargin   = 60 * time.Millisecond
	marginDivisor = 200
	widestMargin  = 5 * time.Second

	// The engine is told of less memory than there is, and the budget steps in before all of it
	// is used, because memory grows between polls.
	engineMemoryPercent = 85
	memoryAlarmPercent  = 95

	campaignGrace       = 8 * time.Second
	graceAfterInterrupt = 2 * time.Second
)

var (
	errTimeLimit   = errors.New("the time limit ran out")
	errMemoryLimit = errors.New("the memory limit was reached")
)

// budget watches the time and memory of this process and all its descendants. Time is used by the
// CPUs, and by the clock while no process wants one. So a busy machine costs a job nothing.
type budget struct {
	start     time.Time
	timeLimit time.Duration // less the margin
	wallLimit time.Duration // likewise
	memory    int64
	// cpuBefore and peakBefore are those of the work before the start, which is not charged.
	cpuBefore  time.Duration
	peakBefore int64

	// search ends when it is time to stop searching, and extras when only writing the suite fits.
	search, extras       context.Context
	endSearch, endExtras context.CancelCauseFunc
	stop                 func()
	// searching says that the first build is done, so that the job can lose a process and go on.
	searching atomic.Bool

	mutex                 sync.Mutex
	polled                time.Time
	cpu                   time.Duration // at that poll
	asleep                time.Duration // until that poll
	peak                  int64
	forWriting, forExtras time.Duration
	hasGrace              bool // so that nothing is taken from the search
}

func lessMargin(limit time.Duration) time.Duration {
	return limit - min(fixedMargin+limit/marginDivisor, widestMargin, limit/4)
}

// newBudget starts to watch. The caller must call stop.
func newBudget(ctx context.Context, timeLimit, wallLimit time.Duration, memory int64) *budget {
	b := &budget{start: time.Now(), timeLimit: lessMargin(timeLimit), wallLimit: lessMargin(cmp.Or(wallLimit, math.MaxInt64)), memory: memory}
	b.polled, b.cpuBefore, b.peakBefore = b.start, ownAndReapedCPU(), peakResident()
	b.extras, b.endExtras = context.WithCancelCause(ctx)
	b.search, b.endSearch = context.WithCancelCause(b.extras)
	var watching sync.WaitGroup
	watching.Go(b.watch)
	b.stop = func() {
		b.endExtras(nil)
		watching.Wait()
	}
	return b
}

// newCampaignBudget gives the search all of the limits. The last proofs get some time on top, also after an interrupt.
func newCampaignBudget(ctx context.Context, timeLimit, wallLimit time.Duration, memory int64) *budget {
	if wallLimit > 0 {
		wallLimit += campaignGrace
	}
	b := newBudget(context.WithoutCancel(ctx), timeLimit+campaignGrace, wallLimit, memory)
	b.mutex.Lock()
	defer b.mutex.Unlock()
	b.forExtras, b.hasGrace = campaignGrace, true
	context.AfterFunc(ctx, func() {
		b.endSearch(context.Cause(ctx))
		time.AfterFunc(graceAfterInterrupt, func() { b.endExtras(context.Cause(ctx)) })
	})
	return b
}

func (b *budget) watch() {
	cores := time.Duration(runtime.NumCPU())
	for {
		search, extras := b.left()
		if extras <= 0 {
			b.endExtras(errTimeLimit)
			return
		}
		if search <= 0 {
			b.endSearch(errTimeLimit)
			search = extras
		}
		select {
		case <-b.extras.Done():
			return
		case <-time.After(min(pollInterval, max(search/cores, shortestPoll))):
			b.guardMemory(b.poll())
		}
	}
}

func (b *budget) poll() usage {
	u := measure()
	if u.resident() > b.memoryAlarm() {
		u.shareOut()
	}
	b.mutex.Lock()
	defer b.mutex.Unlock()
	cpu, passed := max(b.cpu, u.cpu-b.cpuBefore), time.Since(b.polled)
	if idle := passed - (cpu - b.cpu); idle > passed/idleDivisor && !u.wantsCPU() {
		b.asleep += idle
	}
	b.polled, b.cpu, b.peak = time.Now(), cpu, max(b.peak, u.resident())
	return u
}

// left returns the time until each context ends. Since the last poll, one core is taken as busy.
func (b *budget) left() (search, extras time.Duration) {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	wall := b.polled.Sub(b.start)
	used := min(b.cpu+b.asleep, max(b.cpu, wall))
	extras = min(b.timeLimit-used, b.wallLimit-wall) - b.forWriting - time.Since(b.polled)
	return extras - b.forExtras, extras
}

// remaining is the time that the search has left. It makes no system call.
func (b *budget) remaining() time.Duration {
	search, _ := b.left()
	return max(search, 0)
}

// reserveForWriting sets how long it will take to write the suite as it now stands.
func (b *budget) reserveForWriting(needed time.Duration) {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	if !b.hasGrace {
		b.forWriting = min(needed, b.timeLimit/2, b.wallLimit/2)
	}
}

// reserveForExtras sets the time for work after the search that the suite can do without.
func (b *budget) reserveForExtras(wanted time.Duration) {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	if !b.hasGrace {
		b.forExtras = min(wanted, b.timeLimit/4, b.wallLimit/4)
	}
}

func (b *budget) elapsed() time.Duration { return time.Since(b.start) }

// spent measures the CPU time and the peak of memory so far.
func (b *budget) spent() (cpu time.Duration, peak int64) {
	b.poll()
	b.mutex.Lock()
	defer b.mutex.Unlock()
	if single := peakResident(); single > b.peakBefore {
		b.peak = max(b.peak, single)
	}
	return b.cpu, b.peak
}

func engineShareOf(memory int64) int64 { return memory / 100 * engineMemoryPercent }

func (b *budget) engineMemory() int64 { return engineShareOf(b.memory) }
func (b *budget) memoryAlarm() int64  { return b.memory / 100 * memoryAlarmPercent }

// guardMemory is the last resort, as the engine and its processes keep limits of their own. The
// search survives the death of a target, a solver or a later build, so the largest of those goes
// first. If this process is the largest, the search ends.
func (b *budget) guardMemory(u usage) {
	if u.resident() <= b.memoryAlarm() {
		return
	}
	debug.FreeOSMemory()
	if u = b.poll(); u.resident() <= b.memoryAlarm() {
		return
	}
	largest := slices.MaxFunc(u.living, func(p, q process) int { return cmp.Compare(p.resident, q.resident) })
	ourselves := largest.pid == u.living[0].pid
	if ourselves || !b.searching.Load() {
		b.endSearch(errMemoryLimit)
	}
	if !ourselves {
		_ = unix.Kill(largest.pid, unix.SIGKILL) // It may have ended by itself.
	}
}

// tuneCollector trades memory for speed: the collector runs a quarter as often as by default,
// until the heap nears its share of the limit. The rest is for the target, the solver and clang.
func tuneCollector(memory int64) {
	debug.SetGCPercent(400)
	debug.SetMemoryLimit(memory / 10 * 6)
}
