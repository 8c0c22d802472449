// Package clients knows every open connection, whatever its transport, and
// enforces the limits that span them: on their number, their buffers and their idleness.
package clients

import (
	"net"
	"sync/atomic"
	"time"

	"crabdb/loop/internal/tally"
)

// Peer is a connection as its transport offers it to other goroutines.
type Peer interface {
	Addrs() (remote, local net.Addr)
	// Drop closes the connection soon, with no regard for what is unsent. It does not block.
	Drop()
}

// Client is what others may know of a connection. It is safe for concurrent use.
type Client struct {
	ID   int64
	Peer Peer

	registry      *Registry
	born          time.Duration // since the registry began
	active        atomic.Int64  // by its coarse clock
	held          atomic.Int64  // bytes of buffers, or gone
	labels        atomic.Pointer[Labels]
	command       atomic.Pointer[string]
	authenticated atomic.Bool
	busy          atomic.Bool
}

// gone is the value of Client.held once the client no longer counts against the budget.
const gone = -1

// Labels are what a client has said of itself.
type Labels struct {
	Name, Library, LibraryVersion string
	RESP3                         bool
}

// Labels returns the client's labels.
func (c *Client) Labels() Labels {
	if labels := c.labels.Load(); labels != nil {
		return *labels
	}
	return Labels{}
}

// unnamedRESP3 is shared, because every connection of the native protocol starts with it.
var unnamedRESP3 = &Labels{RESP3: true}

// SetLabels replaces the client's labels. It allocates only for what is new and the client's own.
func (c *Client) SetLabels(labels Labels) {
	switch labels {
	case c.Labels():
	case *unnamedRESP3:
		c.labels.Store(unnamedRESP3)
	default:
		c.labels.Store(new(labels))
	}
}

// Command returns the name of the client's latest command, or "".
func (c *Client) Command() string {
	if name := c.command.Load(); name != nil {
		return *name
	}
	return ""
}

// SetCommand notes the client's latest command.
func (c *Client) SetCommand(name *string) {
	if c.command.Load() != name {
		c.command.Store(name)
	}
}

// Authenticated reports whether the client may run commands beyond the handshake.
func (c *Client) Authenticated() bool { return c.authenticated.Load() }

// SetAuthenticated records the outcome of the handshake.
func (c *Client) SetAuthenticated(yes bool) {
	c.authenticated.Store(yes)
	c.active.Store(c.registry.coarse.Load())
}

// Age returns how long the connection has been open.
func (c *Client) Age() time.Duration { return c.registry.now() - c.born }

// Idle returns how long ago, to within a quarter of a second, the client last sent or took bytes.
func (c *Client) Idle() time.Duration {
	return max(time.Duration(c.registry.coarse.Load()-c.active.Load()), 0)
}

// Touch notes traffic. Before authentication it earns the client no time.
func (c *Client) Touch() {
	if now := c.registry.coarse.Load(); c.active.Load() != now && c.Authenticated() {
		c.active.Store(now)
	}
}

// SetBusy says whether the client waits for a slow request, which is not idleness.
func (c *Client) SetBusy(busy bool) {
	c.Touch()
	c.busy.Store(busy)
}

// Held returns the bytes of buffers that the server holds for the client.
func (c *Client) Held() int64 { return max(c.held.Load(), 0) }

// Hold records the bytes of buffers now held for the client. If all clients together
// are then over the budget, those that hold the most are dropped until they are not.
func (c *Client) Hold(bytes int) {
	before := c.held.Load()
	if before == int64(bytes) || before == gone || !c.held.CompareAndSwap(before, int64(bytes)) {
		return
	}
	if c.registry.held.Add(int64(bytes)-before) > c.registry.limits.Buffers {
		c.registry.shed()
	}
}

// Drop closes the connection, and says why in the log and the counters.
func (c *Client) Drop(why tally.Reason) {
	held := c.writeOff()
	if held == gone {
		return
	}
	r := c.registry
	r.counters.Dropped[why].Add(1)
	remote, _ := c.Peer.Addrs()
	if why == tally.InputLimit || why == tally.BufferBudget {
		r.log.Warn("closed a connection that held too much", "client", remote.String(), "reason", why.String(), "bytes", held)
	} else {
		r.log.Debug("closed a connection", "client", remote.String(), "reason", why.String())
	}
	c.Peer.Drop()
}

func (c *Client) writeOff() (held int64) {
	held = c.held.Swap(gone)
	if held > 0 {
		c.registry.held.Add(-held)
	}
	return held
}
