package storage

// prefetchRun keys are prefetched under one taking of their locks. An atomic instruction
// waits for the loads before it, so a lock for each key would take the misses in turn.
// A longer run would keep writers out for more than a microsecond or two.
const prefetchRun = 32

// Prefetch starts loading the keys' entries into the processor's cache. The misses
// of a few dozen keys then overlap, where operations alone would take them in turn.
func (p *Pipeline) Prefetch(keys []Key) {
	shards := &p.store.shards
	for start := 0; start < len(keys); start += prefetchRun {
		run := keys[start:min(start+prefetchRun, len(keys))]
		held := p.tryShards(shardsOf(run))
		for i := range run {
			if k := run[i].place; held&k.only() != 0 {
				shards[k.shard()].table.PrefetchSlot(k.hash())
			}
		}
		for i := range run {
			if k := run[i].place; held&k.only() != 0 {
				shards[k.shard()].table.PrefetchEntry(k.hash())
			}
		}
		p.releaseShards(held)
	}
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
