package remote

import (
	"bufio"
	"encoding/gob"
	"errors"
	"net/rpc"
)

// A codec speaks gob for either side, as net/rpc's own does. It differs in that it tells the link
// where each message ends, and guards gob, which is not hardened: a decoder that is used again
// after an error can panic, and would do so on a goroutine of net/rpc's.
type codec struct {
	link    *link
	decoder *gob.Decoder
	encoder *gob.Encoder
	output  *bufio.Writer
	err     error // the first of decoding, after which the stream makes no sense
}

func newCodec(l *link) *codec {
	output := bufio.NewWriter(l)
	return &codec{link: l, decoder: gob.NewDecoder(l), encoder: gob.NewEncoder(output), output: output}
}

func (c *codec) ReadRequestHeader(header *rpc.Request) error   { return c.decode(header) }
func (c *codec) ReadResponseHeader(header *rpc.Response) error { return c.decode(header) }
func (c *codec) ReadRequestBody(body any) error                { return c.decodeBody(body) }
func (c *codec) ReadResponseBody(body any) error               { return c.decodeBody(body) }

func (c *codec) WriteRequest(header *rpc.Request, body any) error   { return c.write(header, body) }
func (c *codec) WriteResponse(header *rpc.Response, body any) error { return c.write(header, body) }

func (c *codec) Close() error { return c.link.Close() }

func (c *codec) decode(value any) (err error) {
	if c.err != nil {
		return c.err
	}
	defer func() {
		if recover() != nil {
			err = errMalformed
		}
		c.err = err
	}()
	return c.decoder.Decode(value)
}

func (c *codec) decodeBody(body any) error {
	defer c.link.received()
	return c.decode(body)
}

func (c *codec) write(header, body any) error {
	err := errors.Join(c.encoder.Encode(header), c.encoder.Encode(body), c.output.Flush())
	if err != nil {
		_ = c.Close() // half a message may have left
	}
	return err
}
