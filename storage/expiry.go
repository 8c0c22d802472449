package storage

import (
	"runtime"
	"time"

	"crabdb/storage/internal/table"
)

// Deadline is the time from which a key is absent, in Unix milliseconds.
//
// Expiry writes nothing to the log: the record that set the key holds its deadline,
// and hides the key's older records just as well after it has passed.
type Deadline int64

// Never is the deadline of a key that does not expire.
const Never Deadline = 0

// After returns the deadline that lies ttl from now by the store's clock, rounded
// up to a millisecond. A ttl of 0 gives [Never].
func (s *Store) After(ttl time.Duration) Deadline {
	if ttl == 0 {
		return Never
	}
	millis := ttl.Milliseconds()
	if ttl%time.Millisecond > 0 {
		millis++
	}
	return Deadline(max(s.now()+millis, 1))
}

func (s *Store) now() int64 { return s.options.Clock().UnixMilli() }

// removeExpired frees entries that a transaction found expired, where that needs no waiting.
func (s *Store) removeExpired(places []place, now int64) {
	for _, p := range places {
		if sh := &s.shards[p.shard()]; sh.lock.TryLock() {
			if !s.closed {
				sh.table.DeleteExpired(p.hash(), now, func(e table.Entry) {
					s.forget(sh, &e)
					s.counts.expired.Add(1)
				})
				s.countMemory(sh)
			}
			sh.lock.Unlock()
		}
	}
}

// A pass of the sweep looks only at segments of the table in which something is
// due. It does the least number of them, and goes on while it finds enough to be
// worth the time. A segment holds some 300 keys, and takes 5 to 50 µs.
const (
	sweepInterval = 100 * time.Millisecond
	leastSegments = 2 * shardCount
	mostSegments  = 1024
	worthwhile    = 16 // keys removed for each segment
)

// sweeper frees expired keys that nobody reads.
type sweeper struct{ at place }

func (w *sweeper) pass(s *Store) {
	var segments, removed int
	for shards := 0; shards <= shardCount && segments < mostSegments; {
		if segments >= leastSegments && removed < segments*worthwhile {
			return
		}
		n, swept := w.step(s, s.now())
		removed += n
		if swept {
			segments++
			runtime.Gosched()
		}
		if w.at.hash() == 0 {
			shards++
		}
		w.at %= endOfKeys
	}
}

// step sweeps the present shard's next segment that is due, or else moves to the next shard.
func (w *sweeper) step(s *Store, now int64) (removed int, swept bool) {
	sh, start := &s.shards[w.at.shard()], w.at-place(w.at.hash())
	due := uint64(table.End)
	sh.lock.RLock(0)
	if !s.closed {
		due = sh.table.NextDue(uint64(w.at.hash()), now)
	}
	sh.lock.RUnlock(0)
	w.at = start + place(due)
	if due == table.End {
		return 0, false
	}

	sh.lock.Lock()
	defer sh.lock.Unlock()
	if s.closed {
		return 0, true
	}
	w.at = start + place(sh.table.Sweep(due, now, func(e table.Entry) {
		s.forget(sh, &e)
		removed++
	}))
	s.countMemory(sh)
	s.counts.expired.Add(int64(removed))
	return removed, true
}

// sweepAll removes every key that has expired by now.
func (s *Store) sweepAll(now int64) {
	for w := (sweeper{}); w.at < endOfKeys; {
		w.step(s, now)
	}
}
