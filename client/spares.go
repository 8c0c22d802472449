package client

import (
	"context"

	"crabdb/client/internal/pipeline"
)

// maxSpares bounds the idle connections that are kept for transactions.
const maxSpares = 16

// borrow returns a connection for one caller's use. Calling release with whether
// the server holds no state for it any more gives it back.
func (c *Client) borrow(ctx context.Context) (conn *pipeline.Conn, release func(clean bool), err error) {
	if c.life.Err() != nil {
		return nil, nil, repeatable{ErrClosed}
	}
	conn = c.takeSpare()
	if conn == nil {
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
		c.spares = c.spares[:last]
		if conn.Err() == nil {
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
