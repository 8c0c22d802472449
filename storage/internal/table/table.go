// Package table is one shard of the key space: an extendible hash table whose
// keys and values lie in slabs that hold no pointers.
//
//	directory        segments                  slabs, one for each size class
//	  00 ──┬──────▶  [ slot slot  .  slot ]     [ entry entry entry ]
//	  01 ──┘            │                              ▲
//	  10 ─────────▶     └── u32 hash | u32 ref ────────┘
//	  11 ─────────▶  ...
//
// The top bits of a key's hash pick a segment, and the low bits a slot in it, from
// which probing is linear. A full segment splits and two sparse ones merge, so no
// operation moves more than one segment's slots, and since slots carry the hash,
// none of them touches an entry. Hash order never changes, which makes a position
// in it a cursor that needs no state.
//
// A Table is not safe for concurrent use, except by readers alone.
package table

import "crabdb/storage/internal/mem"

// Table maps keys to entries. Each method takes the hash of its key.
type Table struct {
	directory []*segment
	depth     uint8 // hash bits that index the directory
	deepest   int   // segments that use them all
	slabs     slabs
	arena     *mem.Arena
	hash      func(key []byte) uint32
	segments  int
	slotBytes int
	len       int
	expiring  int
}

// New returns an empty table. It calls hash to find the slot of an entry that it moves.
func New(arena *mem.Arena, hash func(key []byte) uint32) *Table {
	t := &Table{arena: arena, hash: hash, slabs: newSlabs(arena), deepest: 1}
	t.directory = []*segment{t.newSegment(segmentSlots, 0)}
	return t
}

// Len returns the number of entries, expired ones included.
func (t *Table) Len() int { return t.len }

// Expiring returns the number of entries with a deadline.
func (t *Table) Expiring() int { return t.expiring }

// Bytes returns the memory that entries and slots take.
func (t *Table) Bytes() int { return t.slabs.bytes + t.slotBytes }

// Get returns the entry of key. Its slices are valid until the table next changes.
func (t *Table) Get(hash uint32, key []byte) (Entry, bool) {
	if _, chunk := t.find(t.segment(hash), hash, key); chunk != nil {
		return chunk.entry(), true
	}
	return Entry{}, false
}

// Put stores a copy of e, which must not point into the table.
func (t *Table) Put(hash uint32, e *Entry) {
	seg, size := t.segment(hash), e.size()
	i, old := t.find(seg, hash, e.Key)
	if e.Deadline != 0 {
		t.expiring++
		seg.earliest = min(seg.earliest, e.Deadline)
	}
	if old != nil && old.deadline() != 0 {
		t.expiring--
	}
	if fits(old, size) {
		old.fill(e)
		return
	}

	ref, chunk := t.slabs.alloc(size)
	chunk.fill(e)
	replaced := seg.slots[i]
	seg.slots[i] = makeSlot(hash, ref)
	if old != nil {
		t.free(refOf(replaced))
		return
	}
	t.len++
	if seg.count++; seg.full() {
		t.grow(seg, hash)
	}
}

// Delete removes key, and reports whether it was there.
func (t *Table) Delete(hash uint32, key []byte) bool {
	seg := t.segment(hash)
	i, chunk := t.find(seg, hash, key)
	if chunk == nil {
		return false
	}
	if chunk.deadline() != 0 {
		t.expiring--
	}
	ref := refOf(seg.slots[i])
	seg.remove(i)
	t.len--
	t.free(ref)
	t.shrink(seg, hash)
	return true
}

// PrefetchSlot starts loading the slot at which a look-up of hash begins.
func (t *Table) PrefetchSlot(hash uint32) {
	seg := t.segment(hash)
	mem.PrefetchWord(&seg.slots[hash&seg.mask()])
}

// PrefetchEntry starts loading the entry that a look-up of hash will most likely find.
func (t *Table) PrefetchEntry(hash uint32) {
	seg := t.segment(hash)
	for i := hash & seg.mask(); seg.slots[i] != 0; i = (i + 1) & seg.mask() {
		if hashOf(seg.slots[i]) == hash {
			mem.Prefetch(t.slabs.chunk(refOf(seg.slots[i])))
			return
		}
	}
}

// Release frees the table's memory. The table must not be used again.
func (t *Table) Release() {
	for i := 0; i < len(t.directory); i += t.span(t.directory[i]) {
		t.arena.Free(t.directory[i].block)
	}
	t.slabs.release()
	*t = Table{}
}

// find returns the slot and chunk of key, or the empty slot where it belongs and nil.
func (t *Table) find(seg *segment, hash uint32, key []byte) (uint32, chunk) {
	slots, mask := seg.slots, seg.mask()
	for i := hash & mask; ; i = (i + 1) & mask {
		slot := slots[i]
		if slot == 0 {
			return i, nil
		}
		if hashOf(slot) == hash {
			if chunk := t.slabs.chunk(refOf(slot)); string(chunk.key()) == string(key) {
				return i, chunk
			}
		}
	}
}

// free gives up a chunk that no slot names any more, and follows the entry that fills the hole.
func (t *Table) free(hole ref) {
	from, moved := t.slabs.free(hole)
	if !moved {
		return
	}
	hash := t.hash(t.slabs.chunk(hole).key())
	seg := t.segment(hash)
	i := hash & seg.mask()
	for seg.slots[i] != makeSlot(hash, from) {
		i = (i + 1) & seg.mask()
	}
	seg.slots[i] = makeSlot(hash, hole)
}
