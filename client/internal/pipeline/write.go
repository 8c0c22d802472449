package pipeline

import (
	"bufio"
	"runtime"
	"time"
)

// lastWords is how long replies are awaited after a write fails: a server that refuses
// a request by closing says why first.
const lastWords = time.Second

// write sends queued requests until the connection fails.
func (c *Conn) write() {
	out := bufio.NewWriterSize(c.socket, bufferSize)
	var err error
	for err == nil {
		select {
		case r := <-c.queued:
			err = c.writeBurst(out, r)
		case <-c.broken:
			return
		}
	}
	select {
	case <-c.broken:
	case <-time.After(lastWords):
		c.abort(lost(err))
	}
}

// writeBurst writes r and whatever is queued behind it.
func (c *Conn) writeBurst(out *bufio.Writer, r *request) error {
	for {
		if err := c.writeOne(out, r); err != nil {
			return err
		}
		if len(c.queued) == 0 && c.owed.Load() > 1 {
			runtime.Gosched() // callers that were just answered are about to ask again
		}
		if len(c.queued) == 0 {
			return out.Flush()
		}
		r = <-c.queued
	}
}

func (c *Conn) writeOne(out *bufio.Writer, r *request) error {
	if !r.claim() {
		return nil
	}
	c.owed.Add(1)
	select {
	case c.inFlight <- r:
	default: // room comes only as the server answers what is still in the buffer
		if err := out.Flush(); err != nil {
			return err
		}
		select {
		case c.inFlight <- r:
		case <-c.broken:
			return c.cause
		}
	}
	_, err := out.Write(r.frames)
	return err
}
