// Package lru is a cache of byte slices, bounded by their total size.
package lru

import (
	"hash/maphash"
	"sync"
)

const (
	// parts lock separately. Each has an equal share of the size, which is thus
	// also the size of the largest value that is kept.
	parts = 16
	// overhead is what an item costs beside its value: its node and its place in the map.
	overhead = 128
)

// Cache drops the least recently used values to stay within its size. Values
// must never change once added. It is safe for concurrent use.
type Cache[K comparable] struct {
	seed  maphash.Seed
	parts [parts]part[K]
}

// Stats describes a cache.
type Stats struct{ Bytes, Hits, Misses int64 }

type part[K comparable] struct {
	mu    sync.Mutex
	items map[K]*item[K]
	ring  item[K] // ring.next is the most recently used
	limit int64
	Stats
}

type item[K comparable] struct {
	key        K
	value      []byte
	prev, next *item[K]
}

// New returns a cache of at most size bytes.
func New[K comparable](size int64) *Cache[K] {
	c := &Cache[K]{seed: maphash.MakeSeed()}
	for i := range c.parts {
		p := &c.parts[i]
		p.items, p.limit = map[K]*item[K]{}, size/parts
		p.ring.prev, p.ring.next = &p.ring, &p.ring
	}
	return c
}

func (c *Cache[K]) lock(key K) *part[K] {
	p := &c.parts[maphash.Comparable(c.seed, key)%parts]
	p.mu.Lock()
	return p
}

// Get returns the value of key, or nil.
func (c *Cache[K]) Get(key K) []byte {
	p := c.lock(key)
	defer p.mu.Unlock()
	it := p.items[key]
	if it == nil {
		return nil
	}
	p.Hits++
	it.unlink()
	p.pushFront(it)
	return it.value
}

// Load returns the value of key. If it is not cached, Load counts a miss, and
// calls read for it without holding a lock.
func (c *Cache[K]) Load(key K, read func(K) ([]byte, error)) ([]byte, error) {
	if value := c.Get(key); value != nil {
		return value, nil
	}
	value, err := read(key)
	if err != nil {
		return nil, err
	}
	p := c.lock(key)
	defer p.mu.Unlock()
	p.Misses++
	p.add(key, value)
	return value, nil
}

// Fits reports whether a value of this size is small enough to be kept.
func (c *Cache[K]) Fits(size int) bool { return int64(size)+overhead <= c.parts[0].limit }

// Add keeps value under key, if it fits.
func (c *Cache[K]) Add(key K, value []byte) {
	p := c.lock(key)
	defer p.mu.Unlock()
	p.add(key, value)
}

// Remove drops key, and returns the value that it had, or nil.
func (c *Cache[K]) Remove(key K) []byte {
	p := c.lock(key)
	defer p.mu.Unlock()
	return p.remove(key)
}

// Stats returns the cache's size and its counts so far.
func (c *Cache[K]) Stats() (sum Stats) {
	for i := range c.parts {
		p := &c.parts[i]
		p.mu.Lock()
		sum = Stats{sum.Bytes + p.Bytes, sum.Hits + p.Hits, sum.Misses + p.Misses}
		p.mu.Unlock()
	}
	return sum
}

func (p *part[K]) add(key K, value []byte) {
	p.remove(key)
	if cost(value) > p.limit {
		return
	}
	for p.Bytes+cost(value) > p.limit {
		p.remove(p.ring.prev.key)
	}
	it := &item[K]{key: key, value: value}
	p.items[key] = it
	p.Bytes += cost(value)
	p.pushFront(it)
}

func (p *part[K]) remove(key K) []byte {
	it := p.items[key]
	if it == nil {
		return nil
	}
	delete(p.items, key)
	it.unlink()
	p.Bytes -= cost(it.value)
	return it.value
}

func (p *part[K]) pushFront(it *item[K]) {
	it.prev, it.next = &p.ring, p.ring.next
	it.prev.next, it.next.prev = it, it
}

func (it *item[K]) unlink() { it.prev.next, it.next.prev = it.next, it.prev }

func cost(value []byte) int64 { return int64(cap(value)) + overhead }
