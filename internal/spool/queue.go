// Package spool holds and sorts any amount of data in bounded memory. What does not
// fit goes to temporary files, which have no names and so vanish with the process.
package spool

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"os"
	"slices"
)

const (
	writeBuffer = 256 << 10
	readBuffer  = 16 << 10
)

// Queue is a sequence of byte strings, written once and then read. Its zero value is empty.
type Queue struct {
	file    *os.File // the start of the queue; nil until it outgrows tail
	written int64
	tail    []byte
}

// Add appends one item, the concatenation of parts.
func (q *Queue) Add(parts ...[]byte) error {
	size := 0
	for _, part := range parts {
		size += len(part)
	}
	q.tail = binary.AppendUvarint(q.tail, uint64(size))
	for _, part := range parts {
		q.tail = append(q.tail, part...)
	}
	if len(q.tail) < writeBuffer {
		return nil
	}
	return q.flush()
}

func (q *Queue) flush() (err error) {
	if q.file == nil {
		if q.file, err = os.CreateTemp("", "crabdb-"); err == nil {
			err = os.Remove(q.file.Name())
		}
	}
	if err == nil {
		_, err = q.file.Write(q.tail)
	}
	if err != nil {
		return fmt.Errorf("keeping a temporary file: %w (set TMPDIR to a directory with room)", err)
	}
	q.written += int64(len(q.tail))
	q.tail = q.tail[:0]
	return nil
}

// Close frees the queue's file.
func (q *Queue) Close() {
	if q.file != nil {
		_ = q.file.Close() // its contents are not wanted
	}
}

// Reader reads a queue from its start.
type Reader struct {
	in   *bufio.Reader
	item []byte
}

// Reader returns a reader, after which nothing more may be added.
func (q *Queue) Reader() *Reader {
	all := io.MultiReader(io.NewSectionReader(q.file, 0, q.written), bytes.NewReader(q.tail))
	return &Reader{in: bufio.NewReaderSize(all, readBuffer)}
}

// Next returns an item that is valid until the next call, or io.EOF.
func (r *Reader) Next() ([]byte, error) {
	size, err := binary.ReadUvarint(r.in)
	if err != nil {
		return nil, err
	}
	r.item = slices.Grow(r.item[:0], int(size))[:size]
	_, err = io.ReadFull(r.in, r.item)
	return r.item, err
}
