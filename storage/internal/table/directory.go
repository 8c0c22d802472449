package table

// maxSkew bounds the directory at this many entries a segment. Random hashes stay
// below 4; keys made to collide could otherwise double it without end.
const maxSkew = 32

// link is an entry of the directory. It repeats the segment's slots, which spares a read one cache miss.
type link struct {
	slots   slots
	segment *segment
}

func (s *segment) link() link { return link{s.slots, s} }

func (t *Table) index(hash uint32) int { return int(uint64(hash) << (t.depth & 63) >> 32) }

func (t *Table) segment(hash uint32) *segment { return t.directory[t.index(hash)].segment }

func (t *Table) slots(hash uint32) slots { return t.directory[t.index(hash)].slots }

// span returns how many neighbouring directory entries name seg.
func (t *Table) span(seg *segment) int { return 1 << (t.depth - seg.depth) }

// place makes seg the segment of hash, and of every hash with the same top bits.
func (t *Table) place(seg *segment, hash uint32) {
	span := t.span(seg)
	first := t.index(hash) &^ (span - 1)
	for i := range span {
		t.directory[first+i] = seg.link()
	}
}

// grow makes room in seg, the segment of hash, by splitting it on its next hash
// bit. If hashes are too alike for that to help, it doubles the segment instead.
func (t *Table) grow(seg *segment, hash uint32) {
	deepest := seg.depth == t.depth
	if deepest && len(t.directory) >= maxSkew*t.segments || len(seg.slots) > segmentSlots && !seg.divides() {
		larger := t.newSegment(2*len(seg.slots), seg.depth)
		larger.absorb(seg)
		t.place(larger, hash)
		t.dropSegment(seg)
		return
	}
	if deepest {
		t.resizeDirectory(t.depth + 1)
	}

	bit := seg.nextBit()
	slots := append(make([]uint64, 0, segmentSlots), seg.slots...)
	clear(seg.slots)
	seg.count, seg.depth = 0, seg.depth+1
	high := t.newSegment(len(slots), seg.depth)
	high.earliest = seg.earliest
	for _, slot := range slots {
		if hashOf(slot)&bit != 0 {
			high.insert(slot)
		} else if slot != 0 {
			seg.insert(slot)
		}
	}
	t.place(high, hash|bit)
	if seg.depth == t.depth {
		t.deepest += 2
	}
	seg = t.segment(hash)
	if seg.full() { // every slot went one way
		t.grow(seg, hash)
	}
}

func (s *segment) nextBit() uint32 { return 1 << 31 >> s.depth }

// divides reports whether a split would leave slots on both sides.
func (s *segment) divides() bool {
	var high int32
	for _, slot := range s.slots {
		if hashOf(slot)&s.nextBit() != 0 {
			high++
		}
	}
	return high > 0 && high < s.count
}

// shrink merges seg, the segment of hash, with its buddy while together they
// would fill under 3/8 of one: far enough from full that neither undoes the other.
func (t *Table) shrink(seg *segment, hash uint32) {
	const sparse = segmentSlots * 3 / 8
	for seg.depth > 0 && seg.count < sparse {
		buddy := t.segment(hash ^ 1<<(32-seg.depth))
		if buddy.depth != seg.depth || seg.count+buddy.count >= sparse {
			return
		}
		if seg.depth == t.depth {
			t.deepest -= 2
		}
		seg.absorb(buddy)
		seg.depth--
		t.place(seg, hash)
		t.dropSegment(buddy)
		if t.deepest == 0 {
			t.resizeDirectory(t.depth - 1)
		}
	}
}

func (t *Table) resizeDirectory(depth uint8) {
	directory := make([]link, 1<<depth)
	t.deepest = 0
	for i := range directory {
		directory[i] = t.directory[i<<t.depth>>depth]
		if directory[i].segment.depth == depth {
			t.deepest++
		}
	}
	t.directory, t.depth = directory, depth
}
