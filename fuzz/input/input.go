// Package input describes what goes into one run of the program under test.
package input

import "slices"

// Input is a sequence of values, one for each call of a __VERIFIER_nondet_ function, and perhaps a byte string.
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
	// Bytes is the string that a driver hands to a harness, a function or standard input. It is never
	// changed in place. If it is nil, such a driver reads the size and then each byte from the values.
	Bytes  []byte
	Window Window
}

// Len is the number of values.
func (in Input) Len() int { return len(in.Values) }

// Size is the number of values and bytes.
func (in Input) Size() int { return len(in.Values) + len(in.Bytes) }

// Clone returns a copy whose values can be changed.
func (in Input) Clone() Input {
	in.Values, in.Kinds = slices.Clone(in.Values), slices.Clone(in.Kinds)
	return in
}

// Prefix returns the first n values of an input that has run. It shares memory with in.
func (in Input) Prefix(n int) Input {
	in.Values, in.Kinds = in.Values[:n:n], in.Kinds[:n:n]
	return in
}

// Cut is Prefix for a test, which must not end between the halves of a 128-bit value.
func (in Input) Cut(n int) Input {
	if n > 0 && in.Kinds[n-1] == Low128 {
		n--
	}
	return in.Prefix(n)
}
