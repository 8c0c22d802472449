package pipeline

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"crabdb/codec"
)

// maxReply keeps the size of a frame, with its header, within 32 bits.
const maxReply = math.MaxInt32 - 8

var errForeign = errors.New("the peer does not answer as CrabDB does; check the port, and whether it needs TLS")

// read hands out replies until the connection fails. It reads while nothing is
// owed too, so that an idle connection's end is known before a write is risked on it.
func (c *Conn) read() error {
	in := bufio.NewReaderSize(watchedReader{c}, bufferSize)
	var r *request
	for next := 0; ; {
		reply, err := readReply(in)
		if err != nil {
			return err
		}
		if r == nil {
			select {
			case r = <-c.inFlight:
			default: // a server speaks unasked only to turn a connection away
				if reply.Err != nil {
					return fmt.Errorf("the server refused the connection: %w", reply.Err)
				}
				return errForeign
			}
		}
		r.replies[next] = reply
		next++
		if next == len(r.replies) {
			c.owed.Add(-1)
			close(r.done)
			r, next = nil, 0
		}
	}
}

// watchedReader reads the socket, and tells the watchdog.
type watchedReader struct{ *Conn }

func (r watchedReader) Read(p []byte) (int, error) {
	n, err := r.socket.Read(p)
	r.heard.Store(true)
	switch {
	case errors.Is(err, io.EOF):
		err = ErrHungUp
	case err != nil:
		err = lost(err)
	}
	return n, err
}

func readReply(in *bufio.Reader) (Reply, error) {
	_, headerSize, _ := codec.NextFrame(nil, maxReply) // given nothing, it asks for a header
	header, err := in.Peek(headerSize)
	if err != nil {
		return Reply{}, err
	}
	_, size, err := codec.NextFrame(header, maxReply)
	if err != nil {
		return Reply{}, errForeign
	}
	_, _ = in.Discard(headerSize) // it was peeked
	body, err := readBody(in, size-headerSize)
	if err != nil {
		return Reply{}, err
	}
	value, err := codec.ParseReply(body)
	if errors.Is(err, codec.ErrMalformed) {
		return Reply{}, errForeign
	}
	return Reply{Value: value, Err: err}, nil
}

// readBody sets memory aside as bytes arrive, not as they are announced.
func readBody(in io.Reader, size int) (body []byte, err error) {
	const first = 2 << 20
	for len(body) < size && err == nil {
		have := len(body)
		more := min(size-have, max(first, have))
		body = slices.Grow(body, more)[:have+more]
		_, err = io.ReadFull(in, body[have:])
	}
	return body, err
}
