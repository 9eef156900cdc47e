package driver

import (
	"regexp"

	"seltzer/fuzz/input"
)

// The pass knows a driver's byte string by the calls of these two.
const (
	sizeFunction  = "seltzer_input_size"
	bytesFunction = "seltzer_input_bytes"
)

// stringLimit finds the call that reads the string's size. Drivers of version 1 read values only, and have a comment to go by.
var stringLimit = regexp.MustCompile(`(?m)(?:` + sizeFunction + `\(|^/\* A test is a length of at most )(\d{1,7})\b`)

// Raw is the most bytes of a test that is one byte string, as libFuzzer and AFL++ keep them in files.
// It is zero for tests of any other shape.
type Raw int

// Raw returns that of the driver's tests. The driver may be nil.
func (d *Driver) Raw() Raw {
	if d == nil {
		return 0
	}
	return Raw(min(d.number(stringLimit), MaxBytes))
}

// Input returns the test for some bytes, cut to the limit as libFuzzer cuts them.
// Where a test is no byte string, each byte is one value.
func (r Raw) Input(data []byte) input.Input {
	if r == 0 {
		return input.OfByteValues(data)
	}
	return input.OfBytes(data[:min(len(data), int(r))])
}

// Bytes returns the string that some values spell, unless they end before the driver has it all.
func (r Raw) Bytes(values []uint64) (data []byte, whole bool) {
	in, whole := input.Input{Values: values}.Gathered(int(r))
	return in.Bytes, whole && r > 0
}
