package input

import "slices"

// MaxBytes is the longest that a byte string can be.
const MaxBytes = 1 << 20

// Window is the part of a byte string that a run reads from the values, where the searches of values can get at it.
type Window struct{ Start, Length int }

// OfBytes returns the input that is a byte string, which may be empty.
func OfBytes(data []byte) Input {
	if data == nil {
		data = []byte{}
	}
	return Input{Bytes: data}
}

// OfByteValues returns the input that has a value for each byte.
func OfByteValues(data []byte) Input {
	in := Input{Values: make([]uint64, len(data)), Kinds: slices.Repeat([]Kind{Uint8}, len(data))}
	for i, char := range data {
		in.Values[i] = uint64(char)
	}
	return in
}

// Spelled returns an input without a string that a driver reads as it reads in: the size, and then each byte.
func (in Input) Spelled() Input {
	if in.Bytes == nil {
		return in
	}
	bytes, kind := OfByteValues(in.Closed().Bytes), Uint32
	if len(in.Bytes) < 1<<16 {
		kind = Uint16
	}
	return Input{Values: slices.Insert(bytes.Values, 0, uint64(len(in.Bytes))), Kinds: slices.Insert(bytes.Kinds, 0, kind)}
}

// Gathered undoes Spelled. It reports false unless the values hold a whole string of at most so many bytes.
func (in Input) Gathered(most int) (Input, bool) {
	if in.Bytes != nil {
		return in.Closed(), true
	}
	if in.Len() == 0 || in.Values[0] > uint64(min(most, in.Len()-1)) {
		return in, false
	}
	data := make([]byte, in.Values[0])
	for i := range data {
		data[i] = byte(in.Values[1+i])
	}
	return OfBytes(data), true
}

// Opened returns a string with a window of at most so many bytes around an offset. One that fits is
// spelled out, so that its size is a value too.
func (in Input) Opened(around, length int) Input {
	if len(in.Bytes) <= length {
		return in.Spelled()
	}
	start := min(max(around-length/2, 0), len(in.Bytes)-length)
	opened := OfByteValues(in.Bytes[start : start+length])
	opened.Bytes, opened.Window = in.Bytes, Window{start, length}
	return opened
}

// Closed returns a string with the values of its window written into it.
func (in Input) Closed() Input {
	if in.Window.Length == 0 {
		return in
	}
	data := slices.Clone(in.Bytes)
	for i, value := range in.Values[:min(in.Len(), in.Window.Length)] {
		data[in.Window.Start+i] = byte(value)
	}
	return OfBytes(data)
}
