package remote

import (
	"encoding/binary"
	"errors"

	"seltzer/fuzz/input"
	"seltzer/fuzz/trace"
)

// Numbers are little-endian, and a list is a 32-bit count followed by its elements.
var order = binary.LittleEndian

// The packed sizes of the elements of lists.
const (
	valueSize  = 8
	goalSize   = 4
	recordSize = 32
)

var errMalformed = errors.New("a malformed message")

func packInput(packed []byte, in input.Input) []byte {
	packed = order.AppendUint32(packed, uint32(in.Len()))
	for _, value := range in.Values {
		packed = order.AppendUint64(packed, value)
	}
	return packed
}

func unpackInputs(packed []byte) ([]input.Input, error) {
	var inputs []input.Input
	for from := (unpacker{rest: packed}); len(from.rest) > 0; {
		values := unpackList(&from, nil, valueSize, order.Uint64)
		if from.short || len(inputs) == maxShareInputs {
			return nil, errMalformed
		}
		inputs = append(inputs, input.Input{Values: values})
	}
	return inputs, nil
}

func packResult(packed []byte, result *trace.Result) []byte {
	cut := byte(0)
	if result.Cut {
		cut = 1
	}
	packed = append(packed, byte(result.Termination), cut, result.Fault.Number, byte(result.Fault.Cause))
	packed = order.AppendUint32(packed, result.Fault.Address)
	packed = order.AppendUint64(packed, uint64(result.Steps))
	packed = packInput(packed, result.Input)
	for _, kind := range result.Input.Kinds {
		packed = append(packed, byte(kind))
	}
	packed = order.AppendUint32(packed, uint32(len(result.NewGoals)))
	for _, goal := range result.NewGoals {
		packed = order.AppendUint32(packed, goal)
	}
	packed = order.AppendUint32(packed, uint32(len(result.Trace)))
	for i := range result.Trace {
		record := &result.Trace[i]
		packed = order.AppendUint32(packed, record.Site)
		packed = order.AppendUint32(packed, record.Context)
		packed = order.AppendUint64(packed, record.Left)
		packed = order.AppendUint64(packed, record.Right)
		packed = order.AppendUint32(packed, record.Reads)
		packed = order.AppendUint32(packed, uint32(record.Flags))
	}
	return packed
}

// unpackResult reuses the slices of result, and returns what follows it in packed.
func unpackResult(packed []byte, result *trace.Result) ([]byte, error) {
	from := unpacker{rest: packed}
	head := from.take(4 + 4 + 8)
	if from.short {
		return nil, errMalformed
	}
	result.Termination, result.Steps = trace.Termination(head[0]), int64(order.Uint64(head[8:]))
	result.Cut, result.Fault = head[1] != 0, trace.Fault{Number: head[2], Cause: trace.Cause(head[3]), Address: order.Uint32(head[4:])}
	result.Input.Values = unpackList(&from, result.Input.Values, valueSize, order.Uint64)
	result.Input.Kinds = result.Input.Kinds[:0]
	for _, kind := range from.take(result.Input.Len()) {
		result.Input.Kinds = append(result.Input.Kinds, input.Kind(kind))
	}
	result.NewGoals = unpackList(&from, result.NewGoals, goalSize, order.Uint32)
	result.Trace = unpackList(&from, result.Trace, recordSize, unpackRecord)
	if from.short {
		return nil, errMalformed
	}
	return from.rest, nil
}

func unpackRecord(packed []byte) trace.Record {
	return trace.Record{
		ID:    trace.ID{Site: order.Uint32(packed), Context: order.Uint32(packed[4:])},
		Left:  order.Uint64(packed[8:]),
		Right: order.Uint64(packed[16:]),
		Reads: order.Uint32(packed[24:]),
		Flags: trace.Flags(order.Uint32(packed[28:])),
	}
}

// An unpacker hands out bytes until it runs short, and none from then on.
type unpacker struct {
	rest  []byte
	short bool
}

func (u *unpacker) take(size int) []byte {
	if size > len(u.rest) {
		u.rest, u.short = nil, true
		return nil
	}
	taken := u.rest[:size]
	u.rest = u.rest[size:]
	return taken
}

// unpackList overwrites list. It grows it only by elements that are there, whatever the count says.
func unpackList[T any](from *unpacker, list []T, elementSize int, unpack func([]byte) T) []T {
	list = list[:0]
	count := from.take(4)
	if from.short {
		return list
	}
	for rest := from.take(int(order.Uint32(count)) * elementSize); len(rest) > 0; rest = rest[elementSize:] {
		list = append(list, unpack(rest))
	}
	return list
}
