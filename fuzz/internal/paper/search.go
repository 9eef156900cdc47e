// Package paper is the fuzzing loop of "Gray-Box Fuzzing via Gradient Descent and Boolean Expression
// Coverage" by Martin Jonáš, Jan Strejček, Marek Trtík and Lukáš Urban. docs/algorithm.md maps the
// paper to the code.
package paper

import (
	"errors"
	"math/rand/v2"
	"time"

	"seltzer/fuzz/input"
	"seltzer/fuzz/internal/analysis"
	"seltzer/fuzz/internal/search"
	"seltzer/fuzz/internal/selection"
	"seltzer/fuzz/internal/tree"
	"seltzer/fuzz/trace"
)

// Options configures a search.
type Options struct {
	Seed   uint64
	Limits trace.Limits
	// Memory bounds the tree and its candidates, in bytes. Zero means defaultMemory.
	Memory int64
	// Extended goes past the paper: the search aims at the host's open goals, widens its limits
	// and repairs paths.
	Extended bool
	// Dependencies, if set, may name the values of an input on which the last evaluation of a site
	// depends. An extended search then needs no sensitivity analysis for that node. The input ends
	// with the last value read before the evaluation, and is valid only during the call.
	Dependencies func(in input.Input, site uint32) (valueIndices []int, ok bool)
	// Clock is the time that this search has had, where others run between its turns. Nil means all the time.
	Clock func() time.Duration
}

const defaultMemory = 256 << 20

// Search is the paper's search of one program.
type Search struct {
	host     search.Host
	options  Options
	random   *rand.Rand
	analyzer *analysis.Analyzer
	tree     *tree.Tree
	selector *selection.Selector

	runner
	target analysis.Target
	path   []tree.Ref
	// prunedSize is the size after the last pruning. A single path may be more than Memory allows.
	prunedSize int64
	figures    [activities]search.Figures
	// disabled switches analyses off, so that tests can show what each one is needed for.
	disabled [activities]bool
}

// New returns a search that has run nothing yet.
func New(host search.Host, options Options) *Search {
	if options.Memory <= 0 {
		options.Memory = defaultMemory
	}
	if options.Clock == nil {
		start := time.Now()
		options.Clock = func() time.Duration { return time.Since(start) }
	}
	s := &Search{host: host, options: options, random: rand.New(rand.NewPCG(options.Seed, 0))}
	s.observer, s.glancer, s.limitedGoals = s.observe, s.glance, map[uint32]bool{}
	s.analyzer = analysis.New(s.run, s.random)
	s.analyzer.FromBest = options.Extended
	s.plant()
	return s
}

func (s *Search) plant() {
	var guide selection.Guide
	if s.options.Extended {
		guide = s.rank
	}
	s.tree = tree.New()
	s.selector = selection.New(s.tree, s.random, guide, s.expand)
}

// Run searches until the host returns an error, and returns that.
func (s *Search) Run() error {
	err := s.replay(tree.Start{})
	for err == nil {
		if err = s.step(); errors.Is(err, errTreeFull) {
			err = s.prune()
		}
	}
	return err
}

// step runs one analysis on one node.
func (s *Search) step() error {
	if err := s.host.Yield(); err != nil {
		return err
	}
	if err := s.checkMemory(); err != nil {
		return err
	}
	if err := s.takeNewEntries(); err != nil {
		return err
	}
	if s.options.Extended {
		if err := s.widen(); err != nil {
			return err
		}
	}
	ref, err := s.selector.Next()
	if err != nil {
		return err
	}
	if ref != tree.None {
		return s.analyse(ref)
	}
	if s.options.Extended && len(s.narrow) > 0 {
		return s.widenNext()
	}
	return s.host.Idle()
}

// takeNewEntries adds the inputs that the search did not make itself: those of other searches, and
// the tests that it is resumed from.
func (s *Search) takeNewEntries() error {
	if found := s.host.NewEntries(); len(found) > 0 {
		s.level = 0
		return s.run(found, nil)
	}
	return nil
}

var errTreeFull = errors.New("the tree has used up its memory")

func (s *Search) size() int64 { return s.tree.Size() + s.selector.Size() }

// checkMemory allows the tree half of the memory, since the garbage collector lets the heap grow to
// twice what is live.
func (s *Search) checkMemory() error {
	if s.size() > max(s.options.Memory/2, 2*s.prunedSize) {
		return errTreeFull
	}
	return nil
}

// prune cuts the tree back to the paths that cover something or come nearest to it, by growing a
// new one from their inputs. Those may take a quarter of its room.
func (s *Search) prune() error {
	room := s.options.Memory / 8
	starts := s.tree.Essentials(room)
	s.plant()
	err := s.replay(tree.Start{})
	for i := 0; i < len(starts) && err == nil && s.size() < room; i++ {
		err = s.replay(starts[i])
	}
	s.prunedSize = s.size()
	return err
}
