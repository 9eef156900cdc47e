package solve

import (
	"math/rand/v2"
	"slices"
	"time"

	"seltzer/fuzz/input"
	"seltzer/fuzz/internal/search"
	"seltzer/fuzz/internal/solve/expr"
	"seltzer/fuzz/internal/solve/machine"
	"seltzer/fuzz/trace"
)

const (
	// A loop is traced with no input, and then with some of those that reached new code.
	inputsPerLoop = 4
	// Looking for a loop that can be searched takes at most this part of the time that is left.
	lookingDivisor = 30
	// A path of the machine that a real run does not bear out shows that some of the loop's state is missing in it.
	mostVainPaths = 3
	// An outcome that is more blocks than this from a goal is only one step on the way, and not worth a long search.
	nearGoal = 4
)

// Rounds searches each loop that reads input and whose rounds all take one path, once their branches are merged.
// It returns nil when it has no more such loops.
func Rounds(host search.Host, options Options) error {
	r := rounds{host: host, options: options, random: rand.New(rand.NewPCG(options.Seed, 1))}
	loops, err := r.findLoops()
	for _, l := range loops {
		if err == nil {
			err = r.search(l)
		}
	}
	return err
}

type rounds struct {
	host    search.Host
	options Options
	random  *rand.Rand
}

func (r *rounds) findLoops() ([]*loop, error) {
	tracer, err := r.options.Start()
	if err != nil {
		return nil, err
	}
	defer tracer.Close()
	known := r.host.NewEntries()
	inputs := append([]input.Input{{}}, known[max(len(known)-inputsPerLoop+1, 0):]...)
	deadline := time.Now().Add(r.host.Remaining() / lookingDivisor)
	var loops []*loop
	for number := 0; number < r.options.Program.Loops && err == nil && time.Now().Before(deadline); number++ {
		var found *loop
		for i := 0; i < len(inputs) && found == nil && err == nil; i++ {
			options := []uint64{uint64(records(deepest)), uint64(number + 1)}
			limits := search.Level(1).Widen(r.options.Limits)
			err = tracer.ExecuteLogged(r.options.Context, inputs[i], limits, options, func(result *trace.Result, log []byte) {
				found = newLoop(decodeAll(expr.NewGraph(), log, result.Input.Kinds, len(r.options.Program.Sites), r.options.Memory/2))
			})
		}
		if found != nil && r.isWhole(found) {
			loops = append(loops, found)
		}
	}
	return loops, err
}

// isWhole says that a run which leaves the round's path has either found something new, or has nothing left to find.
// An index that the input decides shows that the loop has arrays, which are no part of the model.
func (r *rounds) isWhole(l *loop) bool {
	return !slices.ContainsFunc(l.round(), func(e event) bool {
		if e.merged || e.site == noSite {
			return !e.merged && !e.ofDivisor
		}
		_, hopeful := r.host.Distance(e.site, !e.direction)
		return hopeful && r.host.Taken(e.site, !e.direction)
	})
}

func (r *rounds) isWanted(o outcome, merged bool) bool {
	if o.site == noSite || r.host.Taken(o.site, o.direction) {
		return false
	}
	distance, hopeful := r.host.Distance(o.site, o.direction)
	return hopeful && distance <= nearGoal && (!merged || distance <= mergedReach)
}

func (r *rounds) search(l *loop) error {
	whole, ok := l.blast(r.options.Memory)
	for vain := 0; ok && vain < mostVainPaths; {
		m := whole.seeking(r.isWanted)
		values, err := r.findPath(m)
		if values == nil {
			return err
		}
		limits := search.TopLevel.Widen(r.options.Limits)
		limits.InputBytes = 8 * len(values)
		if err := r.confirm(values, limits, whole); err != nil {
			return err
		}
		if len(whole.seeking(r.isWanted).Targets) == len(m.Targets) {
			vain++
		}
	}
	return nil
}

func (r *rounds) findPath(m *machine.Machine) ([]uint64, error) {
	s := machine.NewSearch(m, r.random, r.options.Memory)
	for {
		if values, more := s.Advance(); values != nil || !more {
			return values, nil
		}
		if err := r.host.Yield(); err != nil {
			return nil, err
		}
	}
}

// confirm runs a path on the real build. It records only the wanted sites, since a whole trace would be too long.
func (r *rounds) confirm(values []uint64, limits trace.Limits, whole *blasted) error {
	filter := &trace.Filter{Skip: slices.Repeat([]bool{true}, len(r.options.Program.Sites))}
	for _, t := range whole.targets {
		if r.isWanted(t.outcome, t.merged) {
			filter.Skip[t.site] = false
		}
	}
	return r.host.RunFiltered([]input.Input{{Values: values}}, limits, filter, func(int, *trace.Result) bool { return true })
}
