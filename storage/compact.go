package storage

import (
	"errors"
	"math"
	"sync"
	"sync/atomic"
	"time"

	"crabdb/storage/internal/aof"
)

// Compaction starts when the files hold 2.5 times the live data. It adds a snapshot
// of the live data, and writers may add as much again before they are made to wait
// for it. So the directory stays under 4.5 times the live data, or for a small store
// within leastStale and leastAllowance of it.
const (
	compactionInterval = 50 * time.Millisecond
	// leastStale spares a small store a compaction, with its several syncs, for little gain.
	leastStale = 64 << 20
	// leastAllowance is about what writers can add while the disk does those syncs.
	leastAllowance = 160 << 20
	retryInterval  = 5 * time.Second
)

type compaction struct {
	// limit is the size of the files past which writers wait for the compaction under way.
	limit atomic.Int64
	begun atomic.Int64
	mu    sync.Mutex // held throughout one
	// These are the constants of the same names, except in tests.
	leastStale, leastAllowance int64

	state     sync.Mutex // guards the fields below
	ended     chan struct{}
	running   bool
	requested bool
	count     int64
	took      time.Duration
	err       error
	failedAt  time.Time
}

func (c *compaction) init() {
	c.leastStale, c.leastAllowance = leastStale, leastAllowance
	c.limit.Store(math.MaxInt64)
}

// Compact rewrites the directory to hold just the live keys, and returns when it
// has. Reads and writes go on meanwhile. A store also compacts by itself.
//
// A compaction that is under way may have copied what the caller has since deleted,
// so calls that arrive during one all share the next.
func (s *Store) Compact() error {
	c := &s.compaction
	arrived := c.begun.Load()
	c.mu.Lock()
	defer c.mu.Unlock()
	switch {
	case s.life.Err() != nil:
		return ErrClosed
	case s.log == nil:
		return nil
	case c.begun.Load() > arrived:
		return c.err // which changes only under c.mu
	}
	live, before, began := s.liveBytes(), s.log.Stats().DiskBytes, time.Now()
	c.begin(c.writersLimit(s.log.Bytes(), live))
	err := s.writeSnapshot()
	took := time.Since(began)
	c.end(took, err)

	if err == nil {
		s.options.Logger.Debug("compacted", "bytes_before", before, "bytes_after", s.log.Stats().DiskBytes, "took", took)
	} else if !errors.Is(err, ErrClosed) {
		s.options.Logger.Error("compaction failed", "error", err)
	}
	return err
}

// CompactSoon asks for a compaction in the background.
func (s *Store) CompactSoon() {
	s.compaction.state.Lock()
	defer s.compaction.state.Unlock()
	s.compaction.requested = s.log != nil
}

func (c *compaction) dueAt(live int64) int64 { return max(live*5/2, live+c.leastStale) }

// writersLimit returns the size to which writers may take the files during a compaction.
// One that starts late takes that out of their allowance, but leaves them half: after
// a mass deletion the files are far past due through no fault of theirs.
func (c *compaction) writersLimit(size, live int64) int64 {
	allowance := max(live, c.leastAllowance)
	late := max(size-c.dueAt(live), 0)
	return size + allowance - min(late, allowance/2)
}

func (s *Store) compactIfDue() {
	c := &s.compaction
	c.state.Lock()
	requested, resting := c.requested, c.running || c.err != nil && time.Since(c.failedAt) < retryInterval
	c.state.Unlock()
	if size := s.log.Bytes(); requested || !resting && size > c.leastStale && size > c.dueAt(s.liveBytes()) {
		_ = s.Compact() // logged, and shown in Stats
	}
}

func (s *Store) liveBytes() (sum int64) {
	for i := range s.shards {
		sh := &s.shards[i]
		sh.lock.RLock(0)
		sum += sh.live
		sh.lock.RUnlock(0)
	}
	return sum
}

func (c *compaction) begin(limit int64) {
	c.state.Lock()
	defer c.state.Unlock()
	c.running, c.requested, c.ended = true, false, make(chan struct{})
	c.begun.Add(1)
	c.limit.Store(limit)
}

func (c *compaction) end(took time.Duration, err error) {
	c.state.Lock()
	defer c.state.Unlock()
	c.limit.Store(math.MaxInt64)
	close(c.ended)
	if c.running, c.took, c.err = false, took, err; err == nil {
		c.count++
	} else {
		c.failedAt = time.Now()
	}
}

func (s *Store) outrunsCompaction() bool {
	return s.log != nil && s.log.Bytes() > s.compaction.limit.Load()
}

// awaitCompaction holds a writer back, before it takes any lock, while the files are over their limit.
func (s *Store) awaitCompaction(patience aof.Patience) error {
	if !s.outrunsCompaction() {
		return nil
	}
	if patience == aof.NoWait {
		return ErrWouldBlock
	}
	s.compaction.state.Lock()
	ended, still := s.compaction.ended, s.outrunsCompaction() // another may have begun since
	s.compaction.state.Unlock()
	if still {
		<-ended
	}
	return nil
}
