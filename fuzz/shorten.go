package fuzz

import (
	"seltzer/fuzz/input"
	"seltzer/fuzz/target"
	"seltzer/fuzz/trace"
)

// A test longer than this is cut to what its goals need. Shorter ones are not worth the replays.
const longTest = 1000

// shorten returns the tests to make of a replay. A test ends where its values do, so leaving off the
// last value avoids a crash or an endless loop, at the price of the goals that follow that value.
func (s *suite) shorten(whole target.Replay, steps int64) []target.Replay {
	tests := []target.Replay{whole}
	if whole.Coverage != trace.Clean && whole.Input.Len() > 0 {
		cut, err := s.replay(prefix(whole.Input, whole.Input.Len()-1), steps, zeroes)
		if err == nil && cut.Coverage == trace.Clean {
			tests = []target.Replay{cut, whole}
		}
	}
	best := &tests[0]
	wanted := s.gains(best.Goals, trace.Clean)
	if best.Coverage != trace.Clean || best.Input.Len() <= longTest || wanted == 0 {
		return tests
	}
	// Growing lengths cost less together than the one replay above. The last value may be what the
	// program chokes on, but then the next length is tried.
	for length := 16; length < best.Input.Len()/2; length *= 4 {
		cut, err := s.replay(prefix(best.Input, length), steps, zeroes)
		if err == nil && cut.Coverage == trace.Clean && s.gains(cut.Goals, trace.Clean) == wanted {
			*best = cut
		}
	}
	return tests
}

// prefix never parts the halves of a 128-bit value.
func prefix(in input.Input, length int) input.Input {
	if length > 0 && in.Kinds[length-1] == input.Low128 {
		length--
	}
	return in.Prefix(length)
}
