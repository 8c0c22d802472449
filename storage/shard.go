package storage

import (
	"crabdb/storage/internal/aof"
	"crabdb/storage/internal/format"
	"crabdb/storage/internal/rwlock"
	"crabdb/storage/internal/table"
)

// recordOverhead is about what a record takes beside its key and value.
const recordOverhead = 4

// shard is a part of the key space under one lock. A writer holds the lock from
// before it appends to the log until memory agrees with what it appended.
type shard struct {
	table   *table.Table
	group   uint64 // the newest commit group that changed the shard
	live    int64  // what its entries would take in a snapshot
	counted int    // its part of Store.memory
	watches watches
	lock    rwlock.Lock
}

func (s *Store) newTable() *table.Table {
	return table.New(&s.arena, func(name []byte) uint32 { return s.Key(name).hash() })
}

// apply makes memory agree with a set or a delete, whose value lies in the log at
// the given place. The key's present entry is old, which is empty if there is none.
func (s *Store) apply(k Key, old *table.Entry, r *format.Record, at aof.Position) {
	sh := &s.shards[k.shard()]
	e := table.Entry{Key: k.name, Value: r.Value, Deadline: r.Deadline}
	if s.staysOnDisk(r.Value) {
		var reference reference
		s.keep(&reference, r.Value, at)
		e.Value, e.Indirect = reference[:], true
	}
	s.replace(sh, k.hash(), old, &e)
	sh.group = uint64(at.Block)
	sh.watches.touch(k.name)
}

// replace puts e in the place of old. An entry without a value stands for none.
func (s *Store) replace(sh *shard, hash uint32, old, e *table.Entry) {
	if old.Value != nil {
		s.forget(sh, old)
	}
	if e.Value == nil {
		sh.table.Delete(hash, e.Key)
	} else {
		sh.live += recordSize(e)
		sh.table.Put(hash, e)
	}
	if s.options.MaxMemory > 0 {
		s.countMemory(sh)
	}
}

// forget accounts for an entry that is about to leave the table.
func (s *Store) forget(sh *shard, e *table.Entry) {
	sh.live -= recordSize(e)
	if e.Indirect {
		s.cache.Remove(locate(e))
	}
}

func recordSize(e *table.Entry) int64 { return int64(len(e.Key) + valueSize(e) + recordOverhead) }

// clearShards empties every shard at once, and frees their memory in the
// background. What the cache still holds is out of reach, and ages out.
func (s *Store) clearShards(group uint64) {
	var old []*table.Table
	for i := range s.shards {
		sh := &s.shards[i]
		sh.group = group
		if sh.table.Len() == 0 {
			continue
		}
		sh.watches.touchIf(func(name []byte) bool {
			return sh.table.Get(s.Key(name).hash(), name, new(table.Entry))
		})
		old = append(old, sh.table)
		sh.table, sh.live = s.newTable(), 0
		s.countMemory(sh)
	}
	s.tasks.Go(func() {
		for _, t := range old {
			t.Release()
		}
	})
}

// countMemory passes a shard's growth on to the store's total, in steps, so that
// writers seldom share a cache line. The total is off by under 2% of the limit.
func (s *Store) countMemory(sh *shard) {
	change := int64(sh.table.Bytes() - sh.counted)
	if max(change, -change) > s.options.MaxMemory/(64*shardCount) {
		s.memory.Add(change)
		sh.counted += int(change)
	}
}

// growth returns about how much more memory a key takes once r replaces its entry.
func (s *Store) growth(old *table.Entry, r *format.Record) int64 {
	size := len(r.Value)
	if s.staysOnDisk(r.Value) {
		size = len(reference{})
	}
	if size > 0 {
		size += len(r.Key)
	}
	return int64(size - len(old.Key) - len(old.Value))
}

// hasRoom reports whether the memory limit allows for growth.
func (s *Store) hasRoom(growth int64) bool {
	return growth <= 0 || s.memory.Load()+growth <= s.options.MaxMemory
}
