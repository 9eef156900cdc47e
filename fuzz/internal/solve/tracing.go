package solve

import (
	"slices"
	"time"

	"seltzer/fuzz/input"
	"seltzer/fuzz/internal/search"
	"seltzer/fuzz/trace"
)

const (
	// A log of this many records is written and read in a few milliseconds, and holds all of most runs.
	firstRecords = 1 << 15
	// Each depth is a search.Level, with four times the log of the one before. The deepest log takes 32 MiB.
	deepest = 3
	// bytesPerRecord is about what a record costs in the graph, with the nodes that simplifying adds.
	bytesPerRecord = 256
	// Nothing interrupts the reading of a log, so it must be a small part of the time that is left.
	timePerRecord = 5 * time.Microsecond
)

func records(depth int) int64 { return firstRecords << (2 * depth) }

func (s *Search) limits(depth int) trace.Limits { return search.Level(depth).Widen(s.options.Limits) }

// affordable lowers a depth to what the time left allows.
func (s *Search) affordable(depth int) int {
	for depth > 0 && time.Duration(records(depth))*timePerRecord > s.host.Remaining() {
		depth--
	}
	return depth
}

// trace runs an input on the tracing build. It reports whether wider limits would show more.
func (s *Search) trace(in input.Input, depth int, limits trace.Limits) (p *path, cutShort bool, err error) {
	success := false
	defer s.measure(tracePart, s.clock(), &success)
	p = &path{input: in, depth: depth}
	options := []uint64{uint64(records(depth))}
	err = s.tracer.ExecuteLogged(s.options.Context, in, limits, options, func(result *trace.Result, log []byte) {
		read := result.Input.Clone()
		if read.Len() < in.Len() {
			// A run that was cut short may need the rest at a greater depth.
			read.Values = append(read.Values, in.Values[read.Len():]...)
		}
		log = log[:min(int64(len(log)), records(depth)*recordBytes)]
		events := decode(s.graph, log, read.Kinds, len(s.options.Program.Sites), s.options.Memory/2)
		p = newPath(read, events, depth)
		p.goals = slices.Clone(result.NewGoals)
		cutShort = int64(len(log)) == records(depth)*recordBytes || search.HitLimit(result.Termination)
	})
	success = len(p.events) > 0
	return p, cutShort && depth < deepest && records(depth+1)*bytesPerRecord <= s.options.Memory/2, err
}
