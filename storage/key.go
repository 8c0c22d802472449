package storage

import (
	"iter"
	"math/bits"

	"github.com/cespare/xxhash/v2"
)

const (
	// shardCount is the width of a word, so that a set of shards is one.
	shardCount = 1 << shardBits
	shardBits  = 6
)

// Key is a key with its hash, which is good for one store until it closes.
type Key struct {
	name []byte
	place
}

// place orders all keys: the shard's number, then the 32 bits that its table uses.
// Scan cursors are places.
type place uint64

const endOfKeys place = shardCount << 32

func (p place) shard() int     { return int(p>>32) % shardCount }
func (p place) hash() uint32   { return uint32(p) }
func (p place) only() shardSet { return 1 << p.shard() }

// Key hashes name, and does not copy it.
func (s *Store) Key(name []byte) Key {
	var digest xxhash.Digest
	digest.ResetWithSeed(s.seed)
	_, _ = digest.Write(name) // never fails
	return Key{name, place(digest.Sum64() >> (32 - shardBits))}
}

// shardSet has a bit for each shard.
type shardSet uint64

const allShards = ^shardSet(0)

// ascending yields the shards in the order in which they must be locked.
func (set shardSet) ascending() iter.Seq[int] {
	return func(yield func(int) bool) {
		for rest := set; rest != 0 && yield(bits.TrailingZeros64(uint64(rest))); rest &= rest - 1 {
			continue
		}
	}
}
