// Package rwlock is a reader-writer lock made for an event loop's shards. It
// differs from sync.RWMutex in two ways:
//
//   - Readers on different stripes write to different cache lines, so reads
//     scale with the cores.
//   - A writer that waits for a long reader does not turn away TryRLock, so one
//     long read and one write cannot stop all the short reads. It does hold back
//     RLock, which long readers use, so the writer is not starved.
package rwlock

import (
	"sync"
	"sync/atomic"
)

const (
	// stripes trades readers' scaling against the lines that a writer must check.
	stripes   = 4
	cacheLine = 64
	// spins outlasts a holder that is running and brief: some microseconds, as for a prefetch.
	spins = 4000
)

// Stripe spreads readers. Any value is valid; busy readers should differ in theirs.
type Stripe uint8

// Lock is ready to use as its zero value.
type Lock struct {
	writer  sync.Mutex  // held by the writer that is in, or next
	writing atomic.Bool // readers must stay out
	waiting atomic.Bool // the next writer sleeps until the readers leave
	wake    sync.Cond
	wakeMu  sync.Mutex
	_       [cacheLine]byte
	readers [stripes]struct {
		atomic.Int32
		_ [cacheLine - 4]byte
	}
}

// TryRLock takes the lock for reading unless a writer keeps it for long.
func (l *Lock) TryRLock(s Stripe) bool {
	for range spins {
		if l.RLockIfFree(s) {
			return true
		}
	}
	return false
}

// RLockIfFree takes the lock for reading unless a writer has it.
func (l *Lock) RLockIfFree(s Stripe) bool {
	if l.writing.Load() {
		return false
	}
	l.readers[s%stripes].Add(1)
	if l.writing.Load() {
		l.RUnlock(s)
		return false
	}
	return true
}

// RLock takes the lock for reading, after any writer that is waiting.
func (l *Lock) RLock(s Stripe) {
	if !l.waiting.Load() && l.TryRLock(s) {
		return
	}
	l.writer.Lock()
	l.readers[s%stripes].Add(1)
	l.writer.Unlock()
}

// RUnlock undoes TryRLock or RLock on the same stripe.
func (l *Lock) RUnlock(s Stripe) {
	if l.readers[s%stripes].Add(-1) == 0 && l.waiting.Load() {
		l.wakeWriter()
	}
}

func (l *Lock) wakeWriter() {
	l.wakeMu.Lock()
	l.wake.Signal()
	l.wakeMu.Unlock()
}

// TryLock takes the lock for writing unless somebody keeps it for long.
func (l *Lock) TryLock() bool {
	for spin := 0; !l.writer.TryLock(); spin++ {
		if spin == spins {
			return false
		}
	}
	if l.exclude() {
		return true
	}
	l.writer.Unlock()
	return false
}

// Lock takes the lock for writing.
func (l *Lock) Lock() {
	l.writer.Lock()
	if l.exclude() {
		return
	}
	l.waiting.Store(true)
	for ok := false; !ok; ok = l.exclude() {
		l.wakeMu.Lock()
		l.wake.L = &l.wakeMu
		if l.hasReaders() {
			l.wake.Wait()
		}
		l.wakeMu.Unlock()
	}
	l.waiting.Store(false)
}

// Unlock undoes TryLock or Lock.
func (l *Lock) Unlock() {
	l.writing.Store(false)
	l.writer.Unlock()
}

// exclude shuts readers out. If those inside do not leave soon, it lets readers in again.
func (l *Lock) exclude() bool {
	l.writing.Store(true)
	for spin := 0; l.hasReaders(); spin++ {
		if spin == spins {
			l.writing.Store(false)
			return false
		}
	}
	return true
}

func (l *Lock) hasReaders() bool {
	return l.readers[0].Load()|l.readers[1].Load()|l.readers[2].Load()|l.readers[3].Load() != 0
}

// WriterWaits reports whether a writer sleeps until the readers leave. A long
// reader that cannot use RLock should then stay out.
func (l *Lock) WriterWaits() bool { return l.waiting.Load() }
