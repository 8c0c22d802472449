package storage

import (
	"fmt"

	"crabdb/storage/internal/format"
	"crabdb/storage/internal/table"
)

// stage adds a record to the transaction's writes.
func (tx *Tx) stage(k Key, r *format.Record) error {
	if !tx.writable {
		return ErrReadOnly
	}
	size := len(r.Key) + len(r.Value) + lookUpWork
	if limit := tx.store.maxAtomicWrite(); len(tx.writes.records)+size > limit {
		return fmt.Errorf("%w: one transaction may write %d MiB", ErrTooLarge, limit>>20)
	}
	if tx.Afford(size) && tx.hold(k.only()) {
		tx.writes.add(k.place, r)
	}
	return tx.err
}

// maxAtomicWrite leaves room for several of the largest values, within one block of the log.
func (s *Store) maxAtomicWrite() int {
	return min(max(4*s.options.MaxValue, 256<<20), format.MaxPayload)
}

// commit logs the transaction's writes as one, and then applies them, which cannot fail.
func (tx *Tx) commit() error {
	s, writes := tx.store, &tx.writes
	if len(writes.list) == 0 {
		return nil
	}
	if s.options.MaxMemory > 0 && !tx.pipeline.unbounded && !s.hasRoom(tx.growth()) {
		return ErrOutOfMemory
	}
	start, err := tx.pipeline.append(writes.records)
	if err != nil {
		return err
	}
	for i, w := range writes.list {
		r, value := writes.record(i)
		if r.Op == format.Clear {
			s.clearShards(uint64(start.Block))
			continue
		}
		at := start
		at.Offset += uint32(value)
		k := Key{r.Key, w.place}
		var old table.Entry
		tx.pipeline.lookUp(k, &old)
		s.apply(k, &old, &r, at)
	}
	return nil
}

// growth returns about how much more memory the store takes after the commit.
func (tx *Tx) growth() (sum int64) {
	if tx.writes.cleared() {
		sum = -tx.store.memory.Load()
	}
	for k, r := range tx.writes.outcomes() {
		old := tx.stored(k)
		sum += tx.store.growth(&old, &r)
	}
	return sum
}
