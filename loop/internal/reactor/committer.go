package reactor

import "sync"

// committer waits for the log in a loop's stead. While it waits for one sync, the
// loop's further jobs pile up behind it, and then share the next.
type committer struct {
	wake chan struct{}
	done sync.WaitGroup

	mu   sync.Mutex
	jobs []*job // at most one for each connection
}

func (c *committer) start() {
	c.wake = make(chan struct{}, 1)
	c.done.Go(func() {
		var batch []*job
		for range c.wake {
			c.mu.Lock()
			batch, c.jobs = c.jobs, batch[:0]
			c.mu.Unlock()
			for _, j := range batch {
				j.err, j.settled = j.ticket.Wait(), true
				j.loop.post(j)
			}
			clear(batch)
		}
	})
}

func (c *committer) add(j *job) {
	c.mu.Lock()
	c.jobs = append(c.jobs, j)
	c.mu.Unlock()
	select {
	case c.wake <- struct{}{}:
	default:
	}
}

func (c *committer) stop() {
	close(c.wake)
	c.done.Wait()
}
