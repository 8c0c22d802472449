package aof

import (
	"errors"
	"io"

	"crabdb/storage/internal/format"
)

const (
	batchBytes = 256 << 10
	// A stream has this many batches: one being read, one waiting, one being replayed.
	streamBatches = 3
)

// stream reads, checks and decompresses one log file ahead of its consumer.
type stream struct {
	file        *file
	full, empty chan *batch
	batch       *batch
	next        int   // in batch
	end         int64 // of the last block taken

	// The reader sets these before it closes full.
	damage  *format.Damage // the first in the file; no block after it is delivered
	vouched uint64         // the highest Synced in any intact header
	err     error
}

type batch struct {
	blocks  []format.Block
	records []byte
}

func readStream(f *file) *stream {
	s := &stream{file: f, end: format.FileHeaderSize, full: make(chan *batch, streamBatches), empty: make(chan *batch, streamBatches)}
	for range streamBatches - 1 {
		s.empty <- new(batch)
	}
	go s.read(format.NewReader(f, f.id, f.size))
	return s
}

func (s *stream) read(r *format.Reader) {
	defer close(s.full)
	for current := new(batch); ; {
		b, err := s.file.next(r)
		s.vouched = max(s.vouched, b.Synced)
		damage, damaged := errors.AsType[*format.Damage](err)
		switch {
		case err != nil && !damaged:
			if !errors.Is(err, io.EOF) {
				s.err = err
			}
			s.full <- current
			return
		case s.damage != nil:
			continue
		case damaged:
			s.damage = damage
			continue
		}

		start := len(current.records)
		current.records = append(current.records, b.Records...)
		b.Records = current.records[start:]
		current.blocks = append(current.blocks, b)
		if len(current.records)+len(current.blocks)*format.BlockHeaderSize >= batchBytes {
			s.full <- current
			current = <-s.empty
			current.blocks, current.records = current.blocks[:0], current.records[:0]
		}
	}
}

// peek returns the next block, which is valid until the call after take.
func (s *stream) peek() (b format.Block, ok bool) {
	for s.batch == nil || s.next == len(s.batch.blocks) {
		if s.batch != nil {
			s.empty <- s.batch
		}
		s.batch, s.next = <-s.full, 0
		if s.batch == nil {
			return b, false
		}
	}
	return s.batch.blocks[s.next], true
}

// take accepts the block that peek returned.
func (s *stream) take() {
	b := s.batch.blocks[s.next]
	s.next, s.end = s.next+1, b.Offset+b.Size()
	s.file.raw += format.BlockHeaderSize + int64(b.Raw)
}

// drain waits for the reader to reach the end of the file.
func (s *stream) drain() {
	for _, ok := s.peek(); ok; _, ok = s.peek() {
		s.next = len(s.batch.blocks)
	}
}
