package table

import (
	"math"

	"crabdb/storage/internal/mem"
)

// segmentSlots makes a segment 4 KiB, which splits in a few microseconds.
const segmentSlots = 512

// segment is an open-addressed array of the slots whose hashes share their top depth bits.
type segment struct {
	slots    slots
	count    int32
	depth    uint8
	earliest int64 // no entry here expires before this
	block    mem.Block
}

// slots are a power of two in number. A slot of 0 is empty.
type slots []uint64

func (s slots) mask() uint32 { return uint32(len(s) - 1) }

func makeSlot(hash uint32, r ref) uint64 { return uint64(hash)<<32 | uint64(r) }
func hashOf(slot uint64) uint32          { return uint32(slot >> 32) }
func refOf(slot uint64) ref              { return ref(slot) }

func (t *Table) newSegment(slots int, depth uint8) *segment {
	use := mem.Dense
	if t.segments < 8 { // a small store should not pay for a huge page
		use = mem.Sparse
	}
	block := t.arena.Alloc(8*slots, use)
	clear(block.Bytes)
	t.segments++
	t.slotBytes += len(block.Bytes)
	return &segment{slots: block.Words(), depth: depth, earliest: math.MaxInt64, block: block}
}

func (t *Table) dropSegment(seg *segment) {
	t.segments--
	t.slotBytes -= len(seg.block.Bytes)
	t.arena.Free(seg.block)
}

// full holds at 13/16, past which a miss probes more than two cache lines.
func (s *segment) full() bool { return int(s.count) >= len(s.slots)/16*13 }

func (s *segment) insert(slot uint64) {
	i := hashOf(slot) & s.slots.mask()
	for s.slots[i] != 0 {
		i = (i + 1) & s.slots.mask()
	}
	s.slots[i] = slot
	s.count++
}

// remove empties slot i and shifts its successors back, so that there are no tombstones.
func (s *segment) remove(i uint32) {
	mask := s.slots.mask()
	for j := (i + 1) & mask; s.slots[j] != 0; j = (j + 1) & mask {
		if home := hashOf(s.slots[j]); (j-home)&mask >= (j-i)&mask {
			s.slots[i], i = s.slots[j], j
		}
	}
	s.slots[i] = 0
	s.count--
}

// absorb inserts every slot of other.
func (s *segment) absorb(other *segment) {
	for _, slot := range other.slots {
		if slot != 0 {
			s.insert(slot)
		}
	}
	s.earliest = min(s.earliest, other.earliest)
}
