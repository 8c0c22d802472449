package storage

import (
	"fmt"
	"time"

	"crabdb/codec"
	"crabdb/storage/internal/aof"
	"crabdb/storage/internal/format"
	"crabdb/storage/internal/table"
)

// lookUpWork is what finding a key counts for, in bytes copied.
const lookUpWork = 128

// Tx is a transaction: one view of the store at one time, with its own writes on
// top. It is valid, as are the slices that it returns, until its function returns.
//
// Reads return no errors. After one has failed, keys look absent, nothing is
// written, and View or Update returns the cause.
type Tx struct {
	store    *Store
	pipeline *Pipeline
	writes   writeSet
	fetcher  fetcher
	attempt
}

// attempt is the state of one run of a transaction's function.
type attempt struct {
	writable, last     bool
	spoiled            bool // what it saw is incomplete, and it must run again
	err                error
	held, wanted, busy shardSet
	now                int64
	work, links        int
	hits, misses       int64
	expired            [4]place // seen to have expired; the sweep finds any others
	expiredCount       int
}

// Info describes a stored value.
type Info struct {
	Kind     codec.Kind
	Size     int // of the encoded object
	Deadline Deadline
}

func describe(e *table.Entry) Info { return Info{valueKind(e), valueSize(e), Deadline(e.Deadline)} }

func (tx *Tx) fail(err error) {
	if tx.err == nil {
		tx.err = err
	}
}

// Afford reports whether the transaction may go on to work through n more bytes.
// It may not once it has failed, or if that is too much for a [Pipeline] that
// must not block; the function should then return.
func (tx *Tx) Afford(n int) bool {
	tx.work += n
	if tx.work > briefWork && tx.pipeline.patience == aof.NoWait {
		tx.fail(ErrWouldBlock)
	}
	return tx.err == nil
}

// Now returns the transaction's time, which stands still.
func (tx *Tx) Now() time.Time { return time.UnixMilli(tx.millis()) }

func (tx *Tx) millis() int64 {
	if tx.now == 0 {
		tx.now = tx.store.now()
	}
	return tx.now
}

func (tx *Tx) hasExpired(deadline int64) bool { return deadline != 0 && deadline <= tx.millis() }

// find returns the live entry of a key.
func (tx *Tx) find(k Key) (table.Entry, bool) {
	if !tx.Afford(lookUpWork+len(k.name)) || !tx.hold(k.only()) {
		return table.Entry{}, false
	}
	e, decided := tx.writes.find(k)
	if !decided {
		tx.pipeline.lookUp(k, &e)
	}
	if tx.hasExpired(e.Deadline) {
		if tx.expiredCount < len(tx.expired) {
			tx.expired[tx.expiredCount] = k.place
			tx.expiredCount++
		}
		return table.Entry{}, false
	}
	return e, e.Value != nil
}

// Get returns the value of key, or nil if it has none.
func (tx *Tx) Get(key []byte) codec.Object { return tx.get(tx.store.Key(key)) }

func (tx *Tx) get(k Key) codec.Object {
	e, ok := tx.find(k)
	if !ok {
		tx.misses++
		return nil
	}
	tx.hits++
	if !tx.Afford(valueSize(&e)) {
		return nil
	}
	if e.Indirect {
		return tx.fetch(locate(&e))
	}
	return e.Value
}

// show passes a key's value to use, in the one attempt that counts.
func (tx *Tx) show(k Key, use func(codec.Object)) {
	if value := tx.get(k); tx.err == nil && !tx.spoiled {
		use(value)
	}
}

// Stat describes the value of key, if it has one, without reading the disk.
func (tx *Tx) Stat(key []byte) (Info, bool) {
	e, ok := tx.find(tx.store.Key(key))
	return describe(&e), ok
}

// Set stores a copy of value, which it validates. A deadline that has passed deletes the key.
func (tx *Tx) Set(key []byte, value codec.Object, deadline Deadline) error {
	if err := tx.store.checkSizes(key, value); err != nil {
		return err
	}
	if !tx.writable {
		return ErrReadOnly
	}
	if !tx.Afford(len(value)) {
		return tx.err
	}
	if _, err := codec.Parse(value); err != nil {
		return err
	}
	k := tx.store.Key(key)
	if tx.hasExpired(int64(deadline)) {
		tx.delete(k)
		return tx.err
	}
	return tx.stage(k, &format.Record{Op: format.Set, Key: key, Value: value, Deadline: int64(deadline)})
}

func (s *Store) checkSizes(key []byte, value codec.Object) error {
	switch {
	case len(key) > codec.MaxKey:
		return codec.ErrKeyTooLong
	case len(value) > s.options.MaxValue:
		return ErrTooLarge
	case len(value) == 0:
		return fmt.Errorf("%w: a value has no bytes", codec.ErrMalformed)
	}
	return nil
}

// Delete removes key, and reports whether it had a value.
func (tx *Tx) Delete(key []byte) bool { return tx.delete(tx.store.Key(key)) }

func (tx *Tx) delete(k Key) bool {
	_, ok := tx.find(k)
	if ok {
		tx.fail(tx.stage(k, &format.Record{Op: format.Delete, Key: k.name}))
	}
	return ok
}

// Clear removes every key.
func (tx *Tx) Clear() {
	if tx.hold(allShards) {
		tx.fail(tx.stage(Key{}, &format.Record{Op: format.Clear}))
	}
}

// Try runs fn, and undoes the writes that it made if it returns an error. Any
// slices that were read from those writes die with them.
func (tx *Tx) Try(fn func() error) error {
	before := len(tx.writes.list)
	err := fn()
	if err != nil {
		tx.writes.truncate(before)
	}
	return err
}
