package paper

import (
	"seltzer/fuzz/input"
	"seltzer/fuzz/internal/search"
	"seltzer/fuzz/internal/tree"
	"seltzer/fuzz/trace"
)

const (
	// maxLimited bounds the inputs kept for a run under wider limits, which may take a second each.
	maxLimited = 128
	// topLevel has about the limits of the optimizer.
	topLevel search.Level = 3
	// Runs under wider limits get one part in wideningShare of the work.
	wideningShare = 4
)

func hitLimit(result *trace.Result) bool { return search.HitLimit(result.Termination) }

// noteGoals reports whether a run that hit a limit is the first of those with some goal. The host
// calls a goal new for all the runs of the batch that finds it.
func (s *Search) noteGoals(goals []uint32) bool {
	before := len(s.limitedGoals)
	for _, goal := range goals {
		s.limitedGoals[goal] = true
	}
	return len(s.limitedGoals) > before
}

// keepLimited keeps an input that covered something and then hit a limit.
func (s *Search) keepLimited(in input.Input) {
	if s.level > 0 {
		return
	}
	if len(s.limited) < maxLimited {
		s.limited = append(s.limited, in.Clone())
	}
	if s.options.Extended && len(s.narrow) < maxLimited {
		s.narrow = append(s.narrow, tree.Start{Input: in.Clone()})
	}
}

// Optimize is the paper's optimizer: it runs the inputs that hit a limit again under wider ones. The
// host keeps those that then cover more.
func (s *Search) Optimize(limits trace.Limits) error {
	for ; len(s.limited) > 0; s.limited = s.limited[1:] {
		_, err := s.measure(optimizer, func() (bool, error) {
			covers := false
			err := s.host.Run(s.limited[:1], limits, func(_ int, result *trace.Result) bool {
				s.executions++
				covers = len(result.NewGoals) > 0
				return true
			})
			return covers, err
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// widen runs waiting inputs under wider limits, as far as their share of the work allows.
func (s *Search) widen() error {
	for len(s.narrow) > 0 && wideningShare*s.widenWork <= s.work {
		if err := s.widenNext(); err != nil {
			return err
		}
	}
	return nil
}

// widenNext runs the first waiting input under the next wider limits. The nodes that this adds
// remember those limits, and are analysed under them.
func (s *Search) widenNext() error {
	start, before := s.narrow[0], s.work
	s.narrow = s.narrow[1:]
	start.Level++
	_, err := s.measure(widening, func() (bool, error) {
		err := s.runStart(start, func(_ int, result *trace.Result) bool {
			if hitLimit(result) && start.Level < topLevel {
				s.narrow = append(s.narrow, start)
			}
			return true
		})
		return s.covers, err
	})
	s.widenWork += s.work - before
	return err
}
