package pool

import (
	"slices"
	"sync/atomic"
	"testing"
	"testing/synctest"
)

func TestJobsStartInOrderAndCloseWaitsForAll(t *testing.T) {
	var done, want []int
	p := New(1, 4, func() func(int) { return func(job int) { done = append(done, job) } })
	for job := range 100 {
		p.Submit(job)
		want = append(want, job)
	}
	if p.Close(); !slices.Equal(done, want) {
		t.Errorf("the jobs done are %v", done)
	}
}

func TestTheWorkersAndTheQueueAreBounded(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var hired, started, submitted atomic.Int32
		proceed := make(chan struct{})
		p := New(3, 2, func() func(int) {
			hired.Add(1)
			return func(int) {
				started.Add(1)
				<-proceed
			}
		})
		expect := func(want ...int32) {
			t.Helper()
			synctest.Wait()
			if got := []int32{hired.Load(), started.Load(), int32(p.Queued()), submitted.Load()}; !slices.Equal(got, want) {
				t.Errorf("hired, started, queued and submitted are %v, want %v", got, want)
			}
		}
		expect(0, 0, 0, 0)
		go func() {
			for job := range 10 {
				p.Submit(job)
				submitted.Add(1)
			}
		}()
		expect(3, 3, 2, 5)
		proceed <- struct{}{}
		expect(3, 4, 2, 6)
		close(proceed)
		expect(3, 10, 0, 10)
		p.Close()
	})
}
