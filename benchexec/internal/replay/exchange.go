package replay

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"unsafe"

	"golang.org/x/sys/unix"

	"seltzer/fuzz/goal"
	"seltzer/fuzz/input"
	"seltzer/witnesses"
)

// These structures mirror those of harness/harness.c, which explains their fields.
type (
	exchangeHeader struct {
		ValueCount, RangeCount, GoalCount, ByContext, Milliseconds, StopAtError   uint32
		ReadCount, Misread, ErrorReached, ErrorSite                               uint32
		FromStdin, Saved                                                          uint32
		Stage                                                                     Stage
		ShowsOutput, Serves, ChecksLeaks, Signal, HasAddress, FrameCount, BadCall uint32
		FaultAddress, StackPointer                                                uint64
		Frames                                                                    [64]uint64
	}
	exchangeValue struct {
		Low, High               uint64
		Number                  float64
		Spelling, Context, _, _ uint32
	}
	read      struct{ Value, Kind, Site, Context uint32 }
	codeRange struct{ Offset, Site uint32 }
)

// request is one test to run.
type request struct {
	values []witnesses.Value
	// contexts, if set, has the calling context that each value is for, in rising order.
	contexts []uint32
	// stopAtError ends the test at the error call, as validators do when that is the goal.
	stopAtError bool
	// fromStdin has the test take its values from standard input instead.
	fromStdin bool
	// showsOutput turns off the buffer of standard output, which a crash would lose.
	showsOutput bool
	// The last two are for an Executable.
	serves, checksLeaks bool
}

// ending says how a test ended.
type ending int

const (
	exited ending = iota // also by abort()
	crashed
	timedOut
)

// outcome is what one test did.
type outcome struct {
	ending ending
	// saved says that the test came to a point at which TestCov saves its coverage.
	saved  bool
	values []witnesses.Value
	reads  []read
	goals  []uint32
	// misread says that the test ended at a floating-point value where an integer was due.
	misread      bool
	reachesError bool
	errorSite    uint32
}

// MostTestCovInputs fill the 2 GB that TestCov allows a test, since its harness leaks 3,000 bytes for each.
const MostTestCovInputs = 2_000_000_000 / 3000

func (o *outcome) overfillsTestCov() bool { return len(o.reads) > MostTestCovInputs }

// clean says that the test ends in a way at which TestCov keeps its coverage.
func (o *outcome) clean() bool { return o.ending == exited && o.saved }

// test returns the values that were read, with their types, and what they did.
func (o *outcome) test() goal.Test {
	test := goal.Test{Goals: o.goals, ReachesError: o.reachesError, Fragile: !o.clean()}
	test.Input.Values, test.Input.Kinds = slices.Grow(test.Input.Values, len(o.reads)), slices.Grow(test.Input.Kinds, len(o.reads))
	for _, read := range o.reads {
		test.Input = o.values[read.Value].Append(test.Input, input.Kind(read.Kind))
	}
	return test
}

// exchange is the file that a test's process maps. We use plain reads and writes on it, so that
// nothing the program does to it can fault us.
type exchange struct {
	file   *os.File
	header exchangeHeader
}

func newExchange() (*exchange, error) {
	fd, err := unix.MemfdCreate("seltzer-replay", unix.MFD_CLOEXEC)
	if err != nil {
		return nil, fmt.Errorf("cannot share memory with the plain build: %w", err)
	}
	return &exchange{file: os.NewFile(uintptr(fd), "exchange")}, nil
}

func (e *exchange) readsOffset() int64 {
	return int64(binary.Size(e.header)) + int64(e.header.ValueCount)*int64(binary.Size(exchangeValue{}))
}

func (e *exchange) rangesOffset() int64 {
	return e.readsOffset() + int64(e.header.ValueCount)*int64(binary.Size(read{}))
}

func (e *exchange) goalsOffset() int64 {
	return e.rangesOffset() + int64(e.header.RangeCount)*int64(binary.Size(codeRange{}))
}

func (e *exchange) put(offset int64, data any) error {
	return binary.Write(io.NewOffsetWriter(e.file, offset), binary.LittleEndian, data)
}

func (e *exchange) get(offset int64, data any) error {
	return binary.Read(io.NewSectionReader(e.file, offset, int64(binary.Size(data))), binary.LittleEndian, data)
}

func bit(holds bool) uint32 {
	if holds {
		return 1
	}
	return 0
}

func (e *exchange) send(r request, b *build, milliseconds uint32) error {
	e.header = exchangeHeader{
		ValueCount: uint32(len(r.values)), RangeCount: uint32(len(b.ranges)), GoalCount: uint32(len(b.goals)),
		Milliseconds: milliseconds, StopAtError: bit(r.stopAtError), ByContext: bit(r.contexts != nil), FromStdin: bit(r.fromStdin),
		ShowsOutput: bit(r.showsOutput), Serves: bit(r.serves), ChecksLeaks: bit(r.checksLeaks),
	}
	return errors.Join(
		e.file.Truncate(0), e.file.Truncate(e.goalsOffset()+int64(len(b.goals))),
		e.put(0, e.header), e.putValues(r), e.put(e.rangesOffset(), b.ranges),
	)
}

// putValues writes in chunks, so that a long test is not in memory a third time.
func (e *exchange) putValues(r request) error {
	const chunkLength = 4096
	file := io.NewOffsetWriter(e.file, int64(binary.Size(e.header)))
	chunk := make([]exchangeValue, 0, min(len(r.values), chunkLength))
	for i, v := range r.values {
		value := exchangeValue{Low: v.Low, High: v.High, Number: v.Number, Spelling: uint32(v.Spelling)}
		if r.contexts != nil {
			value.Context = r.contexts[i]
		}
		if chunk = append(chunk, value); len(chunk) == chunkLength || i == len(r.values)-1 {
			if _, err := file.Write(bytesOf(chunk)); err != nil {
				return err
			}
			chunk = chunk[:0]
		}
	}
	return nil
}

// bytesOf spares millions of items the reflection of encoding/binary. These types have no padding.
func bytesOf[T exchangeValue | read](items []T) []byte {
	var item T
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(items))), len(items)*int(unsafe.Sizeof(item)))
}

// receive trusts nothing that it reads, since the program can write anywhere in its memory.
func (e *exchange) receive(r request, end ending) (*outcome, error) {
	var header exchangeHeader
	if err := e.get(0, &header); err != nil {
		return nil, err
	}
	result := &outcome{
		ending: end, saved: header.Saved == 1, values: r.values, reads: make([]read, min(header.ReadCount, e.header.ValueCount)),
		misread: header.Misread == 1, reachesError: header.ErrorReached == 1, errorSite: header.ErrorSite,
	}
	hits := make([]byte, e.header.GoalCount)
	if err := errors.Join(e.get(e.readsOffset(), bytesOf(result.reads)), e.get(e.goalsOffset(), hits)); err != nil {
		return nil, err
	}
	for i, read := range result.reads {
		if kind := input.Kind(read.Kind); read.Value >= e.header.ValueCount || !kind.Valid() || kind == input.Low128 {
			result.reads = result.reads[:i]
			break
		}
	}
	for goal, hit := range hits {
		if hit == 1 && goal > 0 {
			result.goals = append(result.goals, uint32(goal))
		}
	}
	return result, nil
}
