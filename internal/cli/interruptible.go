package cli

import (
	"context"
	"io"
)

// interruptible makes reading end when ctx does. Signals only end ctx, and a read
// from a terminal or a pipe would go on waiting.
func interruptible(ctx context.Context, in io.Reader) io.Reader {
	r, w := io.Pipe()
	context.AfterFunc(ctx, func() { w.CloseWithError(context.Cause(ctx)) })
	go func() {
		_, err := io.Copy(w, in)
		w.CloseWithError(err)
	}()
	return r
}
