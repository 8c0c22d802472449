package client

import (
	"context"
	"iter"

	"crabdb/client/internal/pipeline"
	"crabdb/codec"
)

// Scan yields the keys that match a glob, such as "user:*", in no particular order.
// A key that exists throughout comes exactly once. An error ends the sequence, and
// a lost connection is one, since a restarted server would not know the position.
func (c *Client) Scan(ctx context.Context, match string) iter.Seq2[string, error] {
	return func(yield func(string, error) bool) {
		var conn *pipeline.Conn
		err := retry(ctx, func() (err error) {
			conn, err = c.connection(ctx)
			return err
		})
		if err == nil {
			err = scan(ctx, conn, match, yield)
		}
		if err != nil {
			yield("", err)
		}
	}
}

func scan(ctx context.Context, conn *pipeline.Conn, match string, yield func(string, error) bool) error {
	const start, pageSize = "0", 1000
	for cursor := start; ; {
		page, err := callOn(ctx, conn, reads, "SCAN", cursor, "MATCH", match, "COUNT", pageSize)
		if err != nil {
			return err
		}
		var parts [2]codec.Object
		if Decode(page, &parts) != nil || parts[0].Kind() != codec.Text {
			return unexpected("SCAN", page)
		}
		for _, key := range parts[1].Items() {
			if !yield(string(key.Bytes()), nil) {
				return nil
			}
		}
		cursor = string(parts[0].Bytes())
		if cursor == start {
			return nil
		}
	}
}
