package rwlock

import (
	"runtime"
	"sync"
	"testing"
)

func TestReadersNeverSeeHalfAWrite(t *testing.T) {
	const goroutines, rounds = 8, 2000
	var (
		l    Lock
		a, b int
		wg   sync.WaitGroup
	)
	for g := range Stripe(goroutines) {
		wg.Go(func() {
			for i := range rounds {
				if i%2 == 0 || !l.TryLock() {
					l.Lock()
				}
				a++
				if i%100 == 0 {
					runtime.Gosched()
				}
				b++
				l.Unlock()

				if i%2 == 0 || !l.TryRLock(g) {
					l.RLock(g)
				}
				if i%50 == 0 {
					runtime.Gosched()
				}
				if a != b {
					t.Errorf("read %d and %d", a, b)
				}
				l.RUnlock(g)
			}
		})
	}
	wg.Wait()
	if a != goroutines*rounds {
		t.Errorf("%d writes took effect", a)
	}
}

func TestShortReadsPassAWriterThatWaitsForALongRead(t *testing.T) {
	var l Lock
	l.RLock(0)
	if l.TryLock() {
		t.Fatal("TryLock got in beside a reader")
	}
	locked := make(chan struct{})
	go func() {
		l.Lock()
		close(locked)
	}()
	for !l.waiting.Load() {
		runtime.Gosched()
	}
	if !l.TryRLock(1) {
		t.Fatal("a waiting writer turned a short reader away")
	}
	l.RUnlock(1)
	l.RUnlock(0)
	<-locked
	if l.TryRLock(1) {
		t.Fatal("TryRLock got in beside a writer")
	}
}
