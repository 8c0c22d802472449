package client

import (
	"context"
	"errors"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"time"

	"crabdb/client/internal/pipeline"
)

// retryPauses are the waits before each further attempt at a call that is safe to
// repeat. Together they cover a quick restart of the server.
var retryPauses = [...]time.Duration{0, 25 * time.Millisecond, 100 * time.Millisecond, 300 * time.Millisecond, 700 * time.Millisecond}

// retryWindow keeps attempts that each wait out a timeout from adding up.
const retryWindow = 2 * time.Second

// maxSpares bounds the idle connections that are kept for transactions.
const maxSpares = 16

// Client is a connection to a server. It is safe for concurrent use.
type Client struct {
	server *endpoint
	pinned bool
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

// Pin returns a new client that keeps one connection to itself and never replaces
// it. Commands that change a connection's state, such as MULTI, need one.
// The caller closes it.
func (c *Client) Pin(ctx context.Context) (*Client, error) {
	if c.life.Err() != nil {
		return nil, unsent{ErrClosed}
	}
	conn, err := c.server.connect(ctx, 0)
	if err != nil {
		return nil, err
	}
	pinned := newClient(c.server, conn)
	pinned.pinned = true
	return pinned, nil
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

// effect says when a request may be sent again.
type effect uint8

const (
	reads         effect = iota // always
	mayWrite                    // if it was not sent, or its last reply says that it was not applied
	mayWriteApart               // if it was not sent, since each of its commands has its own outcome
)

// setback returns an error if a request's last reply calls for another attempt, as a
// cluster's do while it changes its leader.
func (e effect) setback(last pipeline.Reply) error {
	if last.Err == nil || e == mayWriteApart {
		return nil
	}
	if err := resultOf(last).Err; errors.Is(err, ErrNotApplied) || e == reads && errors.Is(err, ErrUnknownOutcome) {
		return unsent{err}
	}
	return nil
}

// send runs n frames on the shared connection.
func (c *Client) send(ctx context.Context, frames []byte, n int, kind effect) (replies []pipeline.Reply, err error) {
	err = c.retry(ctx, func() error {
		conn, err := c.connection(ctx)
		if err != nil {
			return err
		}
		var unanswered *pipeline.Unanswered
		replies, unanswered = conn.Do(ctx, frames, n)
		switch {
		case unanswered == nil:
			return kind.setback(replies[n-1])
		case kind == reads:
			return unsent{unanswered.Cause}
		default:
			return outcomeOf(unanswered)
		}
	})
	return replies, err
}

// retry repeats attempt for as long as it surely has no effect, and may yet succeed.
func (c *Client) retry(ctx context.Context, attempt func() error) error {
	err := attempt()
	if err == nil || c.pinned {
		return err
	}
	deadline := time.Now().Add(retryWindow)
	for _, pause := range retryPauses {
		_, safe := errors.AsType[unsent](err)
		if !safe || errors.Is(err, ErrClosed) || errors.Is(err, ErrAuth) || time.Now().After(deadline) {
			break
		}
		if err := sleep(ctx, pause); err != nil {
			return err
		}
		err = attempt()
	}
	return err
}

// sleep waits for about d, so that clients that failed together do not return together.
func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d/2 + rand.N(d+1)):
	case <-ctx.Done():
	}
	if ctx.Err() != nil {
		return unsent{pipeline.Ended(ctx)}
	}
	return nil
}

// connection returns the shared connection, after replacing it if it is broken.
func (c *Client) connection(ctx context.Context) (*pipeline.Conn, error) {
	if conn := c.shared.Load(); c.pinned || conn.Err() == nil {
		return conn, nil
	}
	c.mu.Lock()
	if c.life.Err() != nil {
		c.mu.Unlock()
		return nil, unsent{ErrClosed}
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
		return nil, unsent{pipeline.Ended(ctx)}
	}
}

// reconnect runs apart from any caller, so that one's short deadline fails no other.
func (c *Client) reconnect() {
	conn := c.shared.Load()
	var err error
	if conn.Err() != nil { // or else an attempt that has just ended replaced it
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

// borrow returns a connection for one caller's use. Calling release with whether
// the server holds no state for it any more gives it back.
func (c *Client) borrow(ctx context.Context) (conn *pipeline.Conn, release func(clean bool), err error) {
	if c.life.Err() != nil {
		return nil, nil, unsent{ErrClosed}
	}
	if conn = c.takeSpare(); conn == nil {
		if conn, err = c.server.connect(ctx, c.server.ReplyTimeout); err != nil {
			return nil, nil, err
		}
	}
	stop := context.AfterFunc(c.life, func() { conn.Close(ErrClosed) })
	return conn, func(clean bool) {
		if !stop() || !clean || !c.keepSpare(conn) {
			conn.Close(ErrClosed)
		}
	}, nil
}

func (c *Client) takeSpare() *pipeline.Conn {
	c.mu.Lock()
	defer c.mu.Unlock()
	for len(c.spares) > 0 {
		last := len(c.spares) - 1
		conn := c.spares[last]
		if c.spares = c.spares[:last]; conn.Err() == nil {
			return conn
		}
	}
	return nil
}

func (c *Client) keepSpare(conn *pipeline.Conn) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.life.Err() != nil || len(c.spares) == maxSpares {
		return false
	}
	c.spares = append(c.spares, conn)
	return true
}
