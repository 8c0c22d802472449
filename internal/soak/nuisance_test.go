//go:build soak

package soak

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"os"
	"strings"
	"time"

	"crabdb/internal/crabtest"
)

// misbehave starts clients of each kind that a server on a network must put up with.
func (c *crowd) misbehave(each int) {
	for id := range each {
		c.repeat("a client that drips", func() error { return c.drip(id) })
		c.repeat("a client that never authenticates", func() error { return c.loiter(id) })
		c.repeat("a client that resets", func() error { return c.reset(id) })
		if id < 8 { // each of these moves megabytes
			c.repeat("a client that never reads", func() error { return c.neverRead(id) })
		}
	}
}

// drip sends a write and a read a byte at a time, and must get the right replies.
func (c *crowd) drip(id int) error {
	conn, err := c.login(id, false)
	if err != nil {
		return err
	}
	defer conn.Close()
	value := fmt.Sprint("v", rand.Uint32())
	for _, b := range fmt.Appendf(nil, "SET drip:%d %s\r\nGET drip:%[1]d\r\n", id, value) {
		if _, err := conn.Write([]byte{b}); err != nil || !c.pause(50*time.Millisecond) {
			return err
		}
	}
	_, err = conn.check(exchange{"", "OK"}, exchange{"", value}) // an empty command gets no reply of its own
	return err
}

// loiter starts a request or a TLS record that it never ends, and must be thrown out.
func (c *crowd) loiter(id int) error {
	addr, start := c.plain[0], "*2\r\n$4\r\nAUTH\r\n$100\r\n"
	if id%2 == 1 {
		addr, start = c.secure, "\x16\x03\x01\x01\x00"
	}
	socket, err := c.dial(addr)
	if err != nil {
		return err
	}
	return c.untilThrownOut(socket, func() error {
		if _, err := io.WriteString(socket, start); err != nil {
			return err
		}
		_, err := io.Copy(io.Discard, socket)
		return err
	})
}

// neverRead asks for a large value without end, and must be thrown out.
func (c *crowd) neverRead(id int) error {
	conn, err := c.login(id, false)
	if err != nil {
		return err
	}
	if _, err := conn.check(exchange{"SET large " + strings.Repeat("v", 100_000), "OK"}); err != nil {
		return errors.Join(err, conn.Close())
	}
	requests := []byte(strings.Repeat("GET large\r\n", 10_000))
	return c.untilThrownOut(conn, func() (err error) {
		for err == nil && c.pause(20*time.Millisecond) {
			_, err = conn.Write(requests)
		}
		return err
	})
}

// untilThrownOut runs what ends only when the socket does, and fails if that takes too long.
func (c *crowd) untilThrownOut(socket net.Conn, linger func() error) error {
	defer socket.Close()
	defer context.AfterFunc(c.ending, func() { _ = socket.Close() })() // which ends linger
	if err := socket.SetDeadline(time.Now().Add(crabtest.Patience)); err != nil {
		return err
	}
	if err := linger(); errors.Is(err, os.ErrDeadlineExceeded) {
		return err
	}
	return nil
}

// unfinished is what a client may leave behind, each of which holds something in the server.
var unfinished = []string{
	"",
	"*3\r\n$3\r\nSET\r\n$4\r\nhalf\r\n$900000\r\n" + strings.Repeat("v", 20_000),
	"WATCH count:0 count:1\r\nMULTI\r\nSET count:0 never\r\n",
	"GET large\r\nGET large\r\nGET large\r\n",
	"SET abandoned v\r\nSCAN 0\r\nINFO\r\n",
	"BACKUP START\r\nBACKUP NEXT\r\n",
}

func (c *crowd) reset(id int) error {
	conn, err := c.login(id, false)
	if err != nil {
		return err
	}
	socket := conn.Conn.Conn
	if secure, ok := socket.(interface{ NetConn() net.Conn }); ok {
		socket = secure.NetConn()
	}
	_, err = io.WriteString(conn, unfinished[rand.IntN(len(unfinished))])
	if rand.IntN(2) == 0 {
		c.pause(10 * time.Millisecond)
	}
	err = errors.Join(err, socket.(*net.TCPConn).SetLinger(0), socket.Close())
	c.pause(500 * time.Millisecond)
	return err
}
