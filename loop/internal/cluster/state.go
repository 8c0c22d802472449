package cluster

import (
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/hashicorp/raft"

	"crabdb/storage"
)

// state is the state machine, as Raft drives it.
type state struct {
	store   *storage.Store
	machine Machine
	own     *proposer // hears of this node's entries
	halt    func(error)

	cluster atomic.Uint64 // drawn at the founding, and 0 until a snapshot brings it
	millis  atomic.Int64  // the latest time stamped on an entry
	applied atomic.Uint64 // the index up to which the store reflects the log
	logged  struct{ entries, bytes atomic.Int64 }

	// mu is held while the state changes, so that a snapshot can end between entries.
	mu      sync.Mutex
	failure error // after which the state is wrong, and is neither changed nor saved
	// whole is held for reading by whoever reads the store, and for writing while a snapshot replaces it.
	whole sync.RWMutex
	loads atomic.Uint64
}

// newState opens an empty store that goes by the log's time, and need not be durable.
func newState(dir *directory, options storage.Options) (s *state, err error) {
	s = new(state)
	options.Fsync, options.Clock = storage.FsyncNever, func() time.Time { return time.UnixMilli(s.millis.Load()) }
	if options.Engine != storage.EngineDisk {
		options.Engine = storage.EngineMemory
	}
	s.store, err = storage.Open(dir.within("values"), options)
	return s, err
}

// Apply implements [raft.FSM].
func (s *state) Apply(log *raft.Log) any {
	s.mu.Lock()
	defer s.mu.Unlock()
	// A snapshot may run ahead of the index that Raft knows it by.
	if s.failure != nil || log.Index <= s.applied.Load() {
		return nil
	}
	if err := s.apply(entry(log.Data), log.Term); err != nil {
		s.fail(fmt.Errorf("applying entry %d of the Raft log: %w", log.Index, err))
		return nil
	}
	s.applied.Store(log.Index)
	s.logged.entries.Add(1)
	s.logged.bytes.Add(int64(len(log.Data)))
	return nil
}

func (s *state) apply(e entry, term uint64) error {
	if err := e.check(); err != nil {
		return err
	}
	if e.term() != term { // its proposer may have taken it for dead
		return nil
	}
	s.millis.Store(max(s.millis.Load(), e.millis()))
	ours := s.own.waitingFor(e.id())
	for i, writes := range e.writes() {
		if err := ours.apply(i, writes, s.machine); err != nil {
			return err
		}
	}
	if err := s.machine.Settle(); err != nil {
		return err
	}
	ours.complete()
	return nil
}

// StoreConfiguration implements [raft.ConfigurationStore], without which Raft would
// take no snapshot between a change of members and the next write.
func (s *state) StoreConfiguration(index uint64, _ raft.Configuration) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.applied.Store(max(s.applied.Load(), index))
}

func (s *state) fail(err error) {
	s.failure = err
	s.halt(err)
}
