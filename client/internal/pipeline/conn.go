// Package pipeline shares one connection among concurrent callers.
//
// Callers queue requests. One goroutine writes all that are queued with as few
// system calls as it can, and another hands out the replies, which come in the
// same order. Reading never waits for writing, so a batch may be of any size.
package pipeline

import (
	"context"
	"errors"
	"fmt"
	"net"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// window bounds the requests that wait to be written, and those that wait
	// for replies. Further callers block.
	window     = 1024
	bufferSize = 32 << 10
)

// Conn is a connection that is safe for concurrent use. Once broken it stays broken.
type Conn struct {
	socket   net.Conn
	queued   chan *request
	inFlight chan *request
	workers  sync.WaitGroup

	owed  atomic.Int64 // requests written and not fully answered
	heard atomic.Bool  // bytes have come since the watchdog last looked

	abortOnce sync.Once
	cause     error
	broken    chan struct{} // closed after cause is set and the last reply handed out
}

// New takes over socket. If patience is positive, the connection breaks when the
// server owes a reply and sends nothing for that long.
func New(socket net.Conn, patience time.Duration) *Conn {
	c := &Conn{
		socket:   socket,
		queued:   make(chan *request, window),
		inFlight: make(chan *request, window),
		broken:   make(chan struct{}),
	}
	c.workers.Go(c.write)
	c.workers.Go(func() {
		c.abort(c.read())
		close(c.broken)
	})
	if patience > 0 {
		c.workers.Go(func() { c.watch(patience) })
	}
	return c
}

// Do sends n frames with nobody else's between them, and waits for their replies.
// The frames may still be read after Do gives up, so the caller never changes them.
func (c *Conn) Do(ctx context.Context, frames []byte, n int) ([]Reply, *Unanswered) {
	if ctx.Err() != nil {
		return nil, &Unanswered{Cause: Ended(ctx)}
	}
	if err := c.Err(); err != nil {
		return nil, &Unanswered{Cause: err}
	}
	r := newRequest(frames, n)
	c.enqueue(ctx, r)
	select {
	case <-r.done:
		return r.replies, nil
	case <-ctx.Done():
		return r.giveUp(Ended(ctx))
	case <-c.broken:
		return r.giveUp(c.cause)
	}
}

// enqueue hands r to the writer, unless ctx ends or the connection breaks first.
func (c *Conn) enqueue(ctx context.Context, r *request) {
	select {
	case c.queued <- r: // there is room, as usual, and this costs far less than the select below
		return
	default:
	}
	select {
	case c.queued <- r:
	case <-ctx.Done():
	case <-c.broken:
	}
}

// Err returns why the connection is broken, or nil.
func (c *Conn) Err() error {
	select {
	case <-c.broken:
		return c.cause
	default:
		return nil
	}
}

// Close breaks the connection for this cause, and waits for its goroutines.
func (c *Conn) Close(cause error) {
	c.abort(cause)
	c.workers.Wait()
}

func (c *Conn) abort(cause error) {
	c.abortOnce.Do(func() {
		c.cause = cause
		_ = c.socket.Close() // nothing more is wanted of it
	})
}

// watch notices a server that is stopped or cut off, which TCP takes many minutes to do.
func (c *Conn) watch(patience time.Duration) {
	const looks = 4
	ticker := time.NewTicker(max(patience/looks, time.Millisecond))
	defer ticker.Stop()
	// The silence may have begun just before the first look, which therefore does not count.
	for silent := 0; silent <= looks; {
		select {
		case <-ticker.C:
		case <-c.broken:
			return
		}
		if c.heard.Swap(false) || c.owed.Load() == 0 {
			silent = 0
		} else {
			silent++
		}
	}
	c.abort(fmt.Errorf("the server sent nothing for %v", patience))
}

// ErrHungUp reports an orderly close by the server.
var ErrHungUp = errors.New("the server closed the connection")

func lost(err error) error { return fmt.Errorf("the connection was lost: %w", err) }
