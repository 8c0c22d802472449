package aof

import (
	"runtime"
	"sync/atomic"

	"crabdb/storage/internal/format"
)

const (
	// groupSize bounds a group of several appends. It holds a busy tick's writes,
	// yet stays in the processor's cache and is written in some tens of microseconds.
	groupSize = 256 << 10
	// maxBuffer bounds the buffer that is kept after one larger append.
	maxBuffer = 4 << 20
)

// group collects records for one block. Writers claim parts of its buffer and
// fill them side by side, without a lock.
//
// Groups are reused, and a writer may hold a stale pointer. That is harmless: only
// the open group is unsealed, and a writer reads no other field until its claim
// has succeeded, which keeps the group from being written.
type group struct {
	state  atomic.Uint64 // sealed | writers<<32 | bytes unclaimed
	number uint64
	file   *file
	buf    []byte // room for a header, then the records; the unclaimed bytes are its end
}

const (
	sealed     = 1 << 63
	oneWriter  = 1 << 32
	roomMask   = oneWriter - 1
	writerMask = sealed - oneWriter
)

// start opens the group with first as its first records, and room bytes to claim after them.
func (g *group) start(number uint64, f *file, first []byte, room int) {
	size := format.BlockHeaderSize + len(first) + room
	if cap(g.buf) < size || cap(g.buf) > maxBuffer {
		g.buf = make([]byte, max(size, format.BlockHeaderSize+groupSize))
	}
	g.number, g.file, g.buf = number, f, g.buf[:size]
	copy(g.buf[format.BlockHeaderSize:], first)
	g.state.Store(uint64(room))
}

// add copies records into the group, unless it is sealed or they do not fit.
func (g *group) add(records []byte) (at Position, ok bool) {
	for {
		state := g.state.Load()
		room := int(state & roomMask)
		if state&sealed != 0 || room < len(records) {
			return at, false
		}
		if g.state.CompareAndSwap(state, state+oneWriter-uint64(len(records))) {
			start := len(g.buf) - room
			copy(g.buf[start:], records)
			at = Position{BlockID(g.number), uint32(start - format.BlockHeaderSize)}
			g.state.Add(^uint64(oneWriter - 1))
			return at, true
		}
	}
}

// seal ends all claims, waits for the copies under way, and returns the used part of the buffer.
func (g *group) seal() []byte {
	room := int(g.state.Or(sealed) & roomMask)
	for g.state.Load()&writerMask != 0 {
		runtime.Gosched()
	}
	return g.buf[:len(g.buf)-room]
}

func (g *group) large() bool { return len(g.buf) > format.BlockHeaderSize+groupSize }
