package job

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"seltzer/benchexec/internal/finding"
	"seltzer/benchexec/internal/replay"
	"seltzer/fuzz"
	"seltzer/fuzz/goal"
	"seltzer/fuzz/input"
	"seltzer/witnesses"
)

// This file runs what the search keeps under the real sanitizers, as a net under its own checks. Only
// so are uninitialised values found, and hangs.

const (
	// Beside a search, screening takes this much time, and this part of the rest. Its builds come on top, and
	// so wait until the search has had so many times as long as the quick build took.
	buildsBeforeAddress = 4
	buildsBeforeMemory  = 10
	screeningAdvance    = 250 * time.Millisecond
	screeningDivisor    = 12
	screeningPoll       = 50 * time.Millisecond
	// Most inputs that run out of time do so in one loop, so a few stand for all.
	mostSlowInputs = 8
	// The corpus may drop what still waits, so that has a bound of its own.
	mostWaitingBytes = 64 << 20
)

// screen is one build, with the inputs that it is yet to run.
type screen struct {
	build            func(context.Context) (replay.Compiler, error)
	sought           func(finding.Finding) bool
	delay            time.Duration
	waiting          []input.Input
	bytes            int
	spent            time.Duration
	isOff, hasWorked bool
}

type screening struct {
	mutex                 sync.Mutex
	address, memory, hang screen
	dropped               int
}

func (s *screening) all() []*screen { return []*screen{&s.hang, &s.address, &s.memory} }

func (s *screening) offer(in input.Input, slow bool) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if slow {
		if len(s.hang.waiting) == mostSlowInputs {
			s.hang.take()
		}
		s.hang.add(in.Cut(in.Len()))
		return
	}
	if s.address.bytes+s.memory.bytes > mostWaitingBytes {
		s.dropped++
		return
	}
	s.address.add(in)
	s.memory.add(in)
}

func (s *screen) add(in input.Input) {
	if !s.isOff {
		s.waiting, s.bytes = append(s.waiting, in), s.bytes+in.Size()
	}
}

func (s *screen) take() (in input.Input) {
	in, s.waiting[0] = s.waiting[0], input.Input{}
	s.waiting, s.bytes = s.waiting[1:], s.bytes-in.Size()
	return in
}

// next takes from the screen that has had the least time, unless all together have had their share of a search so long.
func (s *screening) next(searched time.Duration) (chosen *screen, in input.Input) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	allowed := screeningAdvance + searched/screeningDivisor
	for _, each := range s.all() {
		if allowed -= each.spent; len(each.waiting) > 0 && each.delay <= searched && (chosen == nil || each.spent < chosen.spent) {
			chosen = each
		}
	}
	if chosen == nil || allowed <= 0 && chosen.spent > 0 {
		return nil, in
	}
	return chosen, chosen.take()
}

// startScreening returns the function to call after the search. If that ends early, it can screen all that is left.
func (j *job) startScreening(config *fuzz.Config) (end func(drains bool) error) {
	if !j.Property.Objective.SeeksBugs() {
		return func(bool) error { return nil }
	}
	s, only := &j.screening, func(kind finding.Kind) func(finding.Finding) bool {
		return func(f finding.Finding) bool { return f.Kind == kind }
	}
	s.address = screen{build: j.examiner.AddressBuild, sought: isCrash, delay: buildsBeforeAddress * j.build.Time}
	s.memory = screen{build: j.examiner.MemoryBuild, sought: only(finding.Uninitialised), delay: buildsBeforeMemory * j.build.Time}
	s.hang = screen{build: j.examiner.PlainBuild, sought: only(finding.Hang)}
	config.Screen = s.offer
	drain, failure := make(chan bool, 1), make(chan error, 1)
	go func() { failure <- j.screenAll(drain) }()
	return func(drains bool) error {
		drain <- drains
		err := <-failure
		j.outcome.Stats.Unscreened = s.dropped + max(len(s.address.waiting), len(s.memory.waiting))
		return err
	}
}

func (j *job) screenAll(drain <-chan bool) error {
	start, drains := time.Now(), false
	for j.budget.search.Err() == nil {
		searched := time.Since(start)
		if drains {
			searched = Unlimited
		}
		chosen, in := j.screening.next(searched)
		if chosen != nil {
			if err := j.screenOne(chosen, in, drains); err != nil {
				j.budget.endSearch(err)
				return err
			}
			continue
		}
		if drains {
			return nil
		}
		select {
		case drains = <-drain:
			if !drains {
				return nil
			}
		case <-time.After(screeningPoll):
		}
	}
	return nil
}

func (j *job) screenOne(s *screen, in input.Input, isLast bool) error {
	j.proof.Lock()
	defer j.proof.Unlock()
	var glance *finding.Run
	compiler, failure := s.build(j.budget.search)
	start, values := time.Now(), witnesses.Values(in)
	if failure == nil {
		glance, failure = j.examiner.Glance(j.budget.search, compiler, values, s.sought)
	}
	s.spent += time.Since(start)
	if errors.Is(failure, finding.ErrSanitizerFails) && s.hasWorked {
		return nil // This input has wrecked the sanitizer's own memory, which the search's checks see.
	}
	if s.hasWorked = s.hasWorked || failure == nil; failure != nil {
		j.switchOff(s, in, failure)
		return nil
	}
	isNew := func(f finding.Finding) bool { return s.sought(f) && !j.isRecorded(f) }
	if !slices.ContainsFunc(glance.Findings, isNew) {
		return nil
	}
	start = time.Now()
	run, failure := j.examiner.Confirm(j.budget.extras, compiler, values, s.sought)
	if failure == nil && s == &j.screening.memory && len(run.Findings) > 0 {
		// What lies outside an object is uninitialised too, and that is another finding.
		var sanitized *finding.Run
		if sanitized, failure = j.examiner.Examine(j.budget.extras, values, isCrash); failure == nil && slices.ContainsFunc(sanitized.Findings, isMemoryFault) {
			run = sanitized
		}
	}
	switch {
	case failure != nil && s == &j.screening.hang:
		j.observer.Note("an input is slow in " + glance.Findings[0].Function + ", but there was no time to see whether it hangs")
		return nil
	case failure != nil:
		j.leaveUnconfirmed("a test may have a fault, but no sanitizer has confirmed it", failure)
		return j.setAside(goal.Test{Input: in, Fragile: true})
	}
	added, err := j.record(goal.Test{Input: in, Fragile: true}, run)
	if added {
		j.confirmed.Store(true)
	} else if s.spent += time.Since(start); isLast && s == &j.screening.hang {
		j.switchOff(s, in, nil) // The others are most likely as slow, and no more.
	}
	return err
}

func isMemoryFault(f finding.Finding) bool { return f.Kind.IsIn(goal.MemoryFaults) }

// switchOff gives up a screen whose build does not work. Where only the time is up, the input goes back.
func (j *job) switchOff(s *screen, in input.Input, failure error) {
	j.screening.mutex.Lock()
	defer j.screening.mutex.Unlock()
	if j.budget.search.Err() != nil {
		s.add(in)
		return
	}
	s.isOff, s.waiting, s.bytes = true, nil, 0
	switch {
	case failure == nil || errors.Is(failure, errors.ErrUnsupported):
	case s == &j.screening.memory:
		j.observer.Note("uninitialised values are not sought: " + failure.Error())
	case s == &j.screening.hang:
		j.observer.Note("hangs are not sought: " + failure.Error())
	default:
		j.observer.Note("only Seltzer's own checks see the corpus: " + failure.Error())
	}
}
