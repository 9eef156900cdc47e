// Package testcomp holds all that a search does only because of how Test-Comp's tasks are written and its suites are
// judged. Tasks get it, and users' own code does not.
package testcomp

import (
	"time"

	"seltzer/fuzz/goal"
	"seltzer/fuzz/ledger"
	"seltzer/fuzz/target"
	"seltzer/fuzz/trace"
)

// ExistingFile is what the names of the files that a task opens are steered to, since a made-up name is never that of a file.
// It is short, it holds lines of text wherever a suite is replayed, and no test can change or delete it.
const ExistingFile = "/proc/stat"

const (
	shortestGrace = 500 * time.Millisecond
	graceFactor   = 4
)

// Policy makes the suite that scores best under TestCov and TestCoCa. It implements ledger.Policy for one search.
type Policy struct {
	// Repeatable leaves out the tests that rest on luck.
	Repeatable bool
	Seed       uint64
	guesses    guesses
}

// Rules takes abort for a way to end, as TestCov does.
func (p *Policy) Rules() target.Rules {
	if p.Repeatable {
		return target.Rules{Shunned: goal.ChangingFile | goal.Uninitialised}
	}
	return target.Rules{}
}

// Doubt is raised by a hit that TestCov may not confirm.
func (*Policy) Doubt(hit target.Replay) string {
	if hit.AteTest {
		return "the test that hits reads standard input before its last value, so TestCov, which feeds tests through that, may not confirm it"
	}
	return ""
}

// Grace is long, since TestCov counts nothing of a fragile test.
func (*Policy) Grace(searched time.Duration) time.Duration {
	return max(shortestGrace, graceFactor*searched)
}

// Keep implements ledger.Policy.
func (p *Policy) Keep(l *ledger.Ledger, run *ledger.Run) (int, error) {
	if run.Steady() {
		return keep(l, run.Replays[ledger.Zeroes], run.Steps)
	}
	return p.guess(l, run)
}

// keep also tries a fragile test without its last value. A test ends where its values do, so that
// avoids a crash or an endless loop, at the price of the goals that follow that value.
func keep(l *ledger.Ledger, whole target.Replay, steps int64) (int, error) {
	if !l.Empty() && l.Gains(whole.Goals, trace.Clean) == 0 {
		return 0, nil
	}
	addedByCut := 0
	if whole.Coverage != trace.Clean && whole.Input.Len() > 0 {
		cut, err := l.Replay(whole.Input.Cut(whole.Input.Len()-1), steps, ledger.Zeroes)
		if err == nil && cut.Coverage == trace.Clean {
			if addedByCut, err = l.Add(l.Trimmed(cut, steps)); err != nil {
				return addedByCut, err
			}
		}
	}
	added, err := l.Add(l.Trimmed(whole, steps))
	return addedByCut + added, err
}
