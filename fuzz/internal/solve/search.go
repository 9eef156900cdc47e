// Package solve is the concolic search. It runs inputs on a build that logs expressions over the
// input, and solves the conditions in the log for inputs that take other paths.
package solve

import (
	"context"
	"math/rand/v2"
	"time"

	"seltzer/fuzz/input"
	"seltzer/fuzz/internal/search"
	"seltzer/fuzz/internal/solve/expr"
	"seltzer/fuzz/internal/solve/smt"
	"seltzer/fuzz/program"
	"seltzer/fuzz/target"
	"seltzer/fuzz/trace"
)

// Options configures a search.
type Options struct {
	// Context ends a traced run or a query that is under way.
	Context context.Context
	Solver  string // the path of Z3
	Seed    uint64
	// Limits are those of the first runs. The search widens them for runs that they cut short.
	Limits trace.Limits
	// Memory is the bytes for the search and Z3 together. Zero means 1 GiB.
	Memory  int64
	Program *program.Program
	// Start makes the tracing build, on the search's first turn. The search closes the process.
	Start func() (*target.Process, error)
}

// The names of the search's parts in its figures.
const (
	tracePart   = "solve_trace"
	cheapPart   = "solve_cheap"
	descentPart = "solve_descent"
	swapsPart   = "solve_swaps"
	satPart     = "solve_sat"
	z3Part      = "solve_z3"
)

// entryBytes is about what one entry of a map or one event costs.
const entryBytes = 32

// Search is the concolic search of one program. It is not safe for concurrent use.
type Search struct {
	host    search.Host
	options Options
	random  *rand.Rand
	tracer  *target.Process
	z3      *smt.Solver
	figures map[string]search.Figures
	// away is the time before the first task and while the host kept the CPU, which no task is charged for.
	away    time.Duration
	started time.Time
	// answering is the time of the traced runs that other searches asked for.
	answering time.Duration
	// descending says that the graph's scratch space is in use, while other searches have their turn.
	descending bool
	// known holds some of the inputs that reached new code, to start over from.
	known []input.Input
	knowledge
}

// knowledge is all that refers to expressions. When it outgrows its memory, it is dropped as a whole.
type knowledge struct {
	graph   *expr.Graph
	answers map[uint64]smt.Answer // by the key of the conditions
	agenda  *agenda
	asked   *path // the latest that was traced for its dependencies
	bytes   int64 // besides the graph's and the agenda's
}

// New returns a search that does nothing, and builds nothing, until it runs.
func New(host search.Host, options Options) *Search {
	if options.Memory == 0 {
		options.Memory = 1 << 30
	}
	s := &Search{
		host: host, options: options, figures: map[string]search.Figures{}, started: time.Now(),
		random: rand.New(rand.NewPCG(options.Seed, 0)),
		known:  []input.Input{{}},
	}
	s.z3 = &smt.Solver{Path: options.Solver, Memory: options.Memory / 2, Yield: s.yield}
	s.startOver()
	return s
}

// Run searches until the host or the context ends it.
func (s *Search) Run() error {
	var err error
	s.tracer, err = s.options.Start()
	s.away = time.Since(s.started)
	for err == nil {
		err = s.step()
	}
	return err
}

// Close ends the search's processes.
func (s *Search) Close() {
	s.z3.Close()
	if s.tracer != nil {
		s.tracer.Close()
		s.tracer = nil
	}
}

// Figures tells what the traced runs, the cheap means and the solvers have cost and found.
func (s *Search) Figures() map[string]search.Figures { return s.figures }

func (s *Search) step() error {
	if s.bytes+s.graph.Bytes()+s.agenda.bytes > s.options.Memory/2 {
		s.startOver()
	}
	for _, in := range s.host.NewEntries() {
		s.keep(in)
		s.agenda.addSeed(in)
	}
	turn, found := s.agenda.next()
	if !found {
		return s.lend(s.host.Idle)
	}
	start := s.clock()
	useful, err := s.perform(turn)
	s.agenda.charge(turn, s.clock()-start, useful)
	if err != nil {
		return err
	}
	return s.yield()
}

func (s *Search) startOver() {
	s.knowledge = knowledge{graph: expr.NewGraph(), answers: map[uint64]smt.Answer{}, agenda: newAgenda(s.host, s.random)}
	for _, i := range s.random.Perm(len(s.known)) {
		s.agenda.addSeed(s.known[i])
	}
}

func (s *Search) keep(in input.Input) { s.known = appendBounded(s.known, in, s.random) }

// lend calls the host, which may run other searches meanwhile.
func (s *Search) lend(call func() error) error {
	start := time.Now()
	err := call()
	s.away += time.Since(start)
	return err
}

// clock is the time that this search has had.
func (s *Search) clock() time.Duration { return time.Since(s.started) - s.away }

func (s *Search) measure(part string, start time.Duration, success *bool) {
	figures := s.figures[part]
	figures.Calls++
	figures.Seconds += (s.clock() - start).Seconds()
	if *success {
		figures.Successes++
	}
	if part == tracePart {
		figures.Executions++
	}
	s.figures[part] = figures
}

func (s *Search) yield() error { return s.lend(s.host.Yield) }
