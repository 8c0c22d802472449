package table

import (
	"math"
	"slices"
)

// End is the position after the last hash.
const End = 1 << 32

// Scan visits entries whose hashes are from or more, within one segment, and
// returns the position to go on from. It visits at most limit entries, unless
// more share one hash. The visitor must not change the table.
//
// Each call covers exactly the hashes in [from, next). So however the table
// changes between calls, a scan from 0 to [End] visits every key that was present
// throughout, once. A key added or removed meanwhile may or may not be visited.
func (t *Table) Scan(from uint64, limit int, visit func(hash uint32, e Entry)) (next uint64) {
	seg := t.segment(uint32(from))
	next = seg.end(from)
	slots := make([]uint64, 0, segmentSlots)
	for _, slot := range seg.slots {
		if slot != 0 && uint64(hashOf(slot)) >= from {
			slots = append(slots, slot)
		}
	}
	if len(slots) > limit {
		slices.Sort(slots)
		last := hashOf(slots[limit-1])
		for limit < len(slots) && hashOf(slots[limit]) == last {
			limit++
		}
		slots, next = slots[:limit], uint64(last)+1
	}

	var warmer Warmer
	for run := range slices.Chunk(slots, WarmRun) {
		for _, slot := range run {
			warmer.Add(t, hashOf(slot))
		}
		warmer.Warm()
		for _, slot := range run {
			visit(hashOf(slot), t.slabs.chunk(refOf(slot)).entry())
		}
	}
	return next
}

// end returns the position after the segment, given any position in it.
func (s *segment) end(within uint64) uint64 { return within | (End>>s.depth - 1) + 1 }

// NextDue returns the first position, from from on, whose segment may hold an
// entry that has expired by now, or [End]. It reads no slot and no entry.
func (t *Table) NextDue(from uint64, now int64) uint64 {
	if t.expiring == 0 {
		return End
	}
	for from < End {
		seg := t.segment(uint32(from))
		if seg.earliest <= now {
			break
		}
		from = seg.end(from)
	}
	return from
}

// Sweep deletes the entries that have expired by now from the segment at position
// at, showing each to removing first. It returns the position after the segment.
func (t *Table) Sweep(at uint64, now int64, removing func(Entry)) (next uint64) {
	seg := t.segment(uint32(at))
	due := make([]uint32, 0, segmentSlots)
	seg.earliest = math.MaxInt64
	next = t.Scan(at&^(End>>seg.depth-1), math.MaxInt, func(hash uint32, e Entry) {
		if e.Deadline > now {
			seg.earliest = min(seg.earliest, e.Deadline)
		} else if e.Deadline != 0 {
			due = append(due, hash)
		}
	})
	for _, hash := range due {
		t.DeleteExpired(hash, now, removing)
	}
	return next
}

// DeleteExpired deletes one entry with this hash that has expired by now, if
// there is one, showing it to removing first.
func (t *Table) DeleteExpired(hash uint32, now int64, removing func(Entry)) {
	seg := t.segment(hash)
	for i := hash & seg.slots.mask(); seg.slots[i] != 0; i = (i + 1) & seg.slots.mask() {
		if hashOf(seg.slots[i]) != hash {
			continue
		}
		if e := t.slabs.chunk(refOf(seg.slots[i])).entry(); e.Deadline != 0 && e.Deadline <= now {
			removing(e)
			t.Delete(hash, e.Key)
			return
		}
	}
}
