package trial

import (
	"errors"
	"net"
	"strings"

	"crabdb/codec"
	"crabdb/internal/wiretest"
)

var errDown = errors.New("the node is down")

func (n *node) dial(native bool) (*wiretest.Conn, error) {
	server := n.server.Load()
	if server == nil {
		return nil, errDown
	}
	socket, err := net.Dial("tcp", server.Addr)
	if err != nil {
		return nil, err
	}
	c := wiretest.New(socket, native)
	if n.password != "" {
		if _, err := c.Do("AUTH", n.password); err != nil {
			c.Close()
			return nil, err
		}
	}
	return c, nil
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
