package remote

import (
	"crypto/sha256"
	"encoding/json"
	"errors"
	"slices"
	"time"

	"seltzer/fuzz/input"
	"seltzer/fuzz/program"
	"seltzer/fuzz/trace"
)

// protocolVersion changes whenever a message or its meaning does.
const protocolVersion = 2

const (
	serviceName   = "Client"
	loadMethod    = serviceName + ".Load"
	executeMethod = serviceName + ".Execute"
)

const (
	// A share has at most this many inputs, and it and its results end with the first that
	// passes shareSize bytes. That hides a round trip, and bounds what waits to be visited.
	maxShareInputs = 4096
	shareSize      = 4 << 20
	// headroom is what a message needs beside its bulk.
	headroom = 1 << 10
	// A client answers with what it has after sliceTime, since the run may want no more.
	sliceTime = 250 * time.Millisecond
	// maxRunTime keeps the arithmetic of deadlines from overflowing.
	maxRunTime = time.Hour
)

type digest = [sha256.Size]byte

// The messages are aliases of unnamed types, since net/rpc refuses named ones that are unexported.
// Their bulk is packed into bytes (see packing.go): gob would let a peer claim a large struct with
// each byte that it sends.
type (
	// loadRequest chooses the program of a connection. It is first sent without Source, in case
	// the client has the program already.
	loadRequest = struct {
		Version int
		Hash    digest
		Source  []byte
	}
	loadReply = struct {
		Loaded bool
		// Description tells whether the client's build numbers its sites and goals as ours does.
		Description digest
	}
	executeRequest = struct {
		Limits  trace.Limits
		Covered []trace.Coverage
		Filter  *trace.Filter
		Inputs  []byte
	}
	// executeReply has the results of a prefix of the inputs. It has none if the first is too
	// large or too slow for a message.
	executeReply = struct {
		Results []byte
	}
)

func describe(p *program.Program) (digest, error) {
	text, err := json.Marshal(p)
	return sha256.Sum256(text), err
}

// workTime is how long a client may work on one share: a run that hangs, the two seconds in which
// the executor notices, and as much again for restarting the target on a busy machine.
func workTime(limits trace.Limits) time.Duration {
	return 2 * (2*time.Second + min(limits.Time, maxRunTime))
}

// unpackBatch checks a request for the program p.
func unpackBatch(request *executeRequest, p *program.Program) (*trace.Batch, error) {
	limits := request.Limits
	if limits.TraceLength < 0 || limits.StackSize < 0 || limits.InputBytes < 0 || limits.Steps < 0 ||
		limits.Time < 0 || limits.Memory < 0 {
		return nil, errors.New("a limit is negative")
	}
	if request.Covered != nil && len(request.Covered) != len(p.Goals) {
		return nil, errors.New("the coverage is not of this program")
	}
	for _, coverage := range request.Covered {
		if coverage > trace.Clean {
			return nil, errors.New("unknown kind of coverage")
		}
	}
	inputs, err := unpackInputs(request.Inputs)
	return &trace.Batch{Inputs: inputs, Limits: limits, Covered: request.Covered, Filter: request.Filter}, err
}

// checkResult keeps a client from making the engine index out of bounds. It asks no more than the
// local executor does, since a program that damages its own trace is not the client's fault. Lies
// within bounds cost only time, as the engine confirms each test in a process of its own.
func checkResult(result *trace.Result, p *program.Program) error {
	switch {
	case result.Termination > trace.BoundaryViolation:
		return errors.New("an unknown kind of termination")
	case result.Steps < 0:
		return errors.New("a negative count of steps")
	case slices.ContainsFunc(result.Input.Kinds, func(kind input.Kind) bool { return !kind.Valid() }):
		return errors.New("an unknown kind of value")
	case slices.ContainsFunc(result.NewGoals, func(goal uint32) bool { return int(goal) >= len(p.Goals) }):
		return errors.New("a goal that the program lacks")
	}
	for i := range result.Trace {
		switch record := &result.Trace[i]; {
		case int(record.Site) >= len(p.Sites):
			return errors.New("a site that the program lacks")
		case int(record.Reads) > result.Input.Len():
			return errors.New("more reads than the input has values")
		}
	}
	return nil
}
