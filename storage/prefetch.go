package storage

import "crabdb/storage/internal/table"

// Prefetch loads the keys' entries into the processor's cache. The misses of a few
// dozen keys then overlap, where operations alone would take them in turn.
func (p *Pipeline) Prefetch(keys []Key) {
	for start := 0; start < len(keys); start += table.WarmRun {
		run := keys[start:min(start+table.WarmRun, len(keys))]
		// An atomic instruction waits for the loads before it, so all locks are taken first.
		held := p.tryShards(shardsOf(run))
		for i := range run {
			if k := run[i].place; held&k.only() != 0 {
				p.warmer.Add(p.store.shards[k.shard()].table, k.hash())
			}
		}
		p.warmer.Warm()
		p.releaseShards(held)
	}
}

// lookUp sets e to the entry of a key whose shard is held, or else empties it.
func (p *Pipeline) lookUp(k Key, e *table.Entry) {
	p.warmer.Get(p.store.shards[k.shard()].table, k.hash(), k.name, e)
}

// tryShards locks for reading those of the shards that nobody is writing.
func (p *Pipeline) tryShards(wanted shardSet) (held shardSet) {
	for i := range wanted.ascending() {
		if p.store.shards[i].lock.RLockIfFree(p.stripe) {
			held |= 1 << i
		}
	}
	if held != 0 && p.store.closed {
		p.releaseShards(held)
		return 0
	}
	return held
}

func (p *Pipeline) releaseShards(held shardSet) {
	for i := range held.ascending() {
		p.store.shards[i].lock.RUnlock(p.stripe)
	}
}
