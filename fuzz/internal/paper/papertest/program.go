// Package papertest runs Go functions in place of programs, for the tests of the paper's search.
package papertest

import (
	"math"

	"seltzer/fuzz/input"
	"seltzer/fuzz/trace"
)

// Program stands for a C program. It reads its inputs from the machine, and has it evaluate its
// Boolean instructions.
type Program func(*Machine)

// Machine records one run at a time. Like the real executor, it reuses the memory of its result.
type Machine struct {
	// Context is the calling context of the next records, and Xor their xor flag.
	Context uint32
	Xor     bool

	given  []uint64
	limits trace.Limits
	result trace.Result
}

// Limits returns limits that suit the tests' programs. Only the trace length has an effect.
func Limits() trace.Limits { return trace.Limits{TraceLength: 2000} }

// Run executes a program. The result is valid until the next run.
func (m *Machine) Run(program Program, values []uint64, limits trace.Limits) *trace.Result {
	r := &m.result
	*r = trace.Result{Input: input.Input{Values: r.Input.Values[:0], Kinds: r.Input.Kinds[:0]}, Trace: r.Trace[:0]}
	m.Context, m.Xor, m.given, m.limits = 0, false, values, limits
	program(m)
	return r
}

// Run executes a program once, on a machine of its own.
func (p Program) Run(values ...uint64) *trace.Result { return new(Machine).Run(p, values, Limits()) }

// Crash makes the run count as a crash. The program should return next.
func (m *Machine) Crash() { m.result.Termination = trace.Crash }

// Read returns the next input value.
func (m *Machine) Read(kind input.Kind) int64 {
	in, bits := &m.result.Input, uint64(0)
	if in.Len() < len(m.given) {
		bits = kind.Normalize(m.given[in.Len()])
	}
	in.Values, in.Kinds = append(in.Values, bits), append(in.Kinds, kind)
	return int64(bits)
}

// Int reads a 32-bit integer.
func (m *Machine) Int() int64 { return m.Read(input.Int32) }

// Float reads a value of a floating-point kind.
func (m *Machine) Float(kind input.Kind) float64 { return kind.Number(uint64(m.Read(kind))) }

// Equal is the Boolean instruction left == right.
func (m *Machine) Equal(site uint32, left, right int64) bool {
	return m.record(site, uint64(left), uint64(right), trace.Signed, left == right)
}

// Less is the Boolean instruction left < right.
func (m *Machine) Less(site uint32, left, right int64) bool {
	return m.record(site, uint64(left), uint64(right), trace.Signed, left < right)
}

// Greater is the Boolean instruction left > right.
func (m *Machine) Greater(site uint32, left, right int64) bool {
	return m.record(site, uint64(left), uint64(right), trace.Signed, left > right)
}

// LessFloat is the Boolean instruction left < right on floats.
func (m *Machine) LessFloat(site uint32, left, right float64) bool {
	return m.record(site, math.Float64bits(left), math.Float64bits(right), trace.Float, left < right)
}

// Truncate is a truncation to bool.
func (m *Machine) Truncate(site uint32, value int64) bool {
	return m.record(site, 1, 0, 0, value&1 != 0)
}

func (m *Machine) record(site uint32, left, right uint64, flags trace.Flags, direction bool) bool {
	r := &m.result
	if len(r.Trace) >= m.limits.TraceLength {
		r.Termination = trace.BoundaryViolation
		return direction
	}
	if direction {
		flags |= trace.True
	}
	if m.Xor {
		flags |= trace.Xor
	}
	r.Trace = append(r.Trace, trace.Record{
		ID:   trace.ID{Site: site, Context: m.Context},
		Left: left, Right: right, Reads: uint32(r.Input.Len()), Flags: flags,
	})
	return direction
}
