package remote

import (
	"bytes"
	"context"
	"encoding/gob"
	"errors"
	"io"
	"math"
	"math/rand/v2"
	"net"
	"net/rpc"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"seltzer/fuzz/input"
	"seltzer/fuzz/program"
	"seltzer/fuzz/trace"
)

const all = math.MaxInt

func TestClientsGiveTheLocalResultsInOrder(t *testing.T) {
	clients := []*testClient{startClient(t, testBounds, nil), startClient(t, testBounds, nil), startClient(t, testBounds, nil)}
	run := startRun(t, clients...)
	for seed, size := range []int{0, 1, 2, 3, 4, 100, 4 * maxShareInputs} {
		batch := randomBatch(uint64(seed), size)
		// Stopping early leaves calls in flight, which must not disturb the next batch.
		for _, count := range []int{1, size / 2, all} {
			run.expectLocalResults(t, batch, count)
		}
	}
	for i, c := range clients {
		if c.runs.Load() == 0 {
			t.Errorf("client %d had no work", i)
		}
	}
	if run.local.runs.Load() != 0 {
		t.Error("inputs ran locally")
	}
	run.expectWarnings(t)
}

func TestSharesOfDeadClientsRunElsewhere(t *testing.T) {
	dieAfter := func(runs int64) *testClient {
		var c atomic.Pointer[testClient]
		c.Store(startClient(t, testBounds, func(ctx context.Context, _ *trace.Result) error {
			if c.Load().runs.Load() > runs {
				c.Load().kill()
				time.Sleep(10 * time.Millisecond)
			}
			return ctx.Err()
		}))
		return c.Load()
	}
	run := startRun(t, dieAfter(30), dieAfter(250))
	for seed := range uint64(5) {
		run.expectLocalResults(t, randomBatch(seed, 100), all)
	}
	run.expectWarnings(t, "now run on the other clients", "now run on this machine")
	run.expectLocalResults(t, randomBatch(5, 100), 7)
}

func TestWhatNoMessageHoldsRunsLocally(t *testing.T) {
	run := startRun(t, startClient(t, testBounds, nil), startClient(t, testBounds, nil))
	batch, random := randomBatch(1, 20), rand.New(rand.NewPCG(1, 1))
	batch.Inputs[3] = randomInput(random, testBounds.messageSize/valueSize)
	batch.Inputs[15] = randomInput(random, testBounds.messageSize/recordSize) // only its result is too large
	run.expectLocalResults(t, batch, all)
	if runs := run.local.runs.Load(); runs != 2 {
		t.Errorf("%d inputs ran locally, want 2", runs)
	}
	run.expectWarnings(t)
}

func TestClientThatSendsNonsenseIsDropped(t *testing.T) {
	for want, spoil := range map[string]func(*trace.Result){
		"a site":      func(r *trace.Result) { r.Trace[0].Site = 3 },
		"a goal":      func(r *trace.Result) { r.NewGoals = []uint32{4} },
		"of value":    func(r *trace.Result) { r.Input.Kinds[0] = 200 },
		"more reads":  func(r *trace.Result) { r.Trace[1].Reads = 3 },
		"termination": func(r *trace.Result) { r.Termination = 4 },
		"steps":       func(r *trace.Result) { r.Steps = -1 },
		"malformed":   func(r *trace.Result) { r.Input.Kinds = nil },
	} {
		t.Run(want, func(t *testing.T) {
			run := startRun(t, startClient(t, testBounds, func(_ context.Context, r *trace.Result) error {
				spoil(r)
				return nil
			}))
			batch := &trace.Batch{Inputs: []input.Input{{Values: []uint64{1, 2}}}, Limits: testLimits}
			run.expectLocalResults(t, batch, all)
			run.expectWarnings(t, want)
		})
	}
}

func TestOversizedReplyDropsTheClient(t *testing.T) {
	run := startRun(t, startClient(t, defaultBounds, nil))
	large := randomInput(rand.New(rand.NewPCG(1, 1)), testBounds.messageSize/recordSize)
	run.expectLocalResults(t, &trace.Batch{Inputs: []input.Input{large}, Limits: testLimits}, all)
	run.expectWarnings(t, "too large")
}

func TestFailedTargetIsBuiltAfreshForTheNextRun(t *testing.T) {
	c := startClient(t, testBounds, func(context.Context, *trace.Result) error { return errors.New("out of order") })
	run := startRun(t, c)
	run.expectLocalResults(t, randomBatch(1, 5), all)
	run.expectWarnings(t, "out of order")
	if startRun(t, c); c.builds.Load() != 2 {
		t.Errorf("%d builds, want 2", c.builds.Load())
	}
}

func TestSilentClientTimesOut(t *testing.T) {
	ours, theirs := net.Pipe()
	defer theirs.Close()
	go func() { _, _ = io.Copy(io.Discard, theirs) }()
	p := newPeer("", ours, bounds{messageSize: 1, transferTime: 200 * time.Millisecond})
	if err := p.start(loadMethod, &loadRequest{}, &loadReply{}, 0).wait(t.Context()); !errors.Is(err, errSilent) {
		t.Errorf("got %v", err)
	}
}

func TestEndOfRunStopsTheWorkOnBothSides(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	stopped := make(chan error, 1)
	run := startRun(t, startClient(t, testBounds, func(work context.Context, _ *trace.Result) error {
		cancel()
		<-work.Done()
		stopped <- work.Err()
		return work.Err()
	}))
	batch := randomBatch(1, 1)
	batch.Limits.Time = patience
	if err := run.Execute(ctx, batch, nil); !errors.Is(err, context.Canceled) {
		t.Errorf("Execute returned %v", err)
	}
	run.Close()
	if err := <-stopped; !errors.Is(err, context.Canceled) {
		t.Errorf("the client's work ended with %v", err)
	}
}

func TestDialNamesTheClientAndTheCause(t *testing.T) {
	c := startClient(t, testBounds, nil)
	hangsUp := must(net.Listen("tcp", "127.0.0.1:0"))
	defer hangsUp.Close()
	go func() {
		if connection, err := hangsUp.Accept(); err == nil {
			connection.Close()
		}
	}()
	for want, change := range map[string]func(*Config){
		c.address + ": no  [2J main": func(config *Config) { config.Source = []byte("!no \x1b[2J main") },
		"differs from ours":          func(config *Config) { config.Program = &program.Program{} },
		"listening there":            func(config *Config) { config.Addresses = []string{c.address, hangsUp.Addr().String()} },
		"run it without clients":     func(config *Config) { config.Source = make([]byte, testBounds.messageSize) },
	} {
		config := new(testRun).configure(c)
		change(&config)
		if _, err := dialPool(t.Context(), config, testBounds); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

// FuzzReplies feeds a run the bytes of a client that has proved the token.
func FuzzReplies(f *testing.F) {
	batch := randomBatch(1, 3)
	var reply executeReply
	for _, seen := range visits(f, &comparer{}, batch, all) {
		reply.Results = packResult(reply.Results, &seen.result)
		var stream bytes.Buffer
		encoder := gob.NewEncoder(&stream)
		_ = must(0, errors.Join(encoder.Encode(rpc.Response{}), encoder.Encode(reply)))
		f.Add(stream.Bytes())
	}
	f.Add([]byte(panicsGob))
	f.Fuzz(func(t *testing.T, stream []byte) {
		client := newPeer("", &scriptedPeer{messages: [][]byte{nil, stream}, answered: make(chan bool, 1)}, testBounds)
		pool := Pool{config: new(testRun).configure(), bounds: testBounds, peers: []*peer{client}}
		defer pool.Close()
		seen := visits(t, &pool, batch, all)
		if len(seen) != len(batch.Inputs) {
			t.Errorf("%d results", len(seen))
		}
		for i, v := range seen {
			if err := checkResult(&v.result, testProgram); err != nil || v.index != i {
				t.Errorf("result %d came as %d: %v", i, v.index, err)
			}
		}
	})
}

func BenchmarkBatch(b *testing.B) {
	c := startClient(b, defaultBounds, nil)
	pool := must(Dial(b.Context(), new(testRun).configure(c)))
	defer pool.Close()
	for name, size := range map[string]int{"1": 1, "1000": 1000} {
		b.Run(name, func(b *testing.B) {
			batch := randomBatch(1, size)
			for b.Loop() {
				_ = must(0, pool.Execute(b.Context(), batch, func(int, *trace.Result) bool { return true }))
			}
		})
	}
}
