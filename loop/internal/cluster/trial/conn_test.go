package trial

import (
	"bufio"
	"encoding/binary"
	"errors"
	"io"
	"net"
	"strings"
	"time"

	"crabdb/codec"
	"crabdb/internal/crabtest"
	"crabdb/internal/resptest"
)

// conn is a client in either protocol, which repeats nothing and hides no error.
type conn struct {
	net.Conn
	in     *bufio.Reader
	native bool
}

var errDown = errors.New("the node is down")

func (n *node) dial(native bool) (*conn, error) {
	server := n.server.Load()
	if server == nil {
		return nil, errDown
	}
	socket, err := net.Dial("tcp", server.Addr)
	if err != nil {
		return nil, err
	}
	c := &conn{socket, bufio.NewReader(socket), native}
	if n.password != "" {
		if _, err := c.do("AUTH", n.password); err != nil {
			c.Close()
			return nil, err
		}
	}
	return c, nil
}

// do returns a server's refusal as a [codec.ReplyError].
func (c *conn) do(words ...string) (codec.Object, error) {
	if err := c.send(words); err != nil {
		return nil, err
	}
	return c.receive()
}

// send writes requests all at once.
func (c *conn) send(requests ...[]string) (err error) {
	var out []byte
	for _, words := range requests {
		if !c.native {
			out = append(out, resptest.Request(words...)...)
			continue
		}
		list := codec.AppendList(nil, len(words))
		for _, word := range words {
			list = codec.AppendString(list, word)
		}
		if out, err = codec.AppendRequest(out, codec.Request{Op: codec.OpCall, Value: list}); err != nil {
			return err
		}
	}
	if err = c.SetDeadline(time.Now().Add(crabtest.Patience)); err == nil {
		_, err = c.Write(out)
	}
	return err
}

func (c *conn) receive() (codec.Object, error) {
	if !c.native {
		reply, err := resptest.Read(c.in)
		if reply.Type == '-' {
			err = codec.ReplyError(reply.Text)
		}
		return reply.Object(), err
	}
	var length uint64
	if err := binary.Read(c.in, binary.BigEndian, &length); err != nil {
		return nil, err
	}
	body := make([]byte, length)
	if _, err := io.ReadFull(c.in, body); err != nil {
		return nil, err
	}
	return codec.ParseReply(body)
}

// code returns the first word of a refusal, and "" for any other outcome.
func code(err error) string {
	refusal, _ := errors.AsType[codec.ReplyError](err)
	word, _, _ := strings.Cut(string(refusal), " ")
	return word
}

// plain spells a reply the same in both protocols: a string as itself, and the rest as JSON.
func plain(reply codec.Object) string {
	if reply.Kind() == codec.Text {
		return string(reply.Bytes())
	}
	return reply.String()
}
