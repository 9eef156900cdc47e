package paper

import (
	"errors"
	"time"

	"seltzer/fuzz/input"
	"seltzer/fuzz/internal/paper/papertest"
	"seltzer/fuzz/trace"
)

var (
	errReached   = errors.New("the goal is reached")
	errExhausted = errors.New("the search is idle")
	errOutOfRuns = errors.New("the runs are used up")
)

// goal is the site that the tests' programs want to be true.
const goal = 99

// host runs a Go function, until the goal is reached or its runs are used up.
type host struct {
	program  papertest.Program
	maxRuns  int
	entries  []input.Input
	hopeless map[uint32]bool // sites after which no goal follows
	afterRun func(*trace.Result)

	machine papertest.Machine
	runs    int
	taken   [goal + 1][2]bool
}

// RunFiltered thins the traces as the runtime does.
func (h *host) RunFiltered(inputs []input.Input, limits trace.Limits, filter *trace.Filter, visit trace.Visitor) error {
	return h.Run(inputs, limits, func(i int, result *trace.Result) bool {
		records, onPath := result.Trace, true
		result.Trace = records[:0]
		for depth, record := range records {
			if onPath || int(record.Site) >= len(filter.Skip) || !filter.Skip[record.Site] {
				result.Trace = append(result.Trace, record)
			}
			onPath = onPath && depth < len(filter.Path) && record.Key() == filter.Path[depth]
		}
		return visit(i, result)
	})
}

func (h *host) Run(inputs []input.Input, limits trace.Limits, visit trace.Visitor) error {
	for i, in := range inputs {
		if h.runs++; h.runs > h.maxRuns {
			return errOutOfRuns
		}
		result := h.machine.Run(h.program, in.Values, limits)
		for _, record := range result.Trace {
			h.taken[record.Site][record.Flags&trace.True] = true
		}
		if h.afterRun != nil {
			h.afterRun(result)
		}
		more := visit(i, result)
		if h.Taken(goal, true) {
			return errReached
		}
		if !more {
			break
		}
	}
	return nil
}

func (*host) Yield() error             { return nil }
func (*host) Idle() error              { return errExhausted }
func (*host) Remaining() time.Duration { return time.Hour }

func (h *host) NewEntries() []input.Input {
	found := h.entries
	h.entries = nil
	return found
}

func (h *host) Taken(site uint32, direction bool) bool {
	return direction && h.taken[site][1] || !direction && h.taken[site][0]
}

func (h *host) Distance(site uint32, _ bool) (int, bool) { return 1, !h.hopeless[site] }

func newSearch(program papertest.Program, maxRuns int, options Options) (*Search, *host) {
	h := &host{program: program, maxRuns: maxRuns}
	options.Limits = papertest.Limits()
	return New(h, options), h
}
