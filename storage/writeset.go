package storage

import (
	"bytes"
	"iter"

	"crabdb/storage/internal/format"
	"crabdb/storage/internal/table"
)

// These bound what a write set keeps for its next transaction.
const (
	keptRecords = 256 << 10
	keptWrites  = 64
)

// writeSet holds a transaction's writes, as the very records that go to the log.
type writeSet struct {
	records []byte
	list    []write
	// newest maps a place to its last write, counting from 1. It covers the first
	// indexed writes, and catches up only when a write is looked for.
	newest  map[place]int
	indexed int
}

type write struct {
	place
	at      int // in records
	earlier int // the write before it at the same place, counting from 1
	base    int // how many writes, up to this one, a Clear has made void
}

func (ws *writeSet) add(p place, r *format.Record) {
	w := write{place: p, at: len(ws.records), base: ws.base()}
	if r.Op == format.Clear {
		w.base = len(ws.list) + 1
	}
	ws.list = append(ws.list, w)
	ws.records, _ = r.Append(ws.records)
}

func (ws *writeSet) base() int { return ws.baseAmong(len(ws.list)) }

func (ws *writeSet) baseAmong(first int) int {
	if first == 0 {
		return 0
	}
	return ws.list[first-1].base
}

// cleared reports whether the writes hide all that is stored.
func (ws *writeSet) cleared() bool { return ws.base() > 0 }

// record returns write i, and the offset of its value.
func (ws *writeSet) record(i int) (r format.Record, value int) {
	value, _, _ = r.Parse(ws.records, ws.list[i].at) // add wrote it
	return r, value
}

// find returns a key's entry, empty if it has none, if the writes decide that.
func (ws *writeSet) find(k Key) (e table.Entry, decided bool) {
	if len(ws.list) == 0 {
		return e, false
	}
	if i := ws.lastAmong(len(ws.list), k); i >= 0 {
		r, _ := ws.record(i)
		return table.Entry{Key: r.Key, Value: r.Value, Deadline: r.Deadline}, true
	}
	return e, ws.cleared()
}

// hides reports whether the first writes put a key's stored entry out of sight.
func (ws *writeSet) hides(first int, k Key) bool {
	return first > 0 && (ws.baseAmong(first) > 0 || ws.lastAmong(first, k) >= 0)
}

// lastAmong returns the index of the write that counts for a key among the first writes, or -1.
func (ws *writeSet) lastAmong(first int, k Key) int {
	if ws.newest == nil {
		ws.newest = map[place]int{}
	}
	for ; ws.indexed < len(ws.list); ws.indexed++ {
		w := &ws.list[ws.indexed]
		w.earlier, ws.newest[w.place] = ws.newest[w.place], ws.indexed+1
	}
	for n := ws.newest[k.place]; n > ws.baseAmong(first); n = ws.list[n-1].earlier {
		if r, _ := ws.record(n - 1); n <= first && bytes.Equal(r.Key, k.name) {
			return n - 1
		}
	}
	return -1
}

// outcomes yields each written key once, with the write that counts. It leaves out
// writes that are added after the call.
func (ws *writeSet) outcomes() iter.Seq2[Key, format.Record] {
	first := len(ws.list)
	return func(yield func(Key, format.Record) bool) {
		for i := ws.baseAmong(first); i < first; i++ {
			r, _ := ws.record(i)
			if k := (Key{r.Key, ws.list[i].place}); ws.lastAmong(first, k) == i && !yield(k, r) {
				return
			}
		}
	}
}

// truncate keeps the first n writes.
func (ws *writeSet) truncate(n int) {
	for ; ws.indexed > n; ws.indexed-- {
		w := ws.list[ws.indexed-1]
		ws.newest[w.place] = w.earlier
	}
	if n < len(ws.list) {
		ws.records, ws.list = ws.records[:ws.list[n].at], ws.list[:n]
	}
}

func (ws *writeSet) reset() {
	if cap(ws.records) > keptRecords || len(ws.newest) > keptWrites {
		*ws = writeSet{}
	}
	clear(ws.newest)
	ws.records, ws.list, ws.indexed = ws.records[:0], ws.list[:0], 0
}

// stored returns the entry that a key's pending write will replace. Its shard is held.
func (tx *Tx) stored(k Key) (e table.Entry) {
	if !tx.writes.cleared() {
		tx.pipeline.lookUp(k, &e)
	}
	return e
}
