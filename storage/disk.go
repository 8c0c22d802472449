package storage

import (
	"bytes"
	"encoding/binary"
	"errors"

	"crabdb/codec"
	"crabdb/storage/internal/aof"
	"crabdb/storage/internal/format"
	"crabdb/storage/internal/table"
)

// reference is what the disk engine keeps in the table in place of a value:
//
//	u64 block | u32 offset | u32 length | u32 checksum | u8 kind
//
// The cache is keyed by that location, not by the key. What lies at a location
// never changes, so a read that races with a write cannot leave a stale value there.
type reference [21]byte

// staysOnDisk spares the disk a value that is no larger than a reference to it.
func (s *Store) staysOnDisk(value []byte) bool {
	return s.cache != nil && len(value) > len(reference{})
}

func (r *reference) point(at aof.Position, value []byte) {
	binary.LittleEndian.PutUint64(r[0:], uint64(at.Block))
	binary.LittleEndian.PutUint32(r[8:], at.Offset)
	binary.LittleEndian.PutUint32(r[12:], uint32(len(value)))
	binary.LittleEndian.PutUint32(r[16:], format.Checksum(value))
	r[20] = byte(codec.Object(value).Kind())
}

func (r *reference) location() aof.Location {
	return aof.Location{
		Position: aof.Position{Block: aof.BlockID(binary.LittleEndian.Uint64(r[0:])), Offset: binary.LittleEndian.Uint32(r[8:])},
		Length:   binary.LittleEndian.Uint32(r[12:]),
		Checksum: binary.LittleEndian.Uint32(r[16:]),
	}
}

// keep points r at a value that has just been logged, and caches the value.
func (s *Store) keep(r *reference, value []byte, at aof.Position) {
	r.point(at, value)
	if s.cache.Fits(len(value)) {
		s.cache.Add(r.location(), bytes.Clone(value))
	}
}

func locate(e *table.Entry) aof.Location { return (*reference)(e.Value).location() }

func valueSize(e *table.Entry) int {
	if e.Indirect {
		return int(locate(e).Length)
	}
	return len(e.Value)
}

func valueKind(e *table.Entry) codec.Kind {
	if e.Indirect {
		return codec.Kind(e.Value[20])
	}
	return codec.Object(e.Value).Kind()
}

// maxFetched bounds what a transaction reads from disk between its attempts.
const maxFetched = 16 << 20

// fetcher gets a transaction's values from disk while it holds no lock. A miss
// spoils the attempt, which runs on to find more misses; all are then read, and
// the transaction starts over.
type fetcher struct {
	missed  map[aof.Location]struct{}
	fetched map[aof.Location][]byte // safe from the cache's eviction
	bytes   int
}

// fetch returns a value that lies on disk, or nil after spoiling the attempt.
func (tx *Tx) fetch(at aof.Location) codec.Object {
	s, f := tx.store, &tx.fetcher
	if value := f.fetched[at]; value != nil {
		return value
	}
	if value := s.cache.Get(at); value != nil {
		return value
	}
	switch {
	case tx.pipeline.patience == aof.NoWait:
		tx.fail(ErrWouldBlock)
	case tx.last:
		value, err := s.cache.Load(at, s.log.Read)
		tx.fail(err)
		return value
	default:
		if f.missed == nil {
			f.missed, f.fetched = map[aof.Location]struct{}{}, map[aof.Location][]byte{}
		}
		if _, known := f.missed[at]; !known && f.bytes < maxFetched {
			f.missed[at] = struct{}{}
			f.bytes += int(at.Length)
		}
		tx.spoiled = true
	}
	return nil
}

func (f *fetcher) readMissed(s *Store) error {
	defer clear(f.missed)
	for at := range f.missed {
		value, err := s.cache.Load(at, s.log.Read)
		if err != nil && !errors.Is(err, aof.ErrMoved) { // the next attempt sees where to
			return err
		}
		f.fetched[at] = value
	}
	return nil
}
