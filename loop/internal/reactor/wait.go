package reactor

import "time"

// wait is a stretch of time in which a connection makes no progress.
type wait struct {
	since time.Time
	timer *time.Timer
}

func (w *wait) length() time.Duration {
	if w == nil {
		return 0
	}
	return time.Since(w.since)
}

// sleep puts the connection in a state that only time, or closing, ends.
func (c *conn) sleep(s state, d time.Duration) {
	c.state, c.heard = s, false
	if c.wait != nil {
		c.wait.timer.Reset(d)
		return
	}
	c.wait = &wait{time.Now(), time.AfterFunc(d, func() { c.loop.post(task(c.wake)) })}
}

func (c *conn) wake() {
	switch c.state {
	case lingering:
		c.lingerOn()
	case paused, stalled:
		c.advance()
		if c.state != released {
			c.account()
		}
		c.loop.tally()
	}
}
