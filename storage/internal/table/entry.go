package table

import "encoding/binary"

// Entry is a key with what is stored under it.
type Entry struct {
	Key, Value []byte
	Deadline   int64 // 0 for none
	Indirect   bool  // Value says where the value is, and is not the value
}

// chunk is the piece of a slab that holds one entry:
//
//	u16 key length | u16 flags and padding | key | [i64 deadline] | value | padding
type chunk []byte

const (
	chunkHeader  = 4
	flagDeadline = 1 << 15
	flagIndirect = 1 << 14
	maxPadding   = flagIndirect - 1
)

func (e *Entry) size() int {
	n := chunkHeader + len(e.Key) + len(e.Value)
	if e.Deadline != 0 {
		n += 8
	}
	return n
}

func (c chunk) key() []byte {
	end := chunkHeader + int(binary.LittleEndian.Uint16(c))
	return c[chunkHeader:end:end]
}

func (c chunk) deadline() int64 {
	if binary.LittleEndian.Uint16(c[2:])&flagDeadline == 0 {
		return 0
	}
	return int64(binary.LittleEndian.Uint64(c[chunkHeader+len(c.key()):]))
}

func (c chunk) read(e *Entry) {
	key, flags := c.key(), binary.LittleEndian.Uint16(c[2:])
	start, end := chunkHeader+len(key), len(c)-int(flags&maxPadding)
	var deadline int64
	if flags&flagDeadline != 0 {
		deadline = int64(binary.LittleEndian.Uint64(c[start:]))
		start += 8
	}
	e.Key, e.Value, e.Deadline, e.Indirect = key, c[start:end:end], deadline, flags&flagIndirect != 0
}

func (c chunk) entry() (e Entry) {
	c.read(&e)
	return e
}

func (c chunk) fill(e *Entry) {
	flags := uint16(len(c) - e.size())
	at := chunkHeader + copy(c[chunkHeader:], e.Key)
	if e.Deadline != 0 {
		flags |= flagDeadline
		binary.LittleEndian.PutUint64(c[at:], uint64(e.Deadline))
		at += 8
	}
	if e.Indirect {
		flags |= flagIndirect
	}
	binary.LittleEndian.PutUint32(c, uint32(len(e.Key))|uint32(flags)<<16)
	copy(c[at:], e.Value)
}
