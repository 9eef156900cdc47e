package remote

import (
	"bytes"
	"context"
	"crypto/sha256"
	"crypto/tls"
	"encoding/gob"
	"errors"
	"fmt"
	"io"
	"net"
	"net/rpc"
	"strings"
	"testing"
	"time"

	"seltzer/fuzz/trace"
)

// panicsGob has a bad type, and makes a decoder that reads on after it follow a nil pointer.
const panicsGob = "\x01$\x13\xff\x14\x00\x80\x800.00==\x00<\xff\x85\x04\x00\x00\xe1\x01$\x13\xff\x14\x00\x80" +
	"\x800.00==\x00<\xff\x85\x04\x00\x00\xe1\x00\x00\x00000000000000000\x0e000\x01000+0000A00\x04-----200000000000000"

// encodeCalls returns what a run would send.
func encodeCalls(requests ...any) []byte {
	var stream bytes.Buffer
	encoder := gob.NewEncoder(&stream)
	for _, request := range requests {
		header := rpc.Request{ServiceMethod: executeMethod}
		if _, isLoad := request.(loadRequest); isLoad {
			header.ServiceMethod = loadMethod
		}
		_ = must(0, errors.Join(encoder.Encode(header), encoder.Encode(request)))
	}
	return stream.Bytes()
}

func requestToLoad(source []byte) loadRequest {
	return loadRequest{Version: protocolVersion, Hash: sha256.Sum256(source), Source: source}
}

// expectRefusal checks that the client said why, built nothing, and goes on serving.
func (c *testClient) expectRefusal(t *testing.T, reason string) {
	t.Helper()
	c.expectLine(t, reason)
	if c.builds.Load() != 0 {
		t.Error("the client built a program")
	}
	run := startRun(t, c)
	run.expectLocalResults(t, randomBatch(1, 10), all)
	run.expectWarnings(t)
}

func TestWrongTokenIsRefusedByTheRun(t *testing.T) {
	c := startClient(t, testBounds, nil)
	config := new(testRun).configure(c)
	config.Keys = must(deriveKeys("another token"))
	if _, err := Dial(t.Context(), config); !errors.Is(err, errWrongToken) {
		t.Errorf("got %v", err)
	}
	c.expectRefusal(t, "did not prove the token")
}

func TestPeerWithoutTheKeyIsRefused(t *testing.T) {
	stranger := must(deriveKeys("another token")).run
	borrowed := tls.Certificate{Certificate: testKeys().run.Certificate, PrivateKey: stranger.PrivateKey}
	for name, certificates := range map[string][]tls.Certificate{
		"none": nil, "another token": {stranger}, "the client's own": {testKeys().client}, "only the certificate": {borrowed},
	} {
		t.Run(name, func(t *testing.T) {
			c := startClient(t, testBounds, nil)
			connection := must(tls.Dial("tcp", c.address, &tls.Config{InsecureSkipVerify: true, Certificates: certificates}))
			defer connection.Close()
			_, _ = connection.Write(encodeCalls(requestToLoad([]byte("source"))))
			c.expectRefusal(t, "did not prove the token")
		})
	}
}

func TestBadMessagesAreRefused(t *testing.T) {
	whole := encodeCalls(requestToLoad([]byte("source")))
	for reason, stream := range map[string][]byte{
		"cut short": whole[:len(whole)-3],
		"too large": encodeCalls(requestToLoad(make([]byte, testBounds.messageSize))),
		"malformed": []byte("\x03abc"),
	} {
		t.Run(reason, func(t *testing.T) {
			c := startClient(t, testBounds, nil)
			connection := must(tls.Dial("tcp", c.address, testKeys().forRun()))
			defer connection.Close()
			_, _ = connection.Write(stream)
			_ = connection.CloseWrite()
			c.expectRefusal(t, reason)
		})
	}
}

func TestStalledPeersAreDropped(t *testing.T) {
	c := client{security: testKeys().forClient(), bounds: bounds{messageSize: 1 << 10, transferTime: 20 * time.Millisecond}}
	ours, _ := net.Pipe()
	if err := c.attend(t.Context(), ours); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("in the handshake: %v", err)
	}
	ours, theirs := net.Pipe()
	go func() {
		time.Sleep(3 * c.bounds.transferTime) // silence between messages is no fault
		_, _ = theirs.Write(encodeCalls(loadRequest{})[:5])
	}()
	start := time.Now()
	if err := c.converse(t.Context(), ours); !errors.Is(err, errStalled) || time.Since(start) < 3*c.bounds.transferTime {
		t.Errorf("in a message: %v after %v", err, time.Since(start))
	}
}

func TestBadRequestsAreErrors(t *testing.T) {
	c := startClient(t, testBounds, nil)
	connection := rpc.NewClient(must(tls.Dial("tcp", c.address, testKeys().forRun())))
	defer connection.Close()
	for _, step := range []struct {
		method  string
		request any
		want    string
	}{
		{executeMethod, executeRequest{}, "no program"},
		{loadMethod, loadRequest{Version: protocolVersion + 1}, "one release"},
		{loadMethod, loadRequest{Version: protocolVersion, Source: []byte("source")}, "hash"},
		{loadMethod, loadRequest{Version: protocolVersion}, "<nil>"},
		{executeMethod, executeRequest{}, "no program"},
		{loadMethod, requestToLoad([]byte("source")), "<nil>"},
		{executeMethod, executeRequest{Limits: trace.Limits{Steps: -1}}, "negative"},
		{executeMethod, executeRequest{Covered: make([]trace.Coverage, 1)}, "not of this program"},
		{executeMethod, executeRequest{Covered: []trace.Coverage{0, 0, 0, 3}}, "kind of coverage"},
		{executeMethod, executeRequest{Inputs: []byte{255, 255, 255, 255}}, "malformed"},
		{executeMethod, executeRequest{Inputs: make([]byte, 4*(maxShareInputs+1))}, "malformed"},
	} {
		if err := connection.Call(step.method, step.request, nil); !strings.Contains(fmt.Sprint(err), step.want) {
			t.Errorf("got %v, want %q", err, step.want)
		}
	}
	if c.runs.Load() != 0 {
		t.Error("an input ran")
	}
}

func TestProgramIsBuiltOnceForManyRuns(t *testing.T) {
	c := startClient(t, testBounds, nil)
	startRun(t, c, c).Close()
	startRun(t, c).expectLocalResults(t, randomBatch(1, 10), all)
	if c.builds.Load() != 1 {
		t.Errorf("%d builds", c.builds.Load())
	}
}

func TestShelfDropsOnlyTheProgramLongestUnused(t *testing.T) {
	var s shelf
	var entries []*entry
	var targets [maxPrograms]comparer
	for i := range targets {
		entries = append(entries, must(s.borrow(digest{byte(i)})))
		entries[i].target = &targets[i]
	}
	if _, err := s.borrow(digest{maxPrograms}); !errors.Is(err, errBusy) {
		t.Errorf("with all in use: %v", err)
	}
	s.release(entries[5])
	s.release(entries[2])
	must(s.borrow(digest{maxPrograms}))
	for i := range targets {
		if closed := targets[i].closes.Load() != 0; closed != (i == 5) {
			t.Errorf("program %d: closed is %t", i, closed)
		}
	}
}

func TestTokenIsNeededAndMayHaveALineEnding(t *testing.T) {
	t.Setenv(TokenVariable, " \n")
	if _, err := KeysFromEnvironment(); !errors.Is(err, ErrNoToken) {
		t.Errorf("got %v", err)
	}
	t.Setenv(TokenVariable, "the token\r\n")
	config := new(testRun).configure(startClient(t, testBounds, nil))
	config.Keys = must(KeysFromEnvironment())
	must(Dial(t.Context(), config)).Close()
}

// FuzzCalls feeds a client the bytes of a peer that has proved the token.
func FuzzCalls(f *testing.F) {
	load := requestToLoad([]byte("source"))
	execute := executeRequest{Limits: testLimits, Inputs: packInput(nil, randomBatch(1, 1).Inputs[0])}
	f.Add(encodeCalls(load), encodeCalls(load, execute)[len(encodeCalls(load)):])
	f.Add(encodeCalls(execute, load, execute), []byte{0xfc, 0x7f, 0xff, 0xff, 0xff})
	f.Add([]byte(panicsGob), []byte{})
	f.Fuzz(func(t *testing.T, first, second []byte) {
		var builder testClient
		c := client{bounds: testBounds, shelf: shelf{build: builder.build}}
		_ = c.converse(t.Context(), &scriptedPeer{messages: [][]byte{first, second}, answered: make(chan bool, 1)})
		for _, entry := range c.shelf.entries {
			if entry.users != 0 {
				t.Errorf("a program has %d users after the connection", entry.users)
			}
		}
	})
}

// scriptedPeer sends each message, and briefly waits for an answer before it goes on.
type scriptedPeer struct {
	net.TCPConn // unconnected, for the methods that do not matter
	messages    [][]byte
	answered    chan bool
}

func (p *scriptedPeer) SetReadDeadline(time.Time) error  { return nil }
func (p *scriptedPeer) SetWriteDeadline(time.Time) error { return nil }

func (p *scriptedPeer) Write(answer []byte) (int, error) {
	select {
	case p.answered <- true:
	default:
	}
	return len(answer), nil
}

func (p *scriptedPeer) Read(buffer []byte) (int, error) {
	for len(p.messages[0]) == 0 {
		if p.messages = p.messages[1:]; len(p.messages) == 0 {
			return 0, io.EOF
		}
		select {
		case <-p.answered:
		case <-time.After(time.Millisecond):
		}
	}
	size := copy(buffer, p.messages[0])
	p.messages[0] = p.messages[0][size:]
	return size, nil
}
