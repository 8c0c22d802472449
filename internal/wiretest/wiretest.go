// Package wiretest is a bare client for tests that must hold in both protocols. It
// repeats nothing and hides no error, and gives a reply alike over RESP and native CALL.
package wiretest

import (
	"bufio"
	"io"
	"net"
	"time"

	"crabdb/codec"
	"crabdb/internal/crabtest"
	"crabdb/internal/resptest"
)

// Conn is a connection in one protocol. Its socket is free for writing anything else.
type Conn struct {
	net.Conn
	in     *bufio.Reader
	native bool
}

// New speaks native CALL or RESP on a socket.
func New(socket net.Conn, native bool) *Conn {
	const buffer = 512 // a test may hold many thousands
	return &Conn{socket, bufio.NewReaderSize(socket, buffer), native}
}

// Do sends a command, and returns its reply.
func (c *Conn) Do(words ...string) (codec.Object, error) {
	if err := c.Send(words); err != nil {
		return nil, err
	}
	return c.Receive()
}

// Send writes commands all at once, and allows [crabtest.Patience] for them and their replies.
func (c *Conn) Send(commands ...[]string) error {
	var out []byte
	for _, words := range commands {
		if c.native {
			out = appendCall(out, words)
		} else {
			out = append(out, resptest.Request(words...)...)
		}
	}
	if err := c.SetDeadline(time.Now().Add(crabtest.Patience)); err != nil {
		return err
	}
	_, err := c.Write(out)
	return err
}

func appendCall(dst []byte, words []string) []byte {
	list := codec.AppendList(nil, len(words))
	for _, word := range words {
		list = codec.AppendString(list, word)
	}
	dst, _ = codec.AppendRequest(dst, codec.Request{Op: codec.OpCall, Value: list}) // fails only for a key
	return dst
}

// Receive reads one reply. The server's refusal is a [codec.ReplyError].
func (c *Conn) Receive() (codec.Object, error) {
	if c.native {
		_, body, err := ReadFrame(c.in)
		if err != nil {
			return nil, err
		}
		return codec.ParseReply(body)
	}
	switch reply, err := resptest.Read(c.in); {
	case err != nil:
		return nil, err
	case reply.Type == '-':
		return nil, codec.ReplyError(reply.Text)
	default:
		return reply.Object(), nil
	}
}

// ReadFrame reads one native frame, and returns it whole and without its length.
func ReadFrame(in io.Reader) (frame, body []byte, err error) {
	const limit = 256 << 20 // a server's on one reply
	for {
		body, size, err := codec.NextFrame(frame, limit)
		if err != nil || size <= len(frame) {
			return frame, body, err
		}
		read := len(frame)
		frame = append(frame, make([]byte, size-read)...)
		if _, err := io.ReadFull(in, frame[read:]); err != nil {
			return nil, nil, err
		}
	}
}
