package client

import (
	"context"
	"sync"
	"sync/atomic"

	"crabdb/client/internal/pipeline"
)

// Client runs commands on one server, and connects again after a loss. It is safe for
// concurrent use.
type Client struct {
	server *endpoint
	shared atomic.Pointer[pipeline.Conn]

	life    context.Context // ended by Close
	end     context.CancelFunc
	dialers sync.WaitGroup

	mu     sync.Mutex
	redial *redial          // the attempt under way to replace shared
	spares []*pipeline.Conn // idle, and with no state on the server
}

// redial is one attempt to reconnect, whose result all who wait for it share.
type redial struct {
	done chan struct{}
	err  error
}

func newClient(server *endpoint, conn *pipeline.Conn) *Client {
	c := &Client{server: server}
	c.life, c.end = context.WithCancel(context.Background())
	c.shared.Store(conn)
	return c
}

// Close ends the client's connections. Calls under way fail with [ErrClosed].
func (c *Client) Close() error {
	c.mu.Lock()
	c.end()
	spares := c.spares
	c.spares = nil
	c.mu.Unlock()

	c.dialers.Wait()
	for _, conn := range append(spares, c.shared.Load()) {
		conn.Close(ErrClosed)
	}
	return nil
}

// send runs n frames on the shared connection.
func (c *Client) send(ctx context.Context, frames []byte, n int, kind effect) (replies []pipeline.Reply, err error) {
	err = retry(ctx, func() error {
		conn, err := c.connection(ctx)
		if err == nil {
			replies, err = exchange(ctx, conn, frames, n, kind)
		}
		return err
	})
	return replies, err
}

// connection returns the shared connection, after replacing it if it is broken.
func (c *Client) connection(ctx context.Context) (*pipeline.Conn, error) {
	if conn := c.shared.Load(); conn.Err() == nil {
		return conn, nil
	}
	c.mu.Lock()
	if c.life.Err() != nil {
		c.mu.Unlock()
		return nil, repeatable{ErrClosed}
	}
	if c.redial == nil {
		c.redial = &redial{done: make(chan struct{})}
		c.dialers.Go(c.reconnect)
	}
	attempt := c.redial
	c.mu.Unlock()

	select {
	case <-attempt.done:
		return c.shared.Load(), attempt.err
	case <-ctx.Done():
		return nil, repeatable{pipeline.Ended(ctx)}
	}
}

// reconnect runs apart from any caller, so that one's short deadline fails no other.
func (c *Client) reconnect() {
	conn := c.shared.Load()
	var err error
	if conn.Err() != nil { // the attempt before this one may have just replaced it
		conn, err = c.server.connect(c.life, c.server.ReplyTimeout)
	}
	if err == nil {
		c.shared.Store(conn)
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.redial.err = err
	close(c.redial.done)
	c.redial = nil
}
