//go:build soak

package soak

import (
	"errors"
	"fmt"
	"strings"

	"crabdb/codec"
	"crabdb/internal/wiretest"
)

// conn is a connection whose replies are checked.
type conn struct{ *wiretest.Conn }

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
	commands := make([][]string, len(exchanges))
	for i, e := range exchanges {
		commands[i] = strings.Fields(e.command)
	}
	return c.Send(commands...)
}

// reply returns JSON without its outer quotes, since RESP gives numbers and documents as strings.
func (c *conn) reply() (string, error) {
	object, err := c.Receive()
	_, refused := errors.AsType[codec.ReplyError](err)
	if refused || errors.Is(err, codec.ErrMalformed) || errors.Is(err, codec.ErrFrameTooLarge) {
		return "", wrongReply{err}
	}
	return strings.Trim(object.String(), `"\`), err
}
