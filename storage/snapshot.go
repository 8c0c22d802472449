package storage

import (
	"errors"

	"crabdb/storage/internal/aof"
	"crabdb/storage/internal/format"
	"crabdb/storage/internal/table"
)

// writeSnapshot replaces the log so far with a snapshot of the live keys. It holds
// one shard's lock at a time, briefly, and copies nothing but the block that it is
// filling; [aof.Snapshot] says why writes may go on meanwhile.
func (s *Store) writeSnapshot() error {
	snapshot, err := s.log.BeginSnapshot()
	if err != nil {
		return err
	}
	c := s.newCopier(snapshot)
	if err = c.copyFromMemory(); err == nil && s.cache != nil {
		err = snapshot.EachReplaced(c.copyFromDisk)
	}
	if err == nil {
		err = snapshot.Publish()
	}
	if err != nil {
		return errors.Join(err, snapshot.Abort())
	}
	if s.cache != nil {
		if err = snapshot.EachWritten(c.relocate); errors.Is(err, ErrClosed) {
			err = nil // nothing will read the old files again
		}
	}
	return snapshot.Finish(err)
}

type copier struct {
	*Store
	to   *aof.Snapshot
	pace *pacer
}

func (s *Store) newCopier(to *aof.Snapshot) copier { return copier{s, to, newPacer(s.log)} }

func partOf(p place) int { return p.shard() % aof.SnapshotParts }

func (c copier) flushIfDue(part int) error {
	if !c.to.Due(part) {
		return nil
	}
	c.pace.giveWay()
	return c.to.Flush(part)
}

// add copies one record. No lock may be held.
func (c copier) add(k Key, r *format.Record) error {
	c.to.Add(partOf(k.place), r)
	c.pace.copied += int64(len(r.Key) + len(r.Value))
	return c.flushIfDue(partOf(k.place))
}

func (c copier) copyFromMemory() error {
	for w := new(walker); !w.done(); {
		part := partOf(w.at)
		err := w.step(c.Store, func(_ *shard, piece []hashedEntry) error {
			for i := range piece {
				if e := &piece[i]; !e.Indirect {
					c.to.Add(part, &format.Record{Op: format.Set, Key: e.Key, Value: e.Value, Deadline: e.Deadline})
					c.pace.copied += recordSize(&e.Entry)
				}
			}
			return nil
		})
		if err == nil {
			err = c.flushIfDue(part)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// eachOnDisk visits those of a block's records whose values the table only refers to.
func (c copier) eachOnDisk(block aof.BlockID, records []byte, visit func(Key, *format.Record, aof.Position) error) error {
	c.pace.giveWay()
	var r format.Record
	for at := 0; at < len(records); {
		value, next, err := r.Parse(records, at)
		if err == nil && c.staysOnDisk(r.Value) {
			err = visit(c.Key(r.Key), &r, aof.Position{Block: block, Offset: uint32(value)})
		}
		at = next
		if err != nil {
			return err
		}
	}
	return nil
}

// withReference shows use the key's entry, under its lock, if that refers to the disk.
func (c copier) withReference(k Key, use func(*shard, *table.Entry)) error {
	sh := &c.shards[k.shard()]
	sh.lock.Lock()
	defer sh.lock.Unlock()
	if c.closed {
		return ErrClosed
	}
	var e table.Entry
	if sh.table.Get(k.hash(), k.name, &e) && e.Indirect {
		use(sh, &e)
	}
	return nil
}

// copyFromDisk copies the values of an old block that are still in use. Going by
// the files and not by the table makes the reads sequential, and spares the cache.
func (c copier) copyFromDisk(block aof.BlockID, records []byte) error {
	now := c.now()
	return c.eachOnDisk(block, records, func(k Key, r *format.Record, at aof.Position) error {
		live := false
		err := c.withReference(k, func(sh *shard, e *table.Entry) {
			live = locate(e).Position == at
			if live && e.Deadline != 0 && e.Deadline <= now {
				// Were the clock to step back, the entry would refer to a file that is gone.
				c.replace(sh, k.hash(), e, &table.Entry{Key: k.name})
				c.counts.expired.Add(1)
				live = false
			}
		})
		if !live {
			return err
		}
		return c.add(k, r)
	})
}

// relocate points the table at the values in a new block, unless they have been replaced since.
func (c copier) relocate(block aof.BlockID, records []byte) error {
	return c.eachOnDisk(block, records, func(k Key, r *format.Record, at aof.Position) error {
		var moved reference
		moved.point(at, r.Value)
		return c.withReference(k, func(_ *shard, e *table.Entry) {
			if old := locate(e); c.to.Replaces(old.Block) {
				copy(e.Value, moved[:])
				if value := c.cache.Remove(old); value != nil {
					c.cache.Add(moved.location(), value)
				}
			}
		})
	})
}
