package client

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"crabdb/client/internal/pipeline"
	"crabdb/codec"
)

// A transaction that loses a race waits twice as long each time, up to a limit,
// which thins out its rivals. It gives up after a few seconds in all.
const (
	maxConflicts = 100
	firstBackoff = 200 * time.Microsecond
	maxBackoff   = 50 * time.Millisecond
)

// errOvertaken reports that a watched key changed during one attempt.
var errOvertaken = errors.New("a watched key changed")

// Transact runs the commands that prepare adds to a batch as one atomic step.
//
// Prepare may read through c. If a key in watch changes between prepare's start and
// the commit, nothing is written and prepare is called again, up to 100 times; then
// Transact fails with [ErrConflict]. It is also called again if the commit is safe to
// repeat, as after a restart of the server. An error from prepare is returned as it is.
//
// The results are as for [Client.Run]. As in Redis, a command that fails as it runs
// does not undo the others, while one that the server refuses outright stops them all.
func (c *Client) Transact(ctx context.Context, watch []string, prepare func(*Batch) error) ([]Result, error) {
	if len(watch) == 0 {
		var b Batch
		if err := prepare(&b); err != nil {
			return nil, err
		}
		return c.runAtomically(ctx, &b)
	}
	backoff := firstBackoff
	for range maxConflicts {
		results, err := c.runWatched(ctx, watch, prepare)
		if !errors.Is(err, errOvertaken) {
			return results, err
		}
		if err := sleep(ctx, backoff); err != nil {
			return nil, err
		}
		backoff = min(2*backoff, maxBackoff)
	}
	return nil, ErrConflict
}

// runAtomically can use the shared connection, where a request's frames stay together.
func (c *Client) runAtomically(ctx context.Context, b *Batch) ([]Result, error) {
	if b.err != nil || b.n == 0 {
		return nil, b.err
	}
	frames, n := b.transaction()
	replies, err := c.send(ctx, frames, n, mayWrite)
	if err != nil {
		return nil, err
	}
	return committed(replies)
}

// runWatched watches, prepares and commits. After a failure that changed nothing it starts
// again from the watch, which the failure has ended.
func (c *Client) runWatched(ctx context.Context, watch []string, prepare func(*Batch) error) ([]Result, error) {
	var replies []pipeline.Reply
	var abandoned error // the caller's own, and never a reason to retry
	err := retry(ctx, func() error {
		conn, release, err := c.borrow(ctx) // since a watch belongs to its connection
		if err != nil {
			return err
		}
		clean := false
		defer func() { release(clean) }()

		if _, err := callOn(ctx, conn, reads, "WATCH", arguments(watch)...); err != nil {
			return err
		}
		var b Batch
		abandoned = prepare(&b)
		if abandoned == nil {
			abandoned = b.err
		}
		if abandoned != nil {
			_, err := callOn(ctx, conn, reads, "UNWATCH")
			clean = err == nil
			return nil
		}
		frames, n := b.transaction() // even if empty: it vouches for what prepare read
		replies, err = exchange(ctx, conn, frames, n, mayWrite)
		clean = err == nil
		return err
	})
	if err = cmp.Or(abandoned, err); err != nil {
		return nil, err
	}
	return committed(replies)
}

func (b *Batch) transaction() (frames []byte, n int) {
	return slices.Concat(bare("MULTI"), b.frames, bare("EXEC")), b.n + 2
}

// committed reads the replies to MULTI, to each queued command, and to EXEC.
func committed(replies []pipeline.Reply) ([]Result, error) {
	for _, reply := range replies {
		if reply.Err != nil { // the first refusal says why EXEC was refused too
			return nil, resultOf(reply).Err
		}
	}
	exec := replies[len(replies)-1].Value
	if exec.Kind() == codec.Null {
		return nil, errOvertaken
	}
	if exec.Kind() != codec.List || exec.Len() != len(replies)-2 {
		return nil, unexpected("EXEC", exec)
	}
	results := make([]Result, exec.Len())
	for i, item := range exec.Items() {
		results[i] = unwrap(item)
	}
	return results, firstError(results)
}

// unwrap reads an item of EXEC's List. Errors are not objects, so a failure comes as
// {"_error": message}, and a value that could be taken for one inside {"_value": ...}.
func unwrap(item codec.Object) Result {
	if item.Len() == 1 {
		for name, value := range item.Fields() {
			switch string(name) {
			case "_error":
				return Result{Err: ServerError(value.Bytes())}
			case "_value":
				return Result{Value: value}
			}
		}
	}
	return Result{Value: item}
}
