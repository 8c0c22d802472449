package format

import (
	"encoding/binary"
	"errors"
	"math"
)

// Op is what a record does.
type Op uint8

// The values are part of the format.
const (
	Set         Op = 1
	setExpiring Op = 2 // read as Set
	Delete      Op = 3
	Clear       Op = 4
)

// MaxValue bounds a value, so that any one record fits a block.
const MaxValue = 512 << 20

// ErrRecord reports an intact block whose payload is not records.
var ErrRecord = errors.New("a block holds a malformed record")

// Record is the result of a write, never the command that led to it. Replaying
// it twice, or over a snapshot that has it already, is therefore harmless.
type Record struct {
	Op         Op
	Key, Value []byte
	Deadline   int64 // Unix milliseconds; 0 for none
}

// Append appends the record to dst, and says at which offset of the result its value starts.
func (r *Record) Append(dst []byte) (_ []byte, value int) {
	op := r.Op
	if op == Set && r.Deadline != 0 {
		op = setExpiring
	}
	dst = append(dst, byte(op))
	if op == Clear {
		return dst, len(dst)
	}
	dst = append(binary.AppendUvarint(dst, uint64(len(r.Key))), r.Key...)
	if op == Delete {
		return dst, len(dst)
	}
	dst = binary.AppendUvarint(dst, uint64(len(r.Value)))
	value = len(dst)
	dst = append(dst, r.Value...)
	if op == setExpiring {
		dst = binary.BigEndian.AppendUint64(dst, uint64(r.Deadline))
	}
	return dst, value
}

// Parse reads the record at records[at], and says where its value and the next record start.
func (r *Record) Parse(records []byte, at int) (value, next int, err error) {
	op := Op(records[at])
	*r, next = Record{Op: op}, at+1
	if op == Clear {
		return next, next, nil
	}
	r.Key, next = field(records, next, math.MaxUint16)
	if r.Key == nil || op < Set || op > Delete {
		return 0, 0, ErrRecord
	}
	if op == Delete {
		return next, next, nil
	}
	r.Value, next = field(records, next, MaxValue)
	if len(r.Value) == 0 {
		return 0, 0, ErrRecord
	}
	value = next - len(r.Value)
	if op == Set {
		return value, next, nil
	}
	if len(records)-next < 8 {
		return 0, 0, ErrRecord
	}
	r.Op, r.Deadline = Set, int64(binary.BigEndian.Uint64(records[next:]))
	return value, next + 8, nil
}

// field reads a length of at most limit and that many bytes, or returns nil.
func field(b []byte, at int, limit uint64) (_ []byte, next int) {
	n, width := binary.Uvarint(b[at:])
	at += width
	if width <= 0 || n > limit || n > uint64(len(b)-at) {
		return nil, 0
	}
	next = at + int(n)
	return b[at:next:next], next
}
