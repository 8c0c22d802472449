package storage

import (
	"sync"
	"sync/atomic"
)

// Watch notices changes to some keys, for optimistic transactions. The zero value
// watches none. It is not safe for concurrent use, and must be reset when done with.
type Watch struct{ keys map[string]watchedKey }

type watchedKey struct {
	place
	in       *watches
	counter  *counter
	writes   uint64 // of the counter, when the watch began
	deadline int64
}

// counter counts the writes to a key that somebody watches.
type counter struct {
	watchers int
	writes   uint64
}

// watches are a shard's counters. They have a lock of their own, so that a watch
// can end without waiting for the shard.
type watches struct {
	size     atomic.Int32
	mu       sync.Mutex
	counters map[string]*counter
}

// Watch adds key to w.
func (tx *Tx) Watch(w *Watch, key []byte) {
	k := tx.store.Key(key)
	e, _ := tx.find(k)
	if _, watched := w.keys[string(key)]; watched || tx.err != nil || tx.held&k.only() == 0 {
		return
	}
	if w.keys == nil {
		w.keys = map[string]watchedKey{}
	}
	name, in := string(key), &tx.store.shards[k.shard()].watches
	c := in.join(name)
	w.keys[name] = watchedKey{k.place, in, c, c.writes, e.Deadline}
}

// Changed reports whether any of w's keys was written, or expired, since it was
// added. If not, none can be until the transaction ends.
func (tx *Tx) Changed(w *Watch) bool {
	var shards shardSet
	for _, k := range w.keys {
		shards |= k.only()
	}
	if !tx.hold(shards) {
		return true
	}
	for _, k := range w.keys {
		if k.counter.writes != k.writes || tx.hasExpired(k.deadline) {
			return true
		}
	}
	return false
}

// Len returns the number of keys watched.
func (w *Watch) Len() int { return len(w.keys) }

// Reset stops watching all keys.
func (w *Watch) Reset() {
	for name, k := range w.keys {
		k.in.leave(name)
	}
	w.keys = nil
}

func (ws *watches) join(name string) *counter {
	ws.mu.Lock()
	defer ws.mu.Unlock()
	c := ws.counters[name]
	if c == nil {
		if ws.counters == nil {
			ws.counters = map[string]*counter{}
		}
		c = new(counter)
		ws.counters[name] = c
		ws.size.Add(1)
	}
	c.watchers++
	return c
}

func (ws *watches) leave(name string) {
	ws.mu.Lock()
	defer ws.mu.Unlock()
	c := ws.counters[name]
	c.watchers--
	if c.watchers > 0 {
		return
	}
	delete(ws.counters, name)
	if ws.size.Add(-1) == 0 {
		ws.counters = nil
	}
}

// touch notes a write to a key. The shard is locked for writing, which is what guards the count.
func (ws *watches) touch(name []byte) {
	if ws.size.Load() == 0 {
		return
	}
	ws.mu.Lock()
	if c := ws.counters[string(name)]; c != nil {
		c.writes++
	}
	ws.mu.Unlock()
}

func (ws *watches) touchIf(written func(name []byte) bool) {
	ws.mu.Lock()
	defer ws.mu.Unlock()
	for name, c := range ws.counters {
		if written([]byte(name)) {
			c.writes++
		}
	}
}
