package client

import (
	"context"
	"fmt"
	"strings"

	"crabdb/client/internal/pipeline"
	"crabdb/codec"
)

// typicalFrame is room for most commands, which then take one allocation to encode.
const typicalFrame = 128

// Call runs any command, with Go values as its arguments. Read the result with its
// own methods or with [Decode]. Call takes every command for a write, and so
// never repeats one that may have run. It refuses the commands that need a [Conn].
func (c *Client) Call(ctx context.Context, name string, args ...any) (codec.Object, error) {
	switch {
	case changesConnection(name):
		return nil, errNeedsConn(name)
	case strings.EqualFold(name, "COMPACT"):
		return c.callApart(ctx, name, args)
	}
	return c.call(ctx, mayWrite, name, args...)
}

func (c *Client) call(ctx context.Context, kind effect, name string, args ...any) (codec.Object, error) {
	frame, err := appendCall(make([]byte, 0, typicalFrame), name, args)
	if err != nil {
		return nil, err
	}
	return soleResult(c.send(ctx, frame, 1, kind))
}

// callApart keeps a command that may take minutes from holding up the calls behind it.
func (c *Client) callApart(ctx context.Context, name string, args []any) (value codec.Object, err error) {
	err = retry(ctx, func() error {
		if c.life.Err() != nil {
			return repeatable{ErrClosed}
		}
		conn, err := c.server.connect(ctx, noTimeout)
		if err != nil {
			return err
		}
		defer conn.Close(ErrClosed)
		stop := context.AfterFunc(c.life, func() { conn.Close(ErrClosed) })
		defer stop()
		value, err = callOn(ctx, conn, mayWrite, name, args...)
		return err
	})
	return value, err
}

// callOn sends a command once, on one particular connection.
func callOn(ctx context.Context, conn *pipeline.Conn, kind effect, name string, args ...any) (codec.Object, error) {
	frame, err := appendCall(make([]byte, 0, typicalFrame), name, args)
	if err != nil {
		return nil, err
	}
	return soleResult(exchange(ctx, conn, frame, 1, kind))
}

func soleResult(replies []pipeline.Reply, err error) (codec.Object, error) {
	if err != nil {
		return nil, err
	}
	result := resultOf(replies[0])
	return result.Value, result.Err
}

var connectionCommands = [...]string{"MULTI", "EXEC", "DISCARD", "WATCH", "UNWATCH", "AUTH", "HELLO", "RESET", "QUIT", "BACKUP"}

// changesConnection reports whether a command would affect the callers who share its connection.
func changesConnection(name string) bool {
	for _, command := range connectionCommands {
		if len(name) == len(command) && strings.EqualFold(name, command) {
			return true
		}
	}
	return false
}

func errNeedsConn(name string) error {
	return fmt.Errorf("%s changes the state of a shared connection; use Transact, or a Conn from DialConn", name)
}

// appendCall appends a command's frame, or nothing if an argument cannot be encoded.
func appendCall(dst []byte, name string, args []any) ([]byte, error) {
	out := append(codec.BeginFrame(dst), byte(codec.OpCall))
	out = codec.AppendString(codec.AppendList(out, 1+len(args)), name)
	for i, arg := range args {
		var err error
		if out, err = appendAny(out, arg); err != nil {
			return dst, fmt.Errorf("argument %d of %s: %w", i+1, name, err)
		}
	}
	codec.EndFrame(out[len(dst):])
	return out, nil
}

// bare returns the frame of a command without arguments.
func bare(name string) []byte {
	frame, _ := appendCall(nil, name, nil) // only arguments can fail
	return frame
}
