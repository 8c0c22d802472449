// Package reactor serves plain sockets from gnet's event loops, with no goroutine
// for a connection.
//
//	            OnTraffic          end of tick          ticket ready
//	socket ──▶ session's input ──▶ job: many turns ──▶ one send each ──▶ socket
//	                               on the loop, or      at once, or after
//	                               on a worker          the loop's committer
//
// A connection belongs to its loop, except that its session belongs to the one job
// that it may be in. Other goroutines reach either only through [mailbox.post].
//
// gnet does the polling and reading. Accepting is not left to it, because it stops
// for good when descriptors run out; nor is writing, because it drops buffered
// output when the client shuts its side, and cannot say when the buffer drains.
package reactor

import (
	"errors"
	"io"
	"net"
	"sync"

	"github.com/panjf2000/gnet/v2"

	"crabdb/loop/internal/command"
	"crabdb/loop/internal/pool"
	"crabdb/loop/internal/session"
)

// Config says how a reactor spreads its work.
type Config struct {
	Loops   int
	Workers int // for slow requests; each loop has one more for its other jobs
	// HandOff is the input, in bytes, from which a job goes to a worker. Below it the loop runs the job.
	HandOff int
}

// Reactor is a set of event loops and their workers.
type Reactor struct {
	config      Config
	server      *command.Server
	engine      *gnet.Client
	quick, slow *pool.Pool[*job]
	conns       sync.WaitGroup

	mu    sync.Mutex
	loops map[gnet.EventLoop]*eventLoop
}

// Start starts the loops and the workers.
func Start(server *command.Server, config Config) (*Reactor, error) {
	r := &Reactor{config: config, server: server, loops: map[gnet.EventLoop]*eventLoop{}}
	engine, err := gnet.NewClient(events{Reactor: r}, gnet.WithNumEventLoop(config.Loops), gnet.WithLogger(gnetLogger{server.Log}))
	if err == nil {
		err = engine.Start()
	}
	if err != nil {
		return nil, err
	}
	// Each queue has room for all that the loops may have under way, so no loop waits for it.
	r.engine, r.quick = engine, pool.New(config.Loops, config.Loops, r.worker(false))
	r.slow = pool.New(config.Workers, config.Loops*r.slowQuota(), r.worker(true))
	return r, nil
}

// slowQuota is how many slow jobs one loop may have under way: enough to keep every worker busy.
func (r *Reactor) slowQuota() int { return 2 * r.config.Workers }

func (r *Reactor) worker(blocking bool) func() func(*job) {
	return func() func(*job) {
		runner := session.NewRunner(r.server, blocking)
		return func(j *job) {
			j.run(runner)
			j.loop.post(j)
		}
	}
}

// Serve takes over a TCP or Unix connection.
func (r *Reactor) Serve(socket net.Conn) error {
	c := &conn{remote: socket.RemoteAddr(), local: socket.LocalAddr()}
	switch local := c.local.(type) {
	case *net.UnixAddr: // gnet renames it, and the remote end has no name
		c.local = &net.UnixAddr{Name: local.Name, Net: local.Net}
		c.remote = c.local
	case *net.TCPAddr: // gnet would reuse the memory of these strings, which package net shares
		if remote, ok := c.remote.(*net.TCPAddr); ok {
			local.Zone, remote.Zone = "", ""
		}
	}
	_, err := r.engine.EnrollContext(socket, c)
	return err
}

// Queued returns the number of jobs that wait for a worker.
func (r *Reactor) Queued() int { return r.quick.Queued() + r.slow.Queued() }

// Drain makes every connection answer what it has read, and then close. No call of
// Serve may be under way or follow.
func (r *Reactor) Drain() {
	for _, client := range r.server.Clients.All() {
		if c, ok := client.Peer.(*conn); ok {
			c.loop.post(task(c.endInput))
		}
	}
}

// Stop waits until every connection has closed and left its job, and ends the loops and the workers.
func (r *Reactor) Stop() error {
	r.conns.Wait()
	r.mu.Lock()
	for _, l := range r.loops {
		l.stop()
	}
	r.mu.Unlock()
	r.quick.Close()
	r.slow.Close()
	return r.engine.Stop()
}

func (r *Reactor) loopOf(socket gnet.Conn) *eventLoop {
	r.mu.Lock()
	defer r.mu.Unlock()
	poller := socket.EventLoop()
	if r.loops[poller] == nil {
		r.loops[poller] = newEventLoop(r, poller)
	}
	return r.loops[poller]
}

// events passes gnet's events to the connections.
type events struct {
	*gnet.BuiltinEventEngine
	*Reactor
}

func (e events) OnOpen(socket gnet.Conn) ([]byte, gnet.Action) {
	c := socket.Context().(*conn)
	c.loop, c.socket, c.fd = e.loopOf(socket), socket, socket.Fd()
	if !e.server.Clients.Admit(&c.Client.Client, c) {
		c.socket = nil
		return nil, gnet.Close
	}
	e.conns.Add(1)
	return nil, gnet.None
}

func (events) OnTraffic(socket gnet.Conn) gnet.Action {
	input, _ := socket.Next(-1) // all that was read, which cannot be too little
	c := socket.Context().(*conn)
	c.receive(input)
	if l := c.loop; len(l.ready) >= jobSize && !l.shared {
		l.dispatch()
	}
	return gnet.None
}

func (events) OnClose(socket gnet.Conn, err error) gnet.Action {
	if c := socket.Context().(*conn); c.socket != nil {
		c.detach(errors.Is(err, io.EOF))
	}
	return gnet.None
}
