package storage

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"crabdb/storage/internal/format"
	"crabdb/storage/internal/table"
)

// Scan visits about count keys, fewer if some have expired, from cursor on, and
// returns the cursor to go on from. A scan starts at 0 and ends when it is given 0.
//
// A cursor is a position in the order of the keys' hashes, which nothing changes
// while the store is open. So a scan that spans many transactions visits every key
// that was present throughout, and none twice. It may miss one that came or went.
//
// The visitor may write. Each call shows the keys as they were when it began.
func (tx *Tx) Scan(cursor uint64, count int, visit func(key []byte, info Info)) (next uint64) {
	from := place(cursor)
	at, before, outcomes := from, len(tx.writes.list), tx.writes.outcomes()
	for count = max(count, 1); count > 0 && at < endOfKeys; {
		if !tx.hold(at.only()) {
			return 0
		}
		shard := at &^ math.MaxUint32
		at = shard + place(tx.store.shards[at.shard()].table.Scan(uint64(at.hash()), count, func(hash uint32, e table.Entry) {
			count--
			written := tx.writes.hides(before, Key{e.Key, shard | place(hash)})
			if tx.Afford(lookUpWork+len(e.Key)) && !written && !tx.hasExpired(e.Deadline) {
				visit(e.Key, describe(&e))
			}
		}))
	}
	for k, r := range outcomes {
		if r.Op == format.Set && from <= k.place && k.place < at {
			visit(r.Key, describe(&table.Entry{Value: r.Value, Deadline: r.Deadline}))
		}
	}
	if at >= endOfKeys {
		return 0
	}
	return uint64(at)
}

// RandomCursor returns a cursor for [Tx.Scan] that lies anywhere among the keys.
func RandomCursor() uint64 { return rand.Uint64N(uint64(endOfKeys)) }

// Len returns the number of keys, counting those that have expired but are not yet removed.
func (tx *Tx) Len() (n int) {
	if !tx.hold(allShards) {
		return 0
	}
	if !tx.writes.cleared() {
		n = tx.store.countKeys()
	}
	for k, r := range tx.writes.outcomes() {
		if tx.stored(k).Value != nil {
			n--
		}
		if r.Op == format.Set {
			n++
		}
	}
	return n
}

// pieceBytes bounds how much a walker reads under one hold of a lock.
const pieceBytes = 256 << 10

// walker goes over all entries, for a snapshot or a backup, a bounded piece at a time.
type walker struct {
	at    place
	piece []hashedEntry
}

type hashedEntry struct {
	table.Entry
	hash uint32
}

func (w *walker) done() bool { return w.at >= endOfKeys }

// step shows visit the next piece's live entries, while their shard is locked for reading.
func (w *walker) step(s *Store, visit func(sh *shard, piece []hashedEntry) error) error {
	sh := &s.shards[w.at.shard()]
	sh.lock.RLock(0)
	defer sh.lock.RUnlock(0)
	if s.closed {
		return ErrClosed
	}
	piece, size, now := w.piece[:0], int64(0), s.now()
	next := sh.table.Scan(uint64(w.at.hash()), math.MaxInt, func(hash uint32, e table.Entry) {
		if e.Deadline == 0 || e.Deadline > now {
			piece, size = append(piece, hashedEntry{e, hash}), size+recordSize(&e)
		}
	})
	w.piece = piece
	if size > pieceBytes {
		piece = shorten(piece)
		next = uint64(piece[len(piece)-1].hash) + 1
	}
	w.at = w.at&^math.MaxUint32 + place(next)
	return visit(sh, piece)
}

// shorten keeps the entries with the lowest hashes, up to about pieceBytes.
func shorten(piece []hashedEntry) []hashedEntry {
	slices.SortFunc(piece, func(a, b hashedEntry) int { return cmp.Compare(a.hash, b.hash) })
	var size int64
	for i := range piece {
		if size >= pieceBytes && piece[i].hash != piece[i-1].hash {
			return piece[:i]
		}
		size += recordSize(&piece[i].Entry)
	}
	return piece
}
