// Package input describes what goes into one run of the program under test.
package input

import "slices"

// Input is a sequence of values, one for each call of a __VERIFIER_nondet_ function.
//
// Each value has a 64-bit place of its own, whatever its type, so that a change of path does not
// shift later values into the middle of one another. The paper's input bytes are the lowest
// Kind.Size bytes of each value.
type Input struct {
	// Values holds integers as two's complement and floats as their IEEE bits.
	Values []uint64
	// Kinds says how the program read each value. A run fills it in and does not look at it, so
	// an input that has not run yet may leave it nil.
	Kinds []Kind
}

// Len is the number of values.
func (in Input) Len() int { return len(in.Values) }

// Clone returns a copy that shares no memory with in.
func (in Input) Clone() Input {
	return Input{Values: slices.Clone(in.Values), Kinds: slices.Clone(in.Kinds)}
}

// Prefix returns the first n values of an input that has run. It shares memory with in.
func (in Input) Prefix(n int) Input {
	return Input{Values: in.Values[:n:n], Kinds: in.Kinds[:n:n]}
}
