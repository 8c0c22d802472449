package pipeline

import (
	"context"
	"sync/atomic"

	"crabdb/codec"
)

// Reply is the server's answer to one frame. Err is nil or a [codec.ReplyError].
type Reply struct {
	Value codec.Object
	Err   error
}

// Unanswered reports that some of a request's replies did not come.
type Unanswered struct {
	Cause error
	Sent  bool // if false, none of the request left this process, and none will
}

// Ended returns an error that reads as the cause of ctx's end, and also matches ctx.Err.
func Ended(ctx context.Context) error { return ended{context.Cause(ctx), ctx.Err()} }

type ended struct {
	error
	kind error
}

func (e ended) Unwrap() []error { return []error{e.error, e.kind} }

// request is one or more frames that are written back to back.
type request struct {
	frames  []byte
	replies []Reply
	done    chan struct{} // closed once replies is filled
	claimed atomic.Bool
	single  [1]Reply // spares most requests an allocation
}

func newRequest(frames []byte, n int) *request {
	r := &request{frames: frames, done: make(chan struct{})}
	r.replies = r.single[:]
	if n > 1 {
		r.replies = make([]Reply, n)
	}
	return r
}

// claim is won either by the writer, which then sends the request, or by a caller
// that gives up, which then knows that it will never be sent.
func (r *request) claim() bool { return r.claimed.CompareAndSwap(false, true) }

func (r *request) giveUp(cause error) ([]Reply, *Unanswered) {
	select {
	case <-r.done:
		return r.replies, nil
	default:
		return nil, &Unanswered{Cause: cause, Sent: !r.claim()}
	}
}
