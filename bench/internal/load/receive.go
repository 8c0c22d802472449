package load

import (
	"cmp"
	"errors"
	"time"

	"crabdb/bench/internal/wire"
)

var errUnasked = errors.New("the server sent more than it was asked for")

// receive reads c's replies and sends what follows from them. It returns when it read.
func (l *loop) receive(c *conn) (now time.Duration) {
	for {
		n, err := c.socket.Receive(l.in)
		now = l.fleet.now()
		if garbled := l.consume(c, l.in[:n], now); garbled != nil {
			l.tally.Faults.Mismatches++
			err = garbled
		}
		if err != nil {
			l.broke(c, err)
			return now
		}
		if n < len(l.in) {
			l.resume(c, now)
			return now
		}
	}
}

// consume settles every reply that b completes, and keeps the rest.
func (l *loop) consume(c *conn, b []byte, now time.Duration) error {
	if c.partial != nil {
		c.partial.B = append(c.partial.B, b...)
		b = c.partial.B
	}
	for len(b) > 0 {
		if c.inFlight.empty() {
			return errUnasked
		}
		reply, size, err := l.protocol.NextReply(b)
		if err != nil {
			return err
		}
		if size > len(b) {
			break
		}
		l.settle(c, reply, now)
		b = b[size:]
	}
	c.keep(b)
	return nil
}

// settle matches a reply with the oldest request in flight.
func (l *loop) settle(c *conn, reply wire.Reply, now time.Duration) {
	r, t := c.inFlight.pop(), &l.tally
	l.inFlight--
	if reply.Kind == wire.Refusal {
		t.Faults.Refused++
		if t.FirstFault == "" {
			t.FirstFault = "the server answered " + reply.Quoted()
		}
		return
	}
	if err := l.speaker.Check(r.op, reply); err != nil {
		t.Faults.Mismatches++
		t.FirstFault = cmp.Or(t.FirstFault, err.Error())
		return
	}
	if reply.Kind == wire.Absent && r.op.Reads() {
		t.Misses++
	}
	if sequel, ok := r.op.Sequel(); ok {
		l.enqueue(c, request{sequel, r.due, r.sent})
		return
	}
	t.Ops++
	t.Latency.Record(now-r.due, 1)
	if l.open {
		t.Service.Record(now-r.sent, 1)
	}
	if l.mixed && r.op.Reads() {
		t.Reads.Record(now-r.due, 1)
	} else if l.mixed {
		t.Writes.Record(now-r.due, 1)
	}
	l.extend(now)
}
