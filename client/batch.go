package client

import (
	"context"
	"errors"
	"fmt"

	"crabdb/codec"
)

// Batch is a list of commands that travel together. Its zero value is empty.
// Arguments are encoded as they are added; if one cannot be, running the batch
// fails and sends nothing.
type Batch struct {
	frames []byte // only appended to, since an abandoned request may still be written from it
	n      int
	err    error
}

// Result is what one command of a batch gave.
type Result struct {
	Value codec.Object
	Err   error // nil or a ServerError
}

// Call adds a command, as [Client.Call] takes one.
func (b *Batch) Call(name string, args ...any) {
	switch {
	case b.err != nil:
	case changesConnection(name):
		b.err = errNeedsConn(name)
	default:
		b.frames, b.err = appendCall(b.frames, name, args)
		b.n++
	}
}

// Set adds a command that stores a value.
func (b *Batch) Set(key string, value any) { b.Call("SET", key, value) }

// Run runs a batch in order, in one round trip but not atomically. If the server
// answers, there is a result for each command, and the error is the first of theirs.
func (c *Client) Run(ctx context.Context, b *Batch) ([]Result, error) {
	if b.err != nil || b.n == 0 {
		return nil, b.err
	}
	replies, err := c.send(ctx, b.frames, b.n, mayWriteApart)
	if err != nil {
		return nil, err
	}
	results := make([]Result, len(replies))
	for i, reply := range replies {
		results[i] = resultOf(reply)
	}
	return results, firstError(results)
}

// firstError never matches [ErrNotApplied], since the other commands may have run.
func firstError(results []Result) error {
	for i, result := range results {
		if errors.Is(result.Err, ErrNotApplied) {
			return fmt.Errorf("command %d of the batch: %s", i+1, result.Err.Error())
		}
		if result.Err != nil {
			return result.Err
		}
	}
	return nil
}
