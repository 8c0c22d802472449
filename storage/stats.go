package storage

import "time"

const smallValue = 1 << 10

// Stats describes a store. Counts start when it is opened.
type Stats struct {
	Keys, Expiring int   // Expiring have a deadline
	Expired        int64 // keys removed because their deadline passed
	Hits, Misses   int64 // reads that found a value, and that found none

	MemoryBytes int64 // what [Options.MaxMemory] bounds
	LiveBytes   int64 // what a snapshot would take, uncompressed
	DiskBytes   int64 // the log and the snapshot
	DiskFull    bool  // a write was refused for lack of space, and there is still none
	MemoryFull  bool  // [Options.MaxMemory] leaves no room for even a small value

	Groups, GroupBytes int64 // commit groups written to the log, and their size
	Syncs              int64
	SyncTime           time.Duration

	CacheBytes, CacheHits, CacheMisses int64

	Compactions         int64 // that succeeded
	Compacting          bool
	CompactionRequested bool          // by [Store.CompactSoon], and not yet begun
	CompactionTime      time.Duration // of the latest
	CompactionErr       error         // of the latest
}

// Stats describes the store as it was before the transaction's own writes.
func (tx *Tx) Stats() Stats {
	s := tx.store
	stats := Stats{Expired: s.counts.expired.Load(), Hits: s.counts.hits.Load() + tx.pipeline.hits, Misses: s.counts.misses.Load() + tx.pipeline.misses}
	if !tx.hold(allShards) {
		return stats
	}
	for i := range s.shards {
		sh := &s.shards[i]
		stats.Keys += sh.table.Len()
		stats.Expiring += sh.table.Expiring()
		stats.MemoryBytes += int64(sh.table.Bytes())
		stats.LiveBytes += sh.live
	}
	stats.MemoryFull = s.MemoryFull()
	if s.log != nil {
		log := s.log.Stats()
		stats.DiskBytes, stats.DiskFull = log.DiskBytes, log.DiskFull
		stats.Groups, stats.GroupBytes = log.Groups, log.GroupBytes
		stats.Syncs, stats.SyncTime = log.Syncs, time.Duration(log.SyncNanos)
	}
	if s.cache != nil {
		cache := s.cache.Stats()
		stats.CacheBytes, stats.CacheHits, stats.CacheMisses = cache.Bytes, cache.Hits, cache.Misses
	}
	c := &s.compaction
	c.state.Lock()
	defer c.state.Unlock()
	stats.Compactions, stats.Compacting, stats.CompactionRequested = c.count, c.running, c.requested
	stats.CompactionTime, stats.CompactionErr = c.took, c.err
	return stats
}

// MemoryFull is [Stats.MemoryFull] alone, which takes no lock.
func (s *Store) MemoryFull() bool { return s.options.MaxMemory > 0 && !s.hasRoom(smallValue) }

// Stats describes the store. A closed one has no keys.
func (s *Store) Stats() (stats Stats) {
	_ = s.Pipeline().View(nil, func(tx *Tx) error { // fails only once closed
		stats = tx.Stats()
		return nil
	})
	return stats
}
