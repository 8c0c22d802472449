package reactor

import (
	"time"

	"golang.org/x/sys/unix"

	"crabdb/loop/internal/clients"
)

// abandoned is how long a client that has shut its side may take none of its replies.
const abandoned = time.Minute

// endInput makes the connection answer what it has read, and then close.
func (c *conn) endInput() {
	c.ended = true
	if c.state == idle {
		c.advance()
	}
}

// detach notes that gnet is about to close the socket. At the end of the client's
// input there may be replies still to come, for which the socket is kept open.
func (c *conn) detach(endOfInput bool) {
	socket := c.socket
	c.socket, c.fd, c.ended = nil, closed, true
	if endOfInput && c.state != idle && c.state != lingering {
		fd, err := socket.Dup()
		if err == nil {
			c.fd = fd
			return
		}
		c.loop.server.Log.Warn("could not answer a client that had shut its side", "client", c.remote.String(), "error", err)
	}
	c.close()
}

func (c *conn) linger() {
	if c.socket == nil || unix.Shutdown(c.fd, unix.SHUT_WR) != nil {
		c.close()
		return
	}
	c.ended = true
	c.In.Reset()
	c.sleep(lingering, clients.LingerQuiet)
}

func (c *conn) lingerOn() {
	if c.heard && c.wait.length() < clients.LingerMost {
		c.sleep(lingering, clients.LingerQuiet)
	} else {
		c.close()
	}
}

// close closes the socket at once. The rest is released as soon as no queue or job holds it.
func (c *conn) close() {
	socket, fd := c.socket, c.fd
	c.socket, c.fd, c.ended = nil, closed, true
	if socket != nil {
		_ = socket.EventLoop().Close(socket) // the descriptor is gone whatever the error
	} else if fd != closed {
		_ = unix.Close(fd) // likewise
	}
	switch c.state {
	case working:
	case queued: // perhaps for long, and the budget has written its buffers off
		c.Close()
	default:
		c.release()
	}
}

func (c *conn) release() {
	if c.state == released {
		return
	}
	c.state, c.wait = released, nil
	c.Close()
	c.loop.server.Clients.Remove(&c.Client.Client)
	c.loop.conns.Done()
}
