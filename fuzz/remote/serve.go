// Package remote is the paper's Client: it runs batches of inputs in other processes, which may be
// on other machines. As in the paper, a client is the side that executes; here it also listens.
//
// Both sides prove a shared token in a TLS handshake, and then speak net/rpc.
package remote

import (
	"context"
	"crypto/sha256"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/rpc"
	"sync"
	"time"

	"golang.org/x/net/netutil"

	"seltzer/fuzz/program"
	"seltzer/fuzz/trace"
)

const (
	// maxConnections keeps strangers from using up a client's files. More wait their turn.
	maxConnections = 256
	// buildTime is most of a competition run, which could not wait for a slower build either.
	buildTime = 10 * time.Minute
)

// Target is an executor that holds resources.
type Target interface {
	trace.Executor
	io.Closer
}

// Builder makes a target from the Source that a run was dialled with. The context bounds the
// build and not the target's life. Builds of different programs may overlap.
type Builder func(ctx context.Context, source []byte) (Target, *program.Program, error)

// Serve is a client: it executes for the runs that connect to listener and hold the same keys,
// until ctx ends. It gives log one line for each connection that ends badly.
func Serve(ctx context.Context, listener net.Listener, keys *Keys, build Builder, log func(string)) error {
	c := client{security: keys.forClient(), bounds: defaultBounds, shelf: shelf{build: build}, log: log}
	return c.serve(ctx, listener)
}

type client struct {
	security *tls.Config
	bounds   bounds
	shelf    shelf
	log      func(string)
}

func (c *client) serve(ctx context.Context, listener net.Listener) error {
	listener = netutil.LimitListener(listener, maxConnections)
	var sessions sync.WaitGroup
	defer c.shelf.clear()
	defer sessions.Wait()
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	context.AfterFunc(ctx, func() { _ = listener.Close() })
	for {
		connection, err := listener.Accept()
		if err != nil && ctx.Err() != nil {
			return nil
		}
		if err != nil {
			return err
		}
		sessions.Go(func() {
			if err := c.attend(ctx, connection); err != nil && ctx.Err() == nil {
				c.log(fmt.Sprintf("dropped %s: %v", connection.RemoteAddr(), err))
			}
		})
	}
}

// attend serves one connection to its end.
func (c *client) attend(ctx context.Context, connection net.Conn) error {
	ctx, end := context.WithCancelCause(ctx)
	defer end(nil)
	context.AfterFunc(ctx, func() { _ = connection.Close() })
	secure := tls.Server(connection, c.security)
	handshake, cancel := context.WithTimeout(ctx, c.bounds.transferTime)
	defer cancel()
	if err := secure.HandshakeContext(handshake); err != nil {
		return fmt.Errorf("it did not prove the token: %w", err)
	}
	return c.converse(ctx, secure)
}

// converse answers the calls of a peer that has proved the token.
func (c *client) converse(ctx context.Context, connection net.Conn) error {
	ctx, end := context.WithCancelCause(ctx)
	defer end(nil)
	s := &session{ctx: ctx, shelf: &c.shelf, bounds: c.bounds}
	server := rpc.NewServer()
	if err := server.RegisterName(serviceName, s); err != nil {
		return err
	}
	server.ServeCodec(newCodec(&link{Conn: connection, bounds: c.bounds, broken: end}))
	s.unload()
	end(errMalformed) // if the link is whole, it was the codec that gave up
	if err := context.Cause(ctx); !errors.Is(err, io.EOF) {
		return err
	}
	return nil
}

// A session has the methods that a run calls.
type session struct {
	ctx    context.Context // ends with the connection, and with it the work for a run that is gone
	bounds bounds
	shelf  *shelf

	busy   sync.Mutex
	loaded *entry
}

var (
	errOverlap   = errors.New("calls must not overlap")
	errNoProgram = errors.New("no program is loaded")
)

// Load chooses the program, and builds it if the client lacks it and the request has its source.
func (s *session) Load(request *loadRequest, reply *loadReply) (err error) {
	if !s.busy.TryLock() {
		return errOverlap
	}
	defer s.busy.Unlock()
	if request.Version != protocolVersion {
		return fmt.Errorf("the client speaks version %d of the protocol, not %d (use one release of Seltzer on both sides)",
			protocolVersion, request.Version)
	}
	if request.Source != nil && sha256.Sum256(request.Source) != request.Hash {
		return errors.New("the program does not have the hash that it was sent with")
	}
	s.unload()
	if s.loaded, err = s.shelf.borrow(request.Hash); err != nil {
		return err
	}
	s.loaded.mutex.Lock()
	defer s.loaded.mutex.Unlock()
	if s.loaded.target == nil && request.Source != nil {
		ctx, cancel := context.WithTimeout(s.ctx, buildTime)
		defer cancel()
		err = s.loaded.fill(ctx, s.shelf.build, request.Source)
	}
	*reply = loadReply{Loaded: s.loaded.target != nil, Description: s.loaded.description}
	return err
}

func (s *session) unload() {
	if s.loaded != nil {
		s.shelf.release(s.loaded)
		s.loaded = nil
	}
}

// Execute runs as many of the inputs as fit one slice of time and one message.
func (s *session) Execute(request *executeRequest, reply *executeReply) error {
	if !s.busy.TryLock() {
		return errOverlap
	}
	defer s.busy.Unlock()
	if s.loaded == nil {
		return errNoProgram
	}
	s.loaded.mutex.Lock()
	defer s.loaded.mutex.Unlock()
	if s.loaded.target == nil {
		return errNoProgram
	}
	batch, err := unpackBatch(request, s.loaded.program)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(s.ctx, workTime(batch.Limits))
	defer cancel()
	start := time.Now()
	err = s.loaded.target.Execute(ctx, batch, func(_ int, result *trace.Result) bool {
		packed := packResult(reply.Results, result)
		if len(packed) > s.bounds.messageSize-headroom {
			return false
		}
		reply.Results = packed
		return len(packed) < shareSize && time.Since(start) < sliceTime
	})
	if err != nil && ctx.Err() == nil {
		s.loaded.empty() // the next run builds it afresh
		return err
	}
	return nil
}
