package storage

import (
	"crabdb/codec"
	"crabdb/storage/internal/aof"
	"crabdb/storage/internal/format"
	"crabdb/storage/internal/rwlock"
	"crabdb/storage/internal/table"
)

// briefWork is the most that an operation may read or write, in bytes, when it
// must not block. Copying or parsing that much takes some tens of microseconds.
const briefWork = 64 << 10

// Pipeline runs operations one after another, and leaves waiting for the log until
// [Pipeline.Commit]. Each operation is atomic and at once visible to others, but its
// result must be shown to nobody before the next ticket is ready. A Pipeline is
// not safe for concurrent use, and its callbacks must not call into the store.
//
// Get, Swap and Delete are [Pipeline.View] and [Pipeline.Update] for one key, with
// the common case cut short. They allocate nothing.
type Pipeline struct {
	store        *Store
	patience     aof.Patience
	unbounded    bool
	stripe       rwlock.Stripe
	group        uint64 // the newest commit group that a result depends on
	hits, misses int64
	record       []byte
	tx           Tx
	warmer       table.Warmer
}

// Pipeline returns a pipeline whose operations may block.
func (s *Store) Pipeline() *Pipeline {
	p := &Pipeline{store: s, patience: aof.MayWait, stripe: rwlock.Stripe(s.stripes.Add(1))}
	p.tx.store, p.tx.pipeline = s, p
	return p
}

// SetBlocking says whether operations may block. If not, one that would wait for
// a lock or the disk, or work on much data, returns [ErrWouldBlock] and changes nothing.
func (p *Pipeline) SetBlocking(may bool) { p.patience = aof.Patience(may) }

// IgnoreMemoryLimit lets writes pass [Options.MaxMemory], as those of a replica must.
func (p *Pipeline) IgnoreMemoryLimit() { p.unbounded = true }

// Get shows use the key's value, or nil. The value dies when use returns.
func (p *Pipeline) Get(k Key, use func(codec.Object)) error {
	if sh := &p.store.shards[k.shard()]; sh.lock.TryRLock(p.stripe) {
		var e table.Entry
		if p.lookUpPlain(sh, k, &e) {
			p.count(e.Value != nil)
			use(e.Value)
			sh.lock.RUnlock(p.stripe)
			return nil
		}
		sh.lock.RUnlock(p.stripe)
	}
	return p.run(k.only(), reading, func(tx *Tx) error {
		tx.show(k, use)
		return nil
	})
}

// Swap stores value, which it trusts to be valid, as from [codec.Parse]. First it
// shows previous, unless that is nil, the value that is replaced, or nil.
func (p *Pipeline) Swap(k Key, value codec.Object, deadline Deadline, previous func(codec.Object)) error {
	if err := p.store.checkSizes(k.name, value); err != nil {
		return err
	}
	return p.write(k, &format.Record{Op: format.Set, Key: k.name, Value: value, Deadline: int64(deadline)}, previous)
}

// Delete removes a key. First it shows previous, unless that is nil, the key's value, or nil.
func (p *Pipeline) Delete(k Key, previous func(codec.Object)) error {
	return p.write(k, &format.Record{Op: format.Delete, Key: k.name}, previous)
}

func (p *Pipeline) write(k Key, r *format.Record, previous func(codec.Object)) error {
	sh := &p.store.shards[k.shard()]
	if len(r.Value) <= briefWork && !p.store.outrunsCompaction() && sh.lock.TryLock() {
		var old table.Entry
		if p.lookUpPlain(sh, k, &old) {
			if previous != nil {
				previous(old.Value)
			}
			err := p.writePlain(k, &old, r)
			sh.lock.Unlock()
			return err
		}
		sh.lock.Unlock()
	}
	return p.run(k.only(), writing, func(tx *Tx) error {
		if previous != nil {
			tx.show(k, previous)
		}
		if r.Op == format.Delete {
			tx.delete(k)
			return nil
		}
		return tx.stage(k, r)
	})
}

// lookUpPlain finds a key's entry, or leaves e empty. It reports false for the
// cases that need a transaction: an expired entry, a large one, or one on disk.
func (p *Pipeline) lookUpPlain(sh *shard, k Key, e *table.Entry) bool {
	if p.store.closed {
		return false
	}
	p.group = max(p.group, sh.group)
	p.lookUp(k, e)
	return !e.Indirect && len(e.Value) <= briefWork && (e.Deadline == 0 || e.Deadline > p.store.now())
}

func (p *Pipeline) writePlain(k Key, old *table.Entry, r *format.Record) error {
	s := p.store
	if r.Op == format.Delete && old.Value == nil {
		return nil
	}
	if s.options.MaxMemory > 0 && !p.unbounded && !s.hasRoom(s.growth(old, r)) {
		return ErrOutOfMemory
	}
	var value int
	p.record, value = r.Append(p.record[:0])
	at, err := p.append(p.record)
	if err == nil {
		at.Offset += uint32(value)
		s.apply(k, old, r, at)
	}
	return err
}

// append logs one atomic write, whose shards the caller has locked.
func (p *Pipeline) append(records []byte) (at aof.Position, err error) {
	s := p.store
	if s.log != nil {
		if at, err = s.log.Append(records, p.patience); err != nil {
			return at, err
		}
		p.group = max(p.group, uint64(at.Block))
	}
	if backups := s.backups.Load(); backups != nil {
		for _, b := range *backups {
			b.feed(records, uint64(at.Block))
		}
	}
	return at, nil
}

func (p *Pipeline) count(hit bool) {
	if hit {
		p.hits++
	} else {
		p.misses++
	}
}

// Commit returns the ticket for all operations since the last call.
func (p *Pipeline) Commit() Ticket {
	if p.hits > 0 {
		p.store.counts.hits.Add(p.hits)
	}
	if p.misses > 0 {
		p.store.counts.misses.Add(p.misses)
	}
	t := Ticket{p.store, p.group}
	p.group, p.hits, p.misses = 0, 0, 0
	return t
}
