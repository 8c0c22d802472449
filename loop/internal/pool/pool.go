// Package pool runs jobs on a fixed set of workers, from a bounded queue, first in, first out.
package pool

import "sync"

// Pool is a set of workers for jobs of type J.
type Pool[J any] struct {
	queue   chan J
	workers sync.WaitGroup
}

// New starts the workers. Each calls hire once, at its first job, for the function
// that does its jobs, which may so keep state of its own.
func New[J any](workers, depth int, hire func() func(J)) *Pool[J] {
	p := &Pool[J]{queue: make(chan J, depth)}
	for range workers {
		p.workers.Go(func() {
			var work func(J)
			for job := range p.queue {
				if work == nil {
					work = hire()
				}
				work(job)
			}
		})
	}
	return p
}

// Submit queues a job, and waits while the queue is full.
func (p *Pool[J]) Submit(job J) { p.queue <- job }

// Queued returns the number of jobs that wait for a worker.
func (p *Pool[J]) Queued() int { return len(p.queue) }

// Close returns once every job is done. None may be submitted any more.
func (p *Pool[J]) Close() {
	close(p.queue)
	p.workers.Wait()
}
