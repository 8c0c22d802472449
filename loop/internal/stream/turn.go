package stream

import (
	"time"

	"crabdb/loop/internal/session"
	"crabdb/storage"
)

// turn executes some requests, and sends their replies.
func (c *conn) turn() error {
	if err := c.open.Err(); err != nil {
		return err
	}
	commands, began := c.server.commands, time.Now()
	ticket, requests := c.run()
	c.collect(c.ended)
	c.Police(commands.MaxPending())
	if err := ticket.Wait(); err != nil {
		return err
	}
	if c.Penalty > 0 {
		select {
		case <-time.After(c.Penalty):
		case <-c.open.Done():
		}
		c.Penalty = 0
	}
	commands.Counters.Latency.Observe(time.Since(began), requests)

	for c.Sent(0); len(c.Output()) > 0; {
		n, err := c.socket.Write(c.Output()[:min(len(c.Output()), writeSize)])
		if err != nil {
			return err
		}
		commands.Counters.BytesOut.Add(int64(n))
		c.Sent(n)
		c.Touch()
	}
	return nil
}

func (c *conn) run() (storage.Ticket, int) {
	runners := &c.server.quick
	if c.Slow() {
		c.SetBusy(true)
		defer c.SetBusy(false)
		select {
		case c.server.slowTurns <- struct{}{}:
		case <-c.open.Done(): // the budget has written its buffers off
			return storage.Ticket{}, 0
		}
		defer func() { <-c.server.slowTurns }()
		runners = &c.server.slow
	}
	runner := runners.Get().(*session.Runner)
	defer runners.Put(runner)
	return runner.Run([]*session.Session{&c.Session}, time.Now())
}
