package driver

import (
	"regexp"
	"strconv"

	"seltzer/fuzz/input"
)

// The driver states its own layout, so that it still holds when the user names the file.
var rawLine = regexp.MustCompile(`(?m)^/\* A test is a length of at most (\d{1,7}), and then that many bytes\. \*/$`)

// Raw is the layout of tests that stand for one string of bytes, as libFuzzer and AFL++ keep them in files.
// Its value is the most bytes, and zero for tests of any other shape.
type Raw int

// Raw returns the layout of the driver's tests. The driver may be nil.
func (d *Driver) Raw() Raw {
	if d == nil {
		return 0
	}
	match := rawLine.FindStringSubmatch(d.Text)
	if match == nil {
		return 0
	}
	most, _ := strconv.Atoi(match[1])
	return Raw(most)
}

func lengthKind(most int) input.Kind {
	if most < 1<<16 {
		return input.Uint16
	}
	return input.Uint32
}

// Input returns the test for some bytes, cut to the limit as libFuzzer cuts them.
// Without a layout, each byte is one value.
func (r Raw) Input(data []byte) input.Input {
	var in input.Input
	if r > 0 {
		data = data[:min(len(data), int(r))]
		in = input.Input{Values: []uint64{uint64(len(data))}, Kinds: []input.Kind{lengthKind(int(r))}}
	}
	for _, char := range data {
		in.Values, in.Kinds = append(in.Values, uint64(char)), append(in.Kinds, input.Uint8)
	}
	return in
}

// Bytes returns the bytes of a test, unless it ends before the driver has them all.
func (r Raw) Bytes(values []uint64) (data []byte, whole bool) {
	if r == 0 || len(values) == 0 || values[0] > uint64(min(int(r), len(values)-1)) {
		return nil, false
	}
	data = make([]byte, values[0])
	for i := range data {
		data[i] = byte(values[1+i])
	}
	return data, true
}
