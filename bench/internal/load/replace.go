package load

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"time"
)

const (
	// firstRetry is the pause after a failed dial. It doubles maxDoublings times,
	// so that a dead server is not stormed and a restarted one is soon found.
	firstRetry   = 50 * time.Millisecond
	maxDoublings = 4
)

// broke counts a connection that failed, and replaces it.
func (l *loop) broke(c *conn, cause error) {
	if errors.Is(cause, io.EOF) {
		cause = errors.New("closed by the server")
	}
	t := &l.tally
	t.Faults.Disconnects++
	t.Faults.Lost += int64(c.inFlight.size)
	t.FirstFault = cmp.Or(t.FirstFault, "a connection broke: "+cause.Error())
	l.hangUp(c)
	l.redial(c.slot)
}

// patrol gives up on requests that have waited too long, and retries failed dials.
func (l *loop) patrol(now time.Duration) {
	t, timeout := &l.tally, l.fleet.layout.Timeout
	part := l.patrols % patrolParts
	l.patrols++
	for i := len(l.conns) * part / patrolParts; i < len(l.conns)*(part+1)/patrolParts; i++ {
		switch c := &l.conns[i]; {
		case c.retryAt != 0 && now >= c.retryAt:
			l.redial(c.slot)
		case c.inFlight.empty():
		case now-c.inFlight.front().sent >= timeout:
			t.Faults.Timeouts += int64(c.inFlight.size)
			t.FirstFault = cmp.Or(t.FirstFault, fmt.Sprint("no reply within ", timeout))
			l.giveUp(c, now)
		case now >= l.abandon:
			l.giveUp(c, now)
		}
	}
}

// giveUp replaces a connection that is still owed replies, since they would be
// taken for the answers to later requests.
func (l *loop) giveUp(c *conn, now time.Duration) {
	for ; !c.inFlight.empty(); l.inFlight-- {
		l.tally.Latency.Record(now-c.inFlight.pop().due, 1)
	}
	l.hangUp(c)
	l.redial(c.slot)
}

// retireDue replaces active connections in turn, on the churn schedule. A turn
// that falls on a connection still being replaced is lost, not made up for.
func (l *loop) retireDue(now time.Duration) {
	due := l.churn.backlog(now)
	if due == 0 {
		return
	}
	l.churn.skip(due)
	for range min(due, int64(l.active)) {
		c := &l.conns[l.churned%l.active]
		l.churned++
		if c.socket != nil {
			c.retiring = true
			l.resume(c, now)
		}
	}
}

func (l *loop) hangUp(c *conn) {
	c.socket.Close()
	c.keep(nil)
	l.out = l.out[:0]
	l.inFlight -= int(c.inFlight.size)
	c.socket, c.inFlight.size, c.congested, c.retiring = nil, 0, false, false
}

func (l *loop) redial(slot int32) {
	l.conns[slot].retryAt = 0
	l.dialing++
	l.fleet.orders <- order{l, slot}
}

func (l *loop) takeDeliveries(now time.Duration) {
	for range len(l.deliveries) {
		d := <-l.deliveries
		c := &l.conns[d.slot]
		if err := l.adopt(d); err != nil {
			l.tally.Faults.ConnectFailures++
			l.tally.FirstFault = cmp.Or(l.tally.FirstFault, "connecting again: "+err.Error())
			c.retryAt = now + firstRetry<<c.failures
			c.failures = min(c.failures+1, maxDoublings)
			continue
		}
		l.resume(c, now)
	}
}

func (l *loop) adopt(d delivery) error {
	l.dialing--
	if d.err != nil {
		return d.err
	}
	if err := l.poller.Add(d.socket.FD(), d.slot); err != nil {
		d.socket.Reset()
		return err
	}
	l.conns[d.slot].socket, l.conns[d.slot].failures = d.socket, 0
	l.tally.Connect.Record(d.took, 1)
	return nil
}
