package reactor

import (
	"errors"
	"net"
	"time"

	"github.com/panjf2000/gnet/v2"
	"golang.org/x/sys/unix"

	"crabdb/loop/internal/session"
	"crabdb/loop/internal/tally"
)

// Nothing says when a full socket has room again, so the loop tries at intervals.
// They grow with the time for which the client has taken nothing.
const (
	soonestRetry = 250 * time.Microsecond
	latestRetry  = 500 * time.Millisecond
)

// conn is a connection.
type conn struct {
	session.Session
	loop          *eventLoop
	remote, local net.Addr
	socket        gnet.Conn // nil once gnet has let go of it
	fd            int       // gnet's, or after that a duplicate, or closed

	state state
	ended bool           // further input is ignored
	heard bool           // input has come since the timer was set
	inbox *session.Queue // input that came while the session was in a job
	held  int            // by the session, when the loop could last look
	wait  *wait          // while paused, stalled or lingering
}

const closed = -1

type state uint8

const (
	idle      state = iota // until more input comes
	queued                 // for a job
	working                // in a job
	paused                 // for a penalty
	stalled                // until the socket has room
	lingering              // all is sent; until the client stops sending
	released
)

func (c *conn) Addrs() (remote, local net.Addr) { return c.remote, c.local }

func (c *conn) Drop() { c.loop.post(task(c.close)) }

func (c *conn) receive(input []byte) {
	c.loop.bytesIn += int64(len(input))
	c.heard = true
	if c.ended {
		return
	}
	c.Touch()
	if c.state == working {
		if c.inbox == nil {
			c.inbox = new(session.Queue)
		}
		c.inbox.Write(input)
		c.inbox.Trim()
		c.Hold(c.held + c.inbox.Held())
		if c.inbox.Len() > c.loop.server.MaxPending() {
			c.Session.Drop(tally.InputLimit)
		}
		return
	}
	c.In.Write(input)
	switch {
	case c.state == idle && c.Runnable():
		c.state = queued
		c.loop.enqueue(c)
	case c.state == queued: // the password may be among what waits
		c.account()
		if c.In.Len() > c.loop.server.MaxPending() {
			c.Session.Drop(tally.InputLimit)
		}
	default:
		c.account()
		c.Police(c.loop.server.MaxPending())
	}
}

// account tells the budget what the connection holds. No job may be running the session.
func (c *conn) account() {
	c.Trim()
	c.held = c.Held()
	if c.inbox == nil {
		c.Hold(c.held)
	} else {
		c.Hold(c.held + c.inbox.Held())
	}
}

func (c *conn) leaveJob() {
	c.Police(c.loop.server.MaxPending()) // before the inbox, which may bring the password
	if c.inbox != nil {
		c.In.Take(c.inbox)
		c.inbox = nil
	}
	c.state = idle
	if c.Penalty > 0 && c.fd != closed {
		c.sleep(paused, c.Penalty)
		c.Penalty = 0
	} else {
		c.advance()
	}
	if c.state != released {
		c.account()
	}
}

// advance sends what it can, and decides what the connection waits for next.
func (c *conn) advance() {
	c.state = idle
	if c.fd == closed {
		c.release()
		return
	}
	if !c.send() {
		return
	}
	c.wait = nil
	switch {
	case c.Runnable():
		c.state = queued
		c.loop.enqueue(c)
	case c.Closing || c.ended:
		c.linger()
	}
}

// send reports whether all output has gone to the socket.
func (c *conn) send() bool {
	output := c.Output()
	if len(output) == 0 {
		c.Sent(0)
		return true
	}
	n, err := write(c.fd, output)
	switch {
	case err == nil:
		c.loop.bytesOut += int64(n)
		c.Touch()
		c.Sent(n)
		if n == len(output) {
			return true
		}
		c.wait = nil
	case errors.Is(err, unix.EAGAIN), errors.Is(err, unix.EINTR):
	default:
		c.close()
		return false
	}
	if c.socket == nil && c.wait.length() > abandoned {
		c.close()
	} else {
		c.sleep(stalled, min(max(c.wait.length()/8, soonestRetry), latestRetry))
	}
	return false
}
