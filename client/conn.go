package client

import (
	"context"
	"iter"

	"crabdb/client/internal/pipeline"
	"crabdb/codec"
)

// Conn is one connection, for the commands that keep state in it, such as MULTI, WATCH
// and BACKUP. It sends just what it is given: it never repeats a call, and once the
// connection is lost every call fails with [ErrNotApplied]. It is safe for concurrent
// use, but its callers share that state. Most programs want a [Client].
type Conn struct{ conn *pipeline.Conn }

// Call runs any command, with arguments and a result as for [Client.Call].
func (c *Conn) Call(ctx context.Context, name string, args ...any) (codec.Object, error) {
	return callOn(ctx, c.conn, mayWrite, name, args...)
}

// Scan is like [Client.Scan]. It cannot be used after MULTI, which would queue its commands.
func (c *Conn) Scan(ctx context.Context, match string) iter.Seq2[string, error] {
	return func(yield func(string, error) bool) {
		if err := scan(ctx, c.conn, match, yield); err != nil {
			yield("", err)
		}
	}
}

// Close ends the connection. Calls under way fail with [ErrClosed].
func (c *Conn) Close() error {
	c.conn.Close(ErrClosed)
	return nil
}
