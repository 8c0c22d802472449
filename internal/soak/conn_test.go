//go:build soak

package soak

import (
	"bufio"
	"encoding/binary"
	"fmt"
	"io"
	"net"
	"strings"
	"time"

	"crabdb/codec"
	"crabdb/internal/crabtest"
	"crabdb/internal/resptest"
)

// conn speaks RESP or native CALL, and gives the same replies in either.
type conn struct {
	net.Conn
	in     *bufio.Reader
	native bool
}

// exchange is a command, with words that hold no spaces, and its right reply.
type exchange struct{ command, want string }

// wrongReply is a fault even when the server is being killed.
type wrongReply struct{ error }

// check sends the commands together, and returns how many were answered rightly.
func (c *conn) check(exchanges ...exchange) (answered int, err error) {
	if err := c.send(exchanges); err != nil {
		return 0, err
	}
	for i, e := range exchanges {
		got, err := c.reply()
		if err != nil {
			return i, err
		}
		if got != e.want {
			return i, wrongReply{fmt.Errorf("%.60s gives %.60q; want %.60q", e.command, got, e.want)}
		}
	}
	return len(exchanges), nil
}

func (c *conn) send(exchanges []exchange) error {
	var out []byte
	for _, e := range exchanges {
		words := strings.Fields(e.command)
		if !c.native {
			out = append(out, resptest.Request(words...)...)
			continue
		}
		start := len(out)
		out = codec.AppendList(append(codec.BeginFrame(out), byte(codec.OpCall)), len(words))
		for _, word := range words {
			out = codec.AppendString(out, word)
		}
		codec.EndFrame(out[start:])
	}
	if err := c.SetDeadline(time.Now().Add(crabtest.Patience)); err != nil {
		return err
	}
	_, err := c.Write(out)
	return err
}

// reply returns JSON without its outer quotes, since RESP gives numbers and documents as strings.
func (c *conn) reply() (string, error) {
	object, err := c.object()
	if err != nil {
		return "", err
	}
	return strings.Trim(object.String(), `"\`), nil
}

func (c *conn) object() (codec.Object, error) {
	if !c.native {
		reply, err := resptest.Read(c.in)
		return reply.Object(), err
	}
	var length uint64
	if err := binary.Read(c.in, binary.BigEndian, &length); err != nil {
		return nil, err
	}
	body := make([]byte, min(length, maxRequest))
	if _, err := io.ReadFull(c.in, body); err != nil {
		return nil, err
	}
	object, err := codec.ParseReply(body)
	if err != nil {
		return nil, wrongReply{err}
	}
	return object, nil
}
