package client

import (
	"context"
	"math"
	"time"

	"crabdb/codec"
)

// NoExpiry is the time to live of a key that never expires.
const NoExpiry time.Duration = math.MaxInt64

// Get decodes a key's value into dst, a pointer, following no links.
// It fails with [ErrNotFound] if there is no value.
func (c *Client) Get(ctx context.Context, key string, dst any) error {
	return c.read(ctx, dst, "GET", key)
}

// Resolve decodes into dst what lies at path in a key's value, with its links replaced
// by their targets down to depth. The path passes through links; "$" is the whole
// value. It fails with [ErrNotFound] if there is no value there.
func (c *Client) Resolve(ctx context.Context, key, path string, depth int, dst any) error {
	return c.read(ctx, dst, "RESOLVE", key, "DEPTH", depth, "PATH", path)
}

func (c *Client) read(ctx context.Context, dst any, name string, args ...any) error {
	value, err := c.call(ctx, reads, name, args...)
	if err != nil {
		return err
	}
	if value.Kind() == codec.Null {
		return ErrNotFound
	}
	return Decode(value, dst)
}

// Set stores a value, replacing the key's old value and expiry.
func (c *Client) Set(ctx context.Context, key string, value any) error {
	_, err := c.call(ctx, mayWrite, "SET", key, value)
	return err
}

// SetFor stores a value that expires after ttl, which must be positive. With [NoExpiry]
// it never does, even on a server that has a default time to live.
func (c *Client) SetFor(ctx context.Context, key string, value any, ttl time.Duration) error {
	if ttl == NoExpiry {
		var b Batch
		b.Set(key, value)
		b.Call("PERSIST", key)
		_, err := c.runAtomically(ctx, &b)
		return err
	}
	_, err := c.call(ctx, mayWrite, "SET", key, value, "PX", milliseconds(ttl))
	return err
}

// Delete removes keys atomically, and says how many of them existed.
func (c *Client) Delete(ctx context.Context, keys ...string) (int, error) {
	if len(keys) == 0 {
		return 0, nil
	}
	removed, err := c.call(ctx, mayWrite, "DEL", arguments(keys)...)
	return int(removed.Int()), err
}

// Exists reports whether a key holds any value, Null included.
func (c *Client) Exists(ctx context.Context, key string) (bool, error) {
	count, err := c.call(ctx, reads, "EXISTS", key)
	return count.Int() > 0, err
}

// Expire gives a key a new time to live, which may be [NoExpiry]. One that is not
// positive removes the key. It fails with [ErrNotFound] if the key is absent.
func (c *Client) Expire(ctx context.Context, key string, ttl time.Duration) error {
	var b Batch
	b.Call("EXISTS", key) // PERSIST answers alike for an absent key and a lasting one
	if ttl == NoExpiry {
		b.Call("PERSIST", key)
	} else {
		b.Call("PEXPIRE", key, milliseconds(ttl))
	}
	results, err := c.runAtomically(ctx, &b)
	if err == nil && results[0].Value.Int() == 0 {
		return ErrNotFound
	}
	return err
}

// TTL returns how long a key has left, or [NoExpiry]. It fails with [ErrNotFound]
// if the key is absent.
func (c *Client) TTL(ctx context.Context, key string) (time.Duration, error) {
	const absent, lasting = -2, -1
	left, err := c.call(ctx, reads, "PTTL", key)
	switch {
	case err != nil:
		return 0, err
	case left.Int() == absent:
		return 0, ErrNotFound
	case left.Int() == lasting:
		return NoExpiry, nil
	default:
		return time.Duration(min(left.Int(), NoExpiry.Milliseconds())) * time.Millisecond, nil
	}
}

// milliseconds rounds up, so that a short time to live does not become none.
func milliseconds(d time.Duration) int64 {
	if d%time.Millisecond > 0 {
		return d.Milliseconds() + 1
	}
	return d.Milliseconds()
}

func arguments(keys []string) []any {
	args := make([]any, len(keys))
	for i, key := range keys {
		args[i] = key
	}
	return args
}
