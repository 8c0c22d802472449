package storage

import (
	"context"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"time"

	"crabdb/storage/internal/aof"
	"crabdb/storage/internal/lru"
	"crabdb/storage/internal/mem"
	"crabdb/storage/internal/vfs"
)

// Store is an open database.
type Store struct {
	options Options
	seed    uint64
	log     *aof.Log                 // nil under EngineMemory
	cache   *lru.Cache[aof.Location] // nil except under EngineDisk
	closed  bool                     // set under every shard's lock, and read under any
	backups atomic.Pointer[[]*Backup]
	shards  [shardCount]shard

	arena      mem.Arena
	memory     atomic.Int64 // of all tables, kept only under a limit
	compaction compaction
	recovery   Recovery
	pipelines  sync.Pool
	stripes    atomic.Uint32
	counts     struct{ hits, misses, expired atomic.Int64 }

	life  context.Context // ends at Close
	end   context.CancelFunc
	tasks sync.WaitGroup
}

// Open opens the store in dir, which it creates if need be and locks until
// [Store.Close]. [EngineMemory] ignores dir. Errors include [ErrLocked] and *[CorruptionError].
func Open(dir string, options Options) (*Store, error) {
	options, err := options.withDefaults()
	if err != nil {
		return nil, err
	}
	var fs vfs.FS
	if options.Engine != EngineMemory {
		if err := refuseMember(dir); err != nil {
			return nil, err
		}
		if fs, err = vfs.MakeDir(dir); err != nil {
			return nil, err
		}
	}
	s, err := open(fs, options, rand.Uint64())
	if err != nil {
		return nil, err
	}
	s.startChores()
	return s, nil
}

func (s *Store) startChores() {
	s.every(sweepInterval, new(sweeper).pass)
	if s.log != nil {
		s.every(time.Second, (*Store).syncLog)
		s.every(compactionInterval, (*Store).compactIfDue)
	}
}

// open recovers a store, and starts no background work. The seed is for hashing keys.
func open(fs vfs.FS, options Options, seed uint64) (*Store, error) {
	options, err := options.withDefaults()
	if err != nil {
		return nil, err
	}
	s := &Store{options: options, seed: seed}
	s.compaction.init()
	for i := range s.shards {
		s.shards[i].table = s.newTable()
	}
	if options.Engine == EngineDisk {
		s.cache = lru.New[aof.Location](options.CacheSize)
	}
	s.life, s.end = context.WithCancel(context.Background())
	if options.Engine == EngineMemory {
		return s, nil
	}
	if err = s.recover(fs); err == nil {
		return s, nil
	}
	s.end()
	s.tasks.Wait()
	s.arena.Close()
	return nil, err
}

// every runs a chore at intervals until the store closes.
func (s *Store) every(interval time.Duration, chore func(*Store)) {
	s.tasks.Go(func() {
		ticker := time.NewTicker(interval)
		defer ticker.Stop()
		for {
			select {
			case <-ticker.C:
				chore(s)
			case <-s.life.Done():
				return
			}
		}
	})
}

// syncLog is the log's once-a-second duty. A failure shows through [Store.Failed].
func (s *Store) syncLog() {
	if s.options.Fsync != FsyncNever && s.log.SyncAll() == nil {
		_ = s.log.Vouch()
	}
	s.log.CheckRoom()
}

// Options returns the store's options, with the defaults filled in.
func (s *Store) Options() Options { return s.options }

// Failed is closed once the log has failed, after which [Store.Close] says why.
func (s *Store) Failed() <-chan struct{} {
	if s.log == nil {
		return nil
	}
	return s.log.Failed()
}

// Close waits for transactions under way, abandons a compaction, syncs the log,
// and frees the directory and the memory.
func (s *Store) Close() (err error) {
	s.end()
	for i := range s.shards {
		s.shards[i].lock.Lock()
	}
	again := s.closed
	s.closed = true
	for i := range s.shards {
		s.shards[i].lock.Unlock()
	}
	if again {
		return ErrClosed
	}

	s.tasks.Wait()
	s.compaction.mu.Lock()
	defer s.compaction.mu.Unlock()
	if s.log != nil {
		err = s.log.Close()
	}
	s.arena.Close()
	return err
}
