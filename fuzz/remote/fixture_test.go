package remote

import (
	"context"
	"errors"
	"math/rand/v2"
	"net"
	"reflect"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"seltzer/fuzz/input"
	"seltzer/fuzz/program"
	"seltzer/fuzz/trace"
)

const patience = 30 * time.Second

var (
	testKeys    = sync.OnceValue(func() *Keys { return must(deriveKeys("the token")) })
	testProgram = &program.Program{Goals: make([]int32, 4), Sites: make([]program.Site, 3)}
	testLimits  = trace.Limits{TraceLength: 1 << 20, Time: time.Second, Fill: 85}
	// testBounds make it cheap to pass the limit on size.
	testBounds = bounds{messageSize: 256 << 10, transferTime: patience}
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// comparer stands for a program that compares each of its inputs with the fill byte.
type comparer struct {
	// alter, if set, sees each result before the visitor does.
	alter        func(context.Context, *trace.Result) error
	runs, closes atomic.Int64
}

func (c *comparer) Execute(ctx context.Context, batch *trace.Batch, visit trace.Visitor) error {
	for i, in := range batch.Inputs {
		result := trace.Result{Steps: int64(in.Len()), Termination: trace.Termination(in.Len() % 4)}
		for read, value := range in.Values {
			result.Input.Values = append(result.Input.Values, input.Int32.Normalize(value))
			result.Input.Kinds = append(result.Input.Kinds, input.Int32)
			result.Trace = append(result.Trace, trace.Record{
				ID:   trace.ID{Site: uint32(value % 3), Context: uint32(value >> 32)},
				Left: value, Right: uint64(batch.Limits.Fill), Reads: uint32(read + 1), Flags: trace.Flags(value % 8),
			})
		}
		if goal := in.Len() % 4; batch.Covered == nil || batch.Covered[goal] != trace.Clean {
			result.NewGoals = []uint32{uint32(goal)}
		}
		c.runs.Add(1)
		if c.alter != nil {
			if err := c.alter(ctx, &result); err != nil {
				return err
			}
		}
		if !visit(i, &result) {
			break
		}
	}
	return nil
}

func (c *comparer) Close() error {
	c.closes.Add(1)
	return nil
}

// testClient is a client on a loopback port. It fails to build a source that starts with "!".
type testClient struct {
	comparer
	address string
	builds  atomic.Int64
	lines   chan string
	kill    func()
}

func startClient(t testing.TB, limits bounds, alter func(context.Context, *trace.Result) error) *testClient {
	t.Helper()
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	ctx, kill := context.WithCancel(t.Context())
	c := &testClient{comparer: comparer{alter: alter}, address: listener.Addr().String(), lines: make(chan string, 100), kill: kill}
	server := client{
		security: testKeys().forClient(), bounds: limits, shelf: shelf{build: c.build},
		log: func(line string) { c.lines <- line },
	}
	served := make(chan error)
	go func() { served <- server.serve(ctx, listener) }()
	t.Cleanup(func() {
		if err := <-served; err != nil || c.closes.Load() != c.builds.Load() {
			t.Errorf("the client ended with %v, and closed %d of %d targets", err, c.closes.Load(), c.builds.Load())
		}
	})
	return c
}

func (c *testClient) build(_ context.Context, source []byte) (Target, *program.Program, error) {
	if complaint, broken := strings.CutPrefix(string(source), "!"); broken {
		return nil, nil, errors.New(complaint)
	}
	c.builds.Add(1)
	return &c.comparer, testProgram, nil
}

func (c *testClient) expectLine(t *testing.T, want string) {
	t.Helper()
	select {
	case line := <-c.lines:
		if !strings.Contains(line, want) {
			t.Errorf("the client logged %q, want %q", line, want)
		}
	case <-time.After(patience):
		t.Fatalf("the client never logged %q", want)
	}
}

// testRun is a pool, with its local target and the warnings that it gave.
type testRun struct {
	*Pool
	local    comparer
	warnings []string
}

func (r *testRun) configure(clients ...*testClient) Config {
	config := Config{
		Keys: testKeys(), Source: []byte("source"), Program: testProgram,
		Local: func() (Target, error) { return &r.local, nil },
		Warn:  func(line string) { r.warnings = append(r.warnings, line) },
	}
	for _, c := range clients {
		config.Addresses = append(config.Addresses, c.address)
	}
	return config
}

func startRun(t *testing.T, clients ...*testClient) *testRun {
	t.Helper()
	r := &testRun{}
	r.Pool = must(dialPool(t.Context(), r.configure(clients...), testBounds))
	t.Cleanup(func() { _ = r.Close() })
	return r
}

func (r *testRun) expectWarnings(t *testing.T, want ...string) {
	t.Helper()
	if !slices.EqualFunc(r.warnings, want, strings.Contains) {
		t.Errorf("warnings are %q, want %q", r.warnings, want)
	}
}

func randomInput(random *rand.Rand, length int) input.Input {
	in := input.Input{Values: make([]uint64, length)}
	for i := range in.Values {
		in.Values[i] = random.Uint64()
	}
	return in
}

func randomBatch(seed uint64, size int) *trace.Batch {
	random := rand.New(rand.NewPCG(seed, 0))
	batch := &trace.Batch{Limits: testLimits}
	for range size {
		batch.Inputs = append(batch.Inputs, randomInput(random, random.IntN(12)))
	}
	for range len(testProgram.Goals) * random.IntN(2) {
		batch.Covered = append(batch.Covered, trace.Coverage(random.IntN(3)))
	}
	return batch
}

type visit struct {
	index  int
	result trace.Result
}

// visits records a batch, of which the visitor wants the first count results.
func visits(t testing.TB, executor trace.Executor, batch *trace.Batch, count int) []visit {
	t.Helper()
	var seen []visit
	err := executor.Execute(t.Context(), batch, func(i int, r *trace.Result) bool {
		seen = append(seen, visit{i, trace.Result{
			Input: input.Input{Values: keep(r.Input.Values), Kinds: keep(r.Input.Kinds)},
			Trace: keep(r.Trace), NewGoals: keep(r.NewGoals), Termination: r.Termination, Steps: r.Steps,
		}})
		return len(seen) < count
	})
	if err != nil {
		t.Fatal(err)
	}
	return seen
}

func keep[T any](list []T) []T { return append([]T(nil), list...) }

func (r *testRun) expectLocalResults(t *testing.T, batch *trace.Batch, count int) {
	t.Helper()
	if got, want := visits(t, r, batch, count), visits(t, &comparer{}, batch, count); !reflect.DeepEqual(got, want) {
		t.Fatalf("the %d results of the pool differ from the %d local ones", len(got), len(want))
	}
}
