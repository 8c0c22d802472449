package cluster

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"iter"
)

// An entry of the log, with big-endian integers:
//
//	u8 format | u64 origin | u64 number | u64 term | u64 Unix ms | u32 CRC-32C | (u32 length | writes)...
//
// The checksum is of all the other bytes. The leader fills in the time.
type entry []byte

const entryFormat = 1

// Where the fields of an entry start.
const (
	originAt    = 1
	numberAt    = originAt + 8
	termAt      = numberAt + 8
	millisAt    = termAt + 8
	checksumAt  = millisAt + 8
	entryHeader = checksumAt + 4
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// entryID tells an entry from all others.
type entryID struct {
	origin uint64 // drawn at random by each process
	number uint64 // rises with each entry of an origin
}

// newEntry returns an entry that counts only if it is appended in this term.
func newEntry(id entryID, term uint64, all [][]byte) entry {
	size := entryHeader
	for _, writes := range all {
		size += 4 + len(writes)
	}
	e := make(entry, entryHeader, size)
	for _, writes := range all {
		e = append(binary.BigEndian.AppendUint32(e, uint32(len(writes))), writes...)
	}
	e[0] = entryFormat
	binary.BigEndian.PutUint64(e[originAt:], id.origin)
	binary.BigEndian.PutUint64(e[numberAt:], id.number)
	binary.BigEndian.PutUint64(e[termAt:], term)
	e.stamp(0)
	return e
}

func (e entry) stamp(millis int64) {
	binary.BigEndian.PutUint64(e[millisAt:], uint64(millis))
	binary.BigEndian.PutUint32(e[checksumAt:], e.checksum())
}

func (e entry) checksum() uint32 {
	return crc32.Update(crc32.Checksum(e[:checksumAt], castagnoli), castagnoli, e[entryHeader:])
}

// check must pass before the entry is read.
func (e entry) check() error {
	switch {
	case len(e) > 0 && e[0] > entryFormat:
		return fmt.Errorf("an entry has format %d, and this release reads up to %d; use a newer release", e[0], entryFormat)
	case len(e) < entryHeader || binary.BigEndian.Uint32(e[checksumAt:]) != e.checksum():
		return errors.New("an entry is damaged")
	}
	for rest := e[entryHeader:]; len(rest) > 0; rest = rest[4+binary.BigEndian.Uint32(rest):] {
		if len(rest) < 4 || int64(binary.BigEndian.Uint32(rest)) > int64(len(rest)-4) {
			return errors.New("an entry is malformed")
		}
	}
	return nil
}

func (e entry) id() entryID {
	return entryID{binary.BigEndian.Uint64(e[originAt:]), binary.BigEndian.Uint64(e[numberAt:])}
}

func (e entry) term() uint64  { return binary.BigEndian.Uint64(e[termAt:]) }
func (e entry) millis() int64 { return int64(binary.BigEndian.Uint64(e[millisAt:])) }

// writes yields the writes of each proposal in the entry.
func (e entry) writes() iter.Seq2[int, []byte] {
	return func(yield func(int, []byte) bool) {
		for i, rest := 0, e[entryHeader:]; len(rest) > 0; i++ {
			end := 4 + binary.BigEndian.Uint32(rest)
			if !yield(i, rest[4:end:end]) {
				return
			}
			rest = rest[end:]
		}
	}
}
