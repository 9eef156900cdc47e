package target

import (
	"encoding/binary"
	"errors"
	"slices"
	"testing"

	"seltzer/fuzz/input"
	"seltzer/fuzz/trace"
)

const testSites, testGoals = 5, 4

// reply is a result as the target writes it.
type reply struct {
	Records, Slots, Goals               uint32
	Termination, Coverage, Cut, Luck    uint8
	Raised, Address                     uint32
	Signal, Cause, RaisedCount, Cheaper uint8
	AteTest, ReadStdin                  uint8
	Features                            uint16
	Number, String                      uint32
	Steps                               int64
	Record                              trace.Record
	Slot                                Slot
	Goal, Padding                       uint32
}

func soundReply() reply {
	return reply{
		Records: 1, Slots: 1, Goals: 1, Termination: uint8(trace.Crash), Steps: 7,
		Record: trace.Record{ID: trace.ID{Site: 4, Context: 9}, Left: 1, Right: 2, Reads: 1, Flags: trace.True},
		Slot:   Slot{Value: 42, Place: 3, Kind: uint32(input.Int32)},
		Goal:   3,
	}
}

func encode(tb testing.TB, r reply) []byte {
	tb.Helper()
	bytes, err := binary.Append(nil, binary.LittleEndian, r)
	if err != nil {
		tb.Fatal(err)
	}
	return bytes
}

func read(bytes []byte) (*trace.Result, error) {
	// Shared memory is aligned, and what the fuzzer hands in need not be.
	aligned := append(make([]byte, 0, len(bytes)+64), bytes...)
	r := reader{sites: testSites, goals: testGoals, rest: aligned}
	return r.nextTraced()
}

func TestSoundResultIsRead(t *testing.T) {
	want := soundReply()
	got, err := read(encode(t, want))
	if err != nil {
		t.Fatal(err)
	}
	if !slices.Equal(got.Trace, []trace.Record{want.Record}) || !slices.Equal(got.Input.Values, []uint64{42}) ||
		!slices.Equal(got.Input.Kinds, []input.Kind{input.Int32}) || !slices.Equal(got.NewGoals, []uint32{3}) ||
		got.Termination != trace.Crash || got.Steps != 7 {
		t.Errorf("read %+v", got)
	}
}

func TestDamagedResultIsRefused(t *testing.T) {
	for name, damage := range map[string]func(*reply){
		"records":     func(r *reply) { r.Records = 1 << 20 },
		"slots":       func(r *reply) { r.Slots = 1 << 31 },
		"termination": func(r *reply) { r.Termination = 4 },
		"raised":      func(r *reply) { r.Raised = 2*testSites + 1 },
		"cause":       func(r *reply) { r.Cause = uint8(trace.ByLeak) + 1 },
		"steps":       func(r *reply) { r.Steps = -1 },
		"site":        func(r *reply) { r.Record.Site = testSites },
		"reads":       func(r *reply) { r.Record.Reads = 2 },
		"kind":        func(r *reply) { r.Slot.Kind = 256 },
		"place":       func(r *reply) { r.Slot.Place = placeCount },
		"goal":        func(r *reply) { r.Goal = testGoals },
	} {
		r := soundReply()
		damage(&r)
		if _, err := read(encode(t, r)); !errors.Is(err, errDamaged) {
			t.Errorf("damaged %s: got %v", name, err)
		}
	}
}

func FuzzResults(f *testing.F) {
	f.Add(encode(f, soundReply()))
	f.Add(encode(f, reply{}))
	f.Add([]byte{1})
	f.Fuzz(func(t *testing.T, bytes []byte) {
		result, err := read(bytes)
		if err != nil {
			return
		}
		for _, record := range result.Trace {
			if record.Site >= testSites || int(record.Reads) > result.Input.Len() {
				t.Errorf("accepted %+v", record)
			}
		}
		if slices.ContainsFunc(result.Input.Kinds, func(k input.Kind) bool { return !k.Valid() }) ||
			slices.ContainsFunc(result.NewGoals, func(goal uint32) bool { return goal >= testGoals }) {
			t.Errorf("accepted %+v", result)
		}
	})
}
