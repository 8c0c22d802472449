package load

import "time"

// unsentSteps is how finely an unsent backlog is entered into the histogram. It
// may be too long to walk.
const unsentSteps = 10_000

// resume puts c back to work after its state has changed. In a closed loop that
// fills its pipeline; in an open one it only offers c for the next send.
func (l *loop) resume(c *conn, now time.Duration) {
	for !l.open && l.sending && c.free() {
		now = l.fleet.now()
		for l.sending && l.hasRoom(c) {
			l.issue(c, now, now)
		}
		l.transmit(c)
	}
	l.transmit(c)
	switch {
	case c.retiring && c.inFlight.empty():
		l.hangUp(c)
		l.redial(c.slot)
	case l.open && c.free() && !c.queued:
		c.queued, c.freeSince = true, now
		l.free.push(c)
	}
}

// sendDue sends what an open loop's schedule asks for by now. Whatever finds no
// free connection stays on the schedule, and its latency goes on running.
func (l *loop) sendDue(now time.Duration) {
	now = min(now, l.end-1) // what falls due at the end itself is not part of the phase
	for l.sending && l.sends.next <= now && !l.free.empty() {
		c := l.free.pop()
		c.queued = false
		if !c.free() {
			continue
		}
		sent := l.fleet.now()
		for l.sends.next <= now && l.hasRoom(c) {
			l.tally.Lag.Record(sent-max(l.sends.next, c.freeSince), 1)
			l.issue(c, l.sends.next, sent)
			l.sends.skip(1)
		}
		l.resume(c, sent)
	}
}

func (l *loop) hasRoom(c *conn) bool { return !c.inFlight.full() && len(l.out) < bufferSize }

// issue adds c's next operation to the bytes about to be transmitted.
func (l *loop) issue(c *conn, due, sent time.Duration) {
	if op, ok := l.script.Next(&c.client); ok {
		l.enqueue(c, request{op, due, sent})
	} else {
		l.stopSending(sent)
	}
}

func (l *loop) enqueue(c *conn, r request) {
	l.out = l.speaker.Append(l.out, &r.op)
	c.inFlight.push(r)
	l.inFlight++
}

func (l *loop) transmit(c *conn) {
	if len(l.out) > 0 {
		err := c.socket.Send(l.out)
		l.out = l.out[:0]
		l.wrote(c, err)
	}
}

func (l *loop) flush(c *conn) {
	l.wrote(c, c.socket.Flush())
	l.resume(c, l.fleet.now())
}

func (l *loop) wrote(c *conn, err error) {
	if err == nil && c.congested != c.socket.Congested() {
		c.congested = !c.congested
		err = l.poller.WatchOutput(c.socket.FD(), c.slot, c.congested)
	}
	if err != nil {
		l.broke(c, err)
	}
}

// stopSending ends the sending at the time given, and accounts for the operations
// that were due before then and never left.
func (l *loop) stopSending(at time.Duration) {
	l.sending = false
	l.extend(at)
	left := l.sends.backlog(at)
	l.tally.Unsent += left
	for step := left/unsentSteps + 1; left > 0; left -= step {
		l.tally.Latency.Record(at-l.sends.next, min(step, left))
		l.sends.skip(step)
	}
}
