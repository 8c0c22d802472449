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
	directory []link
	depth     uint8  // hash bits that index the directory
	deepest   int    // segments that use them all
	frees     uint64 // of chunks; only then does an entry move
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
	t.directory = []link{t.newSegment(segmentSlots, 0).link()}
	return t
}

// Len returns the number of entries, expired ones included.
func (t *Table) Len() int { return t.len }

// Expiring returns the number of entries with a deadline.
func (t *Table) Expiring() int { return t.expiring }

// Bytes returns the memory that entries and slots take.
func (t *Table) Bytes() int { return t.slabs.bytes + t.slotBytes }

// Get sets e to the entry of key, or else empties it. The slices are valid until the
// table next changes. To return an Entry would cost more than the look-up: Go writes
// its fields one by one and copies them in pairs, which stalls the processor.
func (t *Table) Get(hash uint32, key []byte, e *Entry) bool {
	_, chunk := t.find(t.slots(hash), hash, key)
	if chunk == nil {
		*e = Entry{}
		return false
	}
	chunk.read(e)
	return true
}

// Put stores a copy of e, which must not point into the table.
func (t *Table) Put(hash uint32, e *Entry) {
	seg, size := t.segment(hash), e.size()
	i, old := t.find(t.slots(hash), hash, e.Key)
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
	seg.count++
	if seg.full() {
		t.grow(seg, hash)
	}
}

// Delete removes key, and reports whether it was there.
func (t *Table) Delete(hash uint32, key []byte) bool {
	seg := t.segment(hash)
	i, chunk := t.find(seg.slots, hash, key)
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

// Release frees the table's memory. The table must not be used again.
func (t *Table) Release() {
	for i := 0; i < len(t.directory); i += t.span(t.directory[i].segment) {
		t.arena.Free(t.directory[i].segment.block)
	}
	t.slabs.release()
	*t = Table{}
}

// find returns the slot and chunk of key, or the empty slot where it belongs and nil.
func (t *Table) find(slots slots, hash uint32, key []byte) (uint32, chunk) {
	mask := slots.mask()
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
	t.frees++
	from, moved := t.slabs.free(hole)
	if !moved {
		return
	}
	hash := t.hash(t.slabs.chunk(hole).key())
	seg := t.segment(hash)
	i := hash & seg.slots.mask()
	for seg.slots[i] != makeSlot(hash, from) {
		i = (i + 1) & seg.slots.mask()
	}
	seg.slots[i] = makeSlot(hash, hole)
}
