package storage

import (
	"errors"

	"crabdb/storage/internal/aof"
)

// Transactions use two-phase locking over shards. Waiting for a shard is safe
// only while all that are held lie below it. A transaction that comes upon a key
// out of that order, as by following a link, tries for the lock; if it fails, the
// attempt is spoiled, and the next one starts by locking all that this one wanted.

// maxAttempts bounds a transaction's runs. The last one cannot be spoiled: it
// locks every shard that it might lack, and reads the disk while it holds them.
const maxAttempts = 4

type access uint8

const (
	reading access = 0
	writing access = 1 << iota
	once           // the first attempt is the last
)

// View runs fn on one consistent view of the store. It may read any key, and is
// cheapest for those given. It may be run several times, and only the last counts.
func (p *Pipeline) View(keys []Key, fn func(*Tx) error) error {
	return p.run(shardsOf(keys), reading, fn)
}

// Update is [Pipeline.View] with writes, which take effect together if fn returns nil.
func (p *Pipeline) Update(keys []Key, fn func(*Tx) error) error {
	return p.run(shardsOf(keys), writing, fn)
}

func shardsOf(keys []Key) (set shardSet) {
	for i := range keys {
		set |= keys[i].only()
	}
	return set
}

func (p *Pipeline) run(shards shardSet, mode access, fn func(*Tx) error) error {
	tx := &p.tx
	defer func() { tx.fetcher = fetcher{} }()
	if mode&writing != 0 {
		if err := p.store.awaitCompaction(p.patience); err != nil {
			return err
		}
	}
	for n := 1; ; n++ {
		tx.attempt = attempt{writable: mode&writing != 0, last: mode&once != 0 || n == maxAttempts}
		err := tx.try(shards, fn)
		// A spoiled attempt may have strayed into a limit that a whole view would not meet.
		strayed := errors.Is(tx.err, ErrTooManyLinks) || errors.Is(tx.err, ErrTooLarge)
		if !tx.spoiled || tx.err != nil && !strayed {
			p.store.removeExpired(tx.expired[:tx.expiredCount], tx.now)
			return err
		}
		shards |= tx.wanted
		if n+1 == maxAttempts {
			shards = allShards
		}
		if err := tx.fetcher.readMissed(p.store); err != nil {
			return err
		}
	}
}

func (tx *Tx) try(shards shardSet, fn func(*Tx) error) error {
	defer tx.release()
	if !tx.hold(shards) {
		return tx.err
	}
	err := fn(tx)
	switch {
	case tx.err != nil:
		return tx.err
	case tx.spoiled:
		return nil
	case err != nil:
		return err
	case tx.writable:
		return tx.commit()
	}
	tx.pipeline.hits += tx.hits
	tx.pipeline.misses += tx.misses
	return nil
}

// hold locks the shards that are not held yet. If it cannot, the attempt has failed or is spoiled.
func (tx *Tx) hold(shards shardSet) bool {
	if tx.err != nil {
		return false
	}
	tx.wanted |= shards
	for i := range (shards &^ tx.held).ascending() {
		if !tx.lock(i) {
			return false
		}
		tx.held |= 1 << i
		if tx.store.closed {
			tx.fail(ErrClosed)
			return false
		}
		tx.pipeline.group = max(tx.pipeline.group, tx.store.shards[i].group)
	}
	return true
}

func (tx *Tx) lock(i int) bool {
	p, lock := tx.pipeline, &tx.store.shards[i].lock
	patient := p.patience == aof.MayWait
	switch inOrder := tx.held>>i == 0; {
	case patient && inOrder && tx.writable:
		lock.Lock()
	case patient && inOrder:
		lock.RLock(p.stripe)
	case tx.busy&(1<<i) != 0:
		return false
	case tx.writable && lock.TryLock():
	case !tx.writable && (!patient || !lock.WriterWaits()) && lock.TryRLock(p.stripe):
	case patient:
		tx.busy, tx.spoiled = tx.busy|1<<i, true
		return false
	default:
		tx.fail(ErrWouldBlock)
		return false
	}
	return true
}

func (tx *Tx) release() {
	for i := range tx.held.ascending() {
		if lock := &tx.store.shards[i].lock; tx.writable {
			lock.Unlock()
		} else {
			lock.RUnlock(tx.pipeline.stripe)
		}
	}
	tx.held = 0
	tx.writes.reset()
}
