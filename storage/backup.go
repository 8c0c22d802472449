package storage

import (
	"errors"
	"io"
	"slices"
	"sync"

	"crabdb/storage/internal/format"
)

const (
	// chunkBytes is how much of the store each chunk copies. It may carry a few
	// times that of new writes besides, so that the copy can catch up with them.
	chunkBytes    = 1 << 20
	maxChunkBytes = 8 << 20
	// maxLag bounds the writes that wait for the reader of a backup.
	maxLag = 128 << 20
)

var errLag = errors.New("the backup fell too far behind the writes; read it faster, or try again under less load")

// Backup is a copy of a store in the making, read as chunks that [Restore] takes.
// The copy is of the moment at which the last key has been read; writes go on throughout.
//
// It walks the keys, and is fed every write made meanwhile. Both join one queue
// under the locks of their keys, so each key's last record there is its latest.
type Backup struct {
	store  *Store
	walker walker

	mu      sync.Mutex
	queue   [][]byte // chunks: a format version, then records
	waiting int      // bytes in the queue
	group   uint64   // the newest commit group that the queue shows
	sealed  bool     // no more writes join the queue
	err     error
}

// Backup starts a backup, which must be closed.
func (s *Store) Backup() *Backup {
	b := &Backup{store: s}
	s.changeBackups(func(all []*Backup) []*Backup { return append(all, b) })
	return b
}

func (s *Store) changeBackups(change func([]*Backup) []*Backup) {
	for {
		var before []*Backup
		old := s.backups.Load()
		if old != nil {
			before = slices.Clone(*old)
		}
		after := change(before)
		if len(after) == 0 && s.backups.CompareAndSwap(old, nil) || len(after) > 0 && s.backups.CompareAndSwap(old, &after) {
			return
		}
	}
}

// feed queues the records of one atomic write.
func (b *Backup) feed(records []byte, group uint64) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.waiting > maxLag+b.store.options.MaxValue && !b.sealed {
		b.queue, b.waiting, b.sealed, b.err = nil, 0, true, errLag
	}
	if b.sealed {
		return
	}
	b.group, b.waiting = max(b.group, group), b.waiting+len(records)
	for len(records) > 0 {
		last := len(b.queue) - 1
		if last < 0 || len(b.queue[last])+firstRecordSize(records) > maxChunkBytes {
			b.queue, last = append(b.queue, []byte{format.Version}), last+1
		}
		n := len(records)
		if len(b.queue[last])+n > maxChunkBytes {
			n = firstRecordSize(records)
		}
		b.queue[last], records = append(b.queue[last], records[:n]...), records[n:]
	}
}

func firstRecordSize(records []byte) int {
	var r format.Record
	_, size, _ := r.Parse(records, 0) // the store wrote them
	return size
}

// Next returns the next chunk, or io.EOF after the last. It may wait for the disk.
func (b *Backup) Next() ([]byte, error) {
	if err := b.copyMore(); err != nil {
		return nil, err
	}
	b.mu.Lock()
	b.sealed = b.sealed || b.walker.done()
	chunk, err, ticket := []byte(nil), b.err, Ticket{b.store, b.group}
	if len(b.queue) > 0 {
		chunk, b.queue[0], b.queue = b.queue[0], nil, b.queue[1:]
		b.waiting -= len(chunk) - 1
	}
	b.mu.Unlock()
	if err == nil {
		err = ticket.Wait()
	}
	if err == nil && chunk == nil {
		err = io.EOF
	}
	return chunk, err
}

// Sealed reports whether the moment of the copy has come, which is during a call of
// [Backup.Next]. The chunks that remain hold no later write.
func (b *Backup) Sealed() bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.sealed
}

func (b *Backup) copyMore() error {
	var records []byte
	for copied := 0; copied < chunkBytes && !b.walker.done(); copied += len(records) {
		err := b.walker.step(b.store, func(sh *shard, piece []hashedEntry) (err error) {
			records = records[:0]
			for i := range piece {
				e := &piece[i].Entry
				r := format.Record{Op: format.Set, Key: e.Key, Value: e.Value, Deadline: e.Deadline}
				if e.Indirect {
					if r.Value, err = b.store.log.Read(locate(e)); err != nil {
						return err
					}
				}
				records, _ = r.Append(records)
			}
			b.feed(records, sh.group)
			return nil
		})
		if err != nil {
			b.stop(err)
			return err
		}
	}
	return nil
}

func (b *Backup) stop(cause error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.queue, b.waiting, b.sealed, b.err = nil, 0, true, cause
}

// Close ends the backup, finished or not.
func (b *Backup) Close() {
	b.stop(errors.New("the backup is closed"))
	b.store.changeBackups(func(all []*Backup) []*Backup {
		return slices.DeleteFunc(all, func(other *Backup) bool { return other == b })
	})
}
