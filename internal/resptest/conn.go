package resptest

import (
	"bufio"
	"net"
	"testing"
	"time"

	"crabdb/codec/resp"
	"crabdb/internal/crabtest"
)

// Conn is a connection that fails its test on any trouble, and closes with it.
type Conn struct {
	t    testing.TB
	conn net.Conn
	in   *bufio.Reader
}

// Dial connects to a server.
func Dial(t testing.TB, network, addr string) *Conn {
	t.Helper()
	conn, err := net.DialTimeout(network, addr, crabtest.Patience)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = conn.Close() }) // the server may have closed it first
	return &Conn{t, conn, bufio.NewReader(conn)}
}

// Do sends a command, and returns its reply.
func (c *Conn) Do(words ...string) Reply {
	c.t.Helper()
	err := c.conn.SetDeadline(time.Now().Add(crabtest.Patience))
	if err == nil {
		_, err = c.conn.Write(Request(words...))
	}
	var reply Reply
	if err == nil {
		reply, err = Read(c.in)
	}
	if err != nil {
		c.t.Fatalf("%.40q: %v", words, err)
	}
	return reply
}

// Request returns a command as it goes on the wire.
func Request(words ...string) []byte {
	request := resp.AppendArray(nil, len(words))
	for _, word := range words {
		request = resp.AppendBulk(request, word)
	}
	return request
}
