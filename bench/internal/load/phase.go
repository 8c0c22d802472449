package load

import (
	"context"
	"math"
	"syscall"
	"time"

	"golang.org/x/sync/errgroup"

	"crabdb/bench/internal/stats"
	"crabdb/bench/internal/workload"
)

const forever = time.Duration(math.MaxInt64)

// Phase is one stretch of load. An endless script is sent for Duration; a finite
// one until it is done or meets a fault. Either way the phase then waits for the
// replies still due, so that phases do not leak into each other.
type Phase struct {
	Script   *workload.Script
	Duration time.Duration
	Rate     float64 // operations a second in an open loop; 0 for a closed loop
	Churn    float64 // connections replaced a second

	Step     time.Duration       // the length of one sample of the time series
	Progress func(*stats.Result) // called after each sample; it must not block
}

// Drive runs one phase. If ctx ends, it returns soon with what was measured. Its
// error is the generator's own failure; the target's are in the result.
func (f *Fleet) Drive(ctx context.Context, p Phase) (*stats.Result, error) {
	ctx, halt := context.WithCancel(ctx)
	defer halt()
	cpu, start, end := cpuTime(), f.now(), forever
	if p.Script.Len() == 0 {
		end = start + p.Duration
	}
	loops, ctx := errgroup.WithContext(ctx)
	for _, l := range f.loops {
		l.begin(p, start, end)
		loops.Go(func() error { return l.run(ctx) })
	}
	done := make(chan error, 1)
	go func() { done <- loops.Wait() }()

	result := new(stats.Result)
	sampler := sampler{loops: f.loops, result: result, at: start}
	ticker := time.NewTicker(p.Step)
	defer ticker.Stop()
	for {
		select {
		case <-ticker.C:
			// The last sample takes in the wait for late replies, and is never a sliver.
			if now := f.now(); now < end-p.Step/2 && ctx.Err() == nil {
				sampler.sample(now)
				p.Progress(result)
			}
			if end == forever && result.Faults.Total() > 0 {
				halt()
			}
		case err := <-done:
			finished, leastSlept := sampler.at, forever
			for _, l := range f.loops {
				finished, leastSlept = max(finished, l.finished), min(leastSlept, l.sleptByFinish)
			}
			sampler.sample(finished)
			result.CPU, result.Busy = cpuTime()-cpu, max(result.Elapsed-leastSlept, 0)
			return result, err
		}
	}
}

// sampler cuts what the loops have counted into a time series.
type sampler struct {
	loops      []*loop
	result     *stats.Result
	at         time.Duration
	taken, sum stats.Tally
}

func (s *sampler) sample(now time.Duration) {
	for _, l := range s.loops {
		l.mu.Lock()
		s.taken.Take(&l.tally) // into an empty tally, this only swaps pointers
		l.mu.Unlock()
		s.sum.Take(&s.taken)
	}
	s.result.Extend(&s.sum, now-s.at)
	s.at = now
}

func cpuTime() time.Duration {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage) // fails only for bad arguments
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}
