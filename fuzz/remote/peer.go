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
	"strings"
	"time"
	"unicode"
)

// A peer is a run's connection to one client.
type peer struct {
	address string
	bounds  bounds
	rpc     *rpc.Client
	// last is the newest call. The next must wait for it, even if nobody wants its answer.
	last *call
}

type call struct {
	done chan struct{}
	err  error // valid once done is closed
}

var errSilent = errors.New("it did not answer in time")

func dial(ctx context.Context, address string, keys *Keys, limits bounds) (*peer, error) {
	dialer := tls.Dialer{NetDialer: &net.Dialer{Timeout: limits.transferTime}, Config: keys.forRun()}
	connection, err := dialer.DialContext(ctx, "tcp", address)
	if errors.Is(err, errWrongToken) {
		return nil, err
	}
	if err != nil {
		return nil, fmt.Errorf(`%w (is "seltzer client" listening there?)`, err)
	}
	return newPeer(address, connection, limits), nil
}

func newPeer(address string, connection net.Conn, limits bounds) *peer {
	codec := newCodec(&link{Conn: connection, bounds: limits, broken: func(error) {}})
	return &peer{address: address, bounds: limits, rpc: rpc.NewClientWithCodec(codec)}
}

// load has the client build the program, unless it has it already.
func (p *peer) load(ctx context.Context, source []byte, description digest) error {
	request := loadRequest{Version: protocolVersion, Hash: sha256.Sum256(source)}
	var reply loadReply
	err := p.start(loadMethod, &request, &reply, buildTime).wait(ctx)
	if err == nil && !reply.Loaded {
		request.Source = source
		err = p.start(loadMethod, &request, &reply, buildTime).wait(ctx)
	}
	if err == nil && reply.Description != description {
		return errors.New("its build of the program differs from ours (use the same Seltzer and clang on both sides)")
	}
	return err
}

// start queues a call, for which the client may take workTime. Request and reply belong to the
// call until it is done. A call that fails ends the connection.
func (p *peer) start(method string, request, reply any, workTime time.Duration) *call {
	previous, c := p.last, &call{done: make(chan struct{})}
	p.last = c
	go func() {
		defer close(c.done)
		if previous != nil {
			if <-previous.done; previous.err != nil {
				c.err = previous.err
				return
			}
		}
		deadline := time.AfterFunc(workTime+p.bounds.transferTime, p.close)
		c.err = explain(p.rpc.Call(method, request, reply))
		if !deadline.Stop() {
			c.err = errSilent
		}
		if c.err != nil {
			p.close()
		}
	}()
	return c
}

func (c *call) wait(ctx context.Context) error {
	select {
	case <-c.done:
		return c.err
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (p *peer) close() { _ = p.rpc.Close() }

// explain puts the error of a call in words that are fit for a terminal, whoever wrote them.
func explain(err error) error {
	const maxLength = 4 << 10 // room for a compiler's first few errors
	switch {
	case err == nil:
		return nil
	case errors.Is(err, rpc.ErrShutdown), errors.Is(err, io.ErrUnexpectedEOF):
		return errors.New("it closed the connection")
	}
	text := err.Error()
	return errors.New(strings.Map(func(r rune) rune {
		if r == '\n' || unicode.IsPrint(r) {
			return r
		}
		return ' '
	}, text[:min(len(text), maxLength)]))
}
