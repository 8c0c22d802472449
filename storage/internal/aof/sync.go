package aof

import (
	"sync"
	"time"
)

// syncState lets one caller at a time sync, on behalf of all who wait.
type syncState struct {
	mu    sync.Mutex
	done  sync.Cond
	busy  bool
	files []*file // the busy caller's scratch
}

// begin waits for the caller's turn, and gives up as soon as it is not needed.
func (s *syncState) begin(needed func() bool) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	for ; needed(); s.done.Wait() {
		if !s.busy {
			s.busy = true
			return true
		}
	}
	return false
}

func (s *syncState) end() {
	s.mu.Lock()
	s.busy = false
	s.mu.Unlock()
	s.done.Broadcast()
}

// Sync puts every group up to number on disk. Callers that arrive during a sync
// share the next one, and their records share a group.
func (l *Log) Sync(number uint64) error {
	if !l.syncing.begin(func() bool { return l.synced.Load() < number }) {
		return nil
	}
	defer l.syncing.end()
	return l.syncFiles()
}

// SyncAll puts everything appended so far on disk. After it no sync touches an
// older generation again, since a file is dirty only while it has an unsynced group.
func (l *Log) SyncAll() error {
	if err := l.lockGroups(MayWait); err != nil {
		return err
	}
	err := l.turn(l.active, nil, false)
	l.mu.Unlock()
	if err != nil {
		return err
	}
	return l.Sync(l.written.Load())
}

func (l *Log) syncFiles() error {
	if err := l.lockGroups(MayWait); err != nil {
		return err
	}
	err := l.turn(l.active, nil, false)
	through, dirty := l.written.Load(), l.syncing.files[:0]
	for _, f := range l.logs {
		if f.dirty {
			f.dirty, dirty = false, append(dirty, f)
		}
	}
	l.mu.Unlock()
	l.syncing.files = dirty
	if err != nil {
		return err
	}

	began := time.Now()
	for _, f := range dirty {
		if err := f.Sync(); err != nil {
			return l.fail(err)
		}
	}
	l.counts.syncs.Add(1)
	l.counts.syncNanos.Add(int64(time.Since(began)))
	if err := l.Err(); err != nil {
		return err
	}
	l.synced.Store(through)
	return nil
}
