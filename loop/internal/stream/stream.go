// Package stream serves connections that the event loops cannot poll, namely those
// under TLS, with two goroutines each. They drive the same sessions as the loops do.
package stream

import (
	"context"
	"crypto/tls"
	"errors"
	"io"
	"net"
	"sync"
	"time"

	"crabdb/loop/internal/clients"
	"crabdb/loop/internal/command"
	"crabdb/loop/internal/session"
	"crabdb/loop/internal/tally"
)

const (
	// readSize is small because an idle connection holds it. TLS buffers whole records anyway.
	readSize = 4 << 10
	// writeSize is how much is written between signs of life to the idle time-out.
	writeSize = 256 << 10
)

// Server is a set of connections.
type Server struct {
	commands    *command.Server
	quick, slow sync.Pool // of runners
	slowTurns   chan struct{}
	conns       sync.WaitGroup
	draining    context.Context
	drain       context.CancelFunc
}

// NewServer returns a server that runs at most so many slow turns at a time.
func NewServer(commands *command.Server, workers int) *Server {
	s := &Server{commands: commands, slowTurns: make(chan struct{}, workers)}
	s.quick.New = func() any { return session.NewRunner(commands, false) }
	s.slow.New = func() any { return session.NewRunner(commands, true) }
	s.draining, s.drain = context.WithCancel(context.Background())
	return s
}

// Serve takes over a connection.
func (s *Server) Serve(socket *tls.Conn) {
	c := &conn{server: s, socket: socket, arrived: make(chan struct{}, 1), collected: make(chan struct{}, 1)}
	c.open, c.drop = context.WithCancel(context.Background())
	context.AfterFunc(c.open, func() { _ = socket.NetConn().Close() }) // nothing more is to be sent
	if !s.commands.Clients.Admit(&c.Client.Client, c) {
		c.drop()
		return
	}
	s.conns.Go(func() {
		defer s.commands.Clients.Remove(&c.Client.Client)
		defer c.drop()
		c.serve()
	})
}

// Drain makes every connection answer what it has read, and then close.
func (s *Server) Drain() { s.drain() }

// Wait returns once every connection has closed.
func (s *Server) Wait() { s.conns.Wait() }

type conn struct {
	session.Session
	server    *Server
	socket    *tls.Conn
	open      context.Context
	drop      context.CancelFunc
	arrived   chan struct{} // closed at the end of the input
	collected chan struct{}

	mu    sync.Mutex
	inbox session.Queue
	held  int  // by the session
	ended bool // further input is ignored
}

func (c *conn) Addrs() (remote, local net.Addr) { return c.socket.RemoteAddr(), c.socket.LocalAddr() }

func (c *conn) Drop() { c.drop() }

func (c *conn) serve() {
	ctx, cancel := context.WithTimeout(c.server.draining, clients.Handshake)
	err := c.socket.HandshakeContext(ctx)
	cancel()
	if err != nil {
		c.server.commands.Log.Warn("a TLS handshake failed", "client", c.socket.RemoteAddr().String(), "error", err)
		if errors.Is(err, context.DeadlineExceeded) {
			c.Session.Drop(tally.NoHandshake)
		}
		return
	}
	go c.read()
	defer c.Close()
	for more := true; more && !c.Closing; {
		select {
		case _, more = <-c.arrived:
		case <-c.server.draining.Done():
			more = false
		}
		for c.collect(!more); c.Runnable(); c.collect(!more) {
			if c.turn() != nil {
				return
			}
		}
	}
	c.collect(true)
	c.linger()
}

func (c *conn) linger() {
	most := time.After(clients.LingerMost)
	for heard := c.socket.CloseWrite() == nil; heard; {
		select {
		case _, heard = <-c.arrived:
		case <-time.After(clients.LingerQuiet):
			return
		case <-most:
			return
		}
	}
}

// read goes on while the replies wait, since a client may send all before it reads any.
func (c *conn) read() {
	defer close(c.arrived)
	commands, buffer := c.server.commands, make([]byte, readSize)
	for {
		n, err := c.socket.Read(buffer)
		commands.Counters.BytesIn.Add(int64(n))
		c.Touch()
		c.mu.Lock()
		if !c.ended && c.server.draining.Err() == nil { // serve may be too busy to see the drain
			c.inbox.Write(buffer[:n])
			c.inbox.Trim()
		}
		waiting := c.inbox.Len()
		c.Hold(c.held + c.inbox.Held())
		c.mu.Unlock()

		switch {
		case waiting > commands.MaxPending():
			c.Session.Drop(tally.InputLimit)
			return
		case errors.Is(err, io.EOF):
			return
		case err != nil:
			c.drop()
			return
		}
		signal(c.arrived)
		if waiting > readSize && !c.Authenticated() { // a stranger may not run ahead
			select {
			case <-c.collected:
			case <-c.open.Done():
			}
		}
	}
}

func signal(c chan struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}

// collect gives the session what has arrived, and tells the budget what it holds.
func (c *conn) collect(last bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.In.Take(&c.inbox)
	c.Trim()
	c.held, c.ended = c.Held(), last
	c.Hold(c.held)
	signal(c.collected)
}
