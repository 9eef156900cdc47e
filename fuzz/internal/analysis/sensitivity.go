package analysis

import (
	"math"
	"slices"

	"seltzer/fuzz/input"
	"seltzer/fuzz/trace"
)

// sensitivity is the state of one sensitivity analysis.
type sensitivity struct {
	batch  *batch
	target *Target
	base   []uint64 // the values read before the target's node

	values    []int   // those that are mutated, in rising order
	bytes     []uint8 // the sensitive bytes found, by value and then by depth
	touched   []bool  // by depth: the change of some block of values changed the record
	mutations []mutation
	variables []Variable
}

type mutation struct {
	bits  uint64
	value int   // an index into sensitivity.values
	bytes uint8 // those that are sensitive if the mutation has an effect
}

// Sensitivity finds the sensitive bits of the nodes on the target's path, and reports them with
// each node's depth. The variables are valid only during the call.
//
// Past MaxVariables values it mutates only those that matter to the node at the depth focus, and
// leaves out the other nodes that depend on the input.
func (a *Analyzer) Sensitivity(target *Target, focus int, report func(depth int, variables []Variable)) error {
	s := &a.sensitivity
	s.batch, s.target, s.base = &a.batch, target, target.Input.Values[:target.reads(target.depth())]
	s.touched = resize(s.touched, len(target.Trace))
	clear(s.touched)
	if err := s.chooseValues(focus); err != nil {
		return err
	}
	s.bytes = resize(s.bytes, len(s.values)*len(target.Trace))
	clear(s.bytes)
	s.listMutations()
	if err := s.batch.run(s.base, len(s.mutations), s.mutate, s.mark); err != nil {
		return err
	}
	for depth := range target.Trace {
		if depth == focus || !s.touched[depth] {
			report(depth, s.variablesAt(depth))
		}
	}
	return nil
}

// listMutations lists every 1-bit mutation and every extreme value.
func (s *sensitivity) listMutations() {
	s.mutations = s.mutations[:0]
	for i, index := range s.values {
		kind, old := s.target.Input.Kinds[index], s.base[index]
		if kind == input.Bool {
			s.mutations = append(s.mutations, mutation{old ^ 1, i, 1})
			continue
		}
		for bit := range 8 * kind.Size() {
			s.mutations = append(s.mutations, mutation{old ^ 1<<bit, i, 1 << (bit / 8)})
		}
		for _, bits := range extremes(kind) {
			if kind.Normalize(bits) != old {
				s.mutations = append(s.mutations, mutation{bits, i, Whole(s.target.Input, index).Bytes})
			}
		}
	}
}

var (
	integerExtremes = []uint64{0, math.MaxUint64}
	float32Extremes = floatExtremes(input.Float32, 0x1p-23, 0x1p-126, math.MaxFloat32)
	float64Extremes = floatExtremes(input.Float64, 0x1p-52, 0x1p-1022, math.MaxFloat64)
)

func floatExtremes(kind input.Kind, epsilon, least, greatest float64) []uint64 {
	var list []uint64
	for _, x := range []float64{-1, 1, math.Inf(1), math.Inf(-1), math.NaN(), epsilon, least, greatest, -greatest} {
		list = append(list, kind.FloatBits(x))
	}
	return list
}

func extremes(kind input.Kind) []uint64 {
	switch kind {
	case input.Float32:
		return float32Extremes
	case input.Float64:
		return float64Extremes
	default:
		return integerExtremes
	}
}

func (s *sensitivity) mutate(i int, values []uint64) {
	values[s.values[s.mutations[i].value]] = s.mutations[i].bits
}

// mark notes the bytes of a mutation as sensitive in each node whose record it changed.
func (s *sensitivity) mark(i int, result *trace.Result) bool {
	m, path := s.mutations[i], s.target.Trace
	bytes := s.bytes[m.value*len(path):]
	for depth := range s.target.mapped(result.Trace) {
		if changed(&path[depth], &result.Trace[depth]) {
			bytes[depth] |= m.bytes
		}
	}
	return true
}

// changed reports whether two records of a node differ in their branching value or direction.
// Most records are just as they were, which this tells without a call.
func changed(old, now *trace.Record) bool {
	return (old.Left != now.Left || old.Right != now.Right || old.Flags != now.Flags) && differ(old, now)
}

func differ(old, now *trace.Record) bool {
	if old.Flags != now.Flags {
		return true
	}
	if old.Flags&trace.Float == 0 {
		return old.Left-old.Right != now.Left-now.Right
	}
	x, y := old.Value(), now.Value()
	return x != y && (!math.IsNaN(x) || !math.IsNaN(y))
}

func (s *sensitivity) variablesAt(depth int) []Variable {
	s.variables = s.variables[:0]
	read, _ := slices.BinarySearch(s.values, s.target.reads(depth))
	for i, index := range s.values[:read] {
		if bytes := s.bytes[i*len(s.target.Trace)+depth]; bytes != 0 {
			s.variables = append(s.variables, Variable{uint32(index), bytes})
		}
	}
	return s.variables
}
