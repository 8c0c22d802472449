package load

import (
	"time"

	"github.com/valyala/bytebufferpool"

	"crabdb/bench/internal/dial"
	"crabdb/bench/internal/workload"
)

var partialPool bytebufferpool.Pool

// request is an operation in flight. In a closed loop it is due when it is sent.
type request struct {
	op        workload.Op
	due, sent time.Duration
}

// conn is one slot of a loop. It outlives the sockets that pass through it.
type conn struct {
	socket   *dial.Socket               // nil while there is none
	partial  *bytebufferpool.ByteBuffer // the start of a reply, if one is incomplete
	inFlight ring[request]              // as long as the pipeline; no room at all if held idle
	client   workload.Client

	freeSince time.Duration // when it last joined the loop's free queue
	retryAt   time.Duration // when to dial again after a failure, or 0
	failures  uint8         // dials that failed in a row
	slot      int32

	queued    bool // in the free queue
	congested bool // watched for room to write
	retiring  bool // to be replaced once its replies are in
}

// free reports whether c can take another request.
func (c *conn) free() bool {
	return c.socket != nil && !c.inFlight.full() && !c.congested && !c.retiring
}

// keep makes rest, which may be the tail of c.partial, all that c holds.
func (c *conn) keep(rest []byte) {
	switch {
	case len(rest) > 0 && c.partial == nil:
		c.partial = partialPool.Get()
		c.partial.Set(rest)
	case c.partial == nil:
	case len(rest) == 0:
		partialPool.Put(c.partial)
		c.partial = nil
	case len(rest) < c.partial.Len():
		c.partial.Set(rest)
	}
}
