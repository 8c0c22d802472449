package aof

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"slices"
	"sync"

	"crabdb/storage/internal/format"
)

// ErrMoved reports a location in a file that compaction has replaced since.
var ErrMoved = errors.New("the value has moved")

// BlockID names a block before its place in a file is known, and is not reused
// while the log is open. For a commit group it is the group's number.
type BlockID uint64

const snapshotBit = 1 << 63

func snapshotBlock(f *file, number uint64) BlockID {
	return BlockID(snapshotBit | f.id.ID<<32 | number)
}

// run returns what consecutive blocks have in common: their snapshot file, or 0 for the log.
func (id BlockID) run() uint32 {
	if id&snapshotBit == 0 {
		return 0
	}
	return uint32(id >> 32)
}

// Position is a place among a block's records.
type Position struct {
	Block  BlockID
	Offset uint32
}

// Location is where a value lies, with what is needed to check it without the rest of its block.
type Location struct {
	Position
	Length, Checksum uint32
}

// index finds blocks in files. A nil index ignores what it is told.
type index struct {
	mu   sync.RWMutex
	runs map[uint32]*run
}

type run struct {
	first   BlockID
	extents []extent
}

type extent struct {
	file        *file
	offset      int64
	size        uint32
	compression format.Compression
}

func extentOf(f *file, b format.Block) extent {
	return extent{f, b.Offset, uint32(b.Size()), b.Compression}
}

func newIndex() *index { return &index{runs: map[uint32]*run{}} }

// add notes a block, which must follow the last one of its run.
func (x *index) add(id BlockID, f *file, b format.Block) {
	if x == nil {
		return
	}
	x.mu.Lock()
	defer x.mu.Unlock()
	r := x.runs[id.run()]
	if r == nil {
		r = &run{first: id}
		x.runs[id.run()] = r
	}
	r.extents = append(r.extents, extentOf(f, b))
}

// forget drops the groups up to base, and the blocks of some snapshot files.
func (x *index) forget(base uint64, snapshot []*file) {
	if x == nil {
		return
	}
	x.mu.Lock()
	defer x.mu.Unlock()
	for _, f := range snapshot {
		delete(x.runs, snapshotBlock(f, 0).run())
	}
	if r := x.runs[0]; r != nil && BlockID(base) >= r.first {
		r.first, r.extents = BlockID(base+1), slices.Clone(r.extents[BlockID(base+1)-r.first:])
	}
}

func (x *index) find(id BlockID) (extent, bool) {
	x.mu.RLock()
	defer x.mu.RUnlock()
	r := x.runs[id.run()]
	if r == nil || id < r.first || id-r.first >= BlockID(len(r.extents)) {
		return extent{}, false
	}
	return r.extents[id-r.first], true
}

// Read returns the value at a location, with one read of one file.
func (l *Log) Read(at Location) ([]byte, error) {
	if at.Block.run() == 0 {
		if err := l.Write(uint64(at.Block), MayWait); err != nil {
			return nil, err
		}
	}
	e, ok := l.index.find(at.Block)
	if !ok {
		return nil, l.whyGone()
	}
	read := e.readValue
	if e.compression != format.None {
		read = e.readFromBlock
	}
	value, err := read(at)
	switch {
	case errors.Is(err, fs.ErrClosed):
		return nil, l.whyGone()
	case errors.Is(err, io.EOF):
		err = &format.Damage{Offset: e.offset, Cause: "a block is cut short"}
	}
	return value, inFile(e.file.path, err)
}

// whyGone says ErrMoved only where another look can succeed.
func (l *Log) whyGone() error {
	if err := l.lockGroups(MayWait); err != nil {
		return err
	}
	l.mu.Unlock()
	return ErrMoved
}

func (e extent) readValue(at Location) ([]byte, error) {
	value, offset := make([]byte, at.Length), e.offset+format.BlockHeaderSize+int64(at.Offset)
	if _, err := e.file.ReadAt(value, offset); err != nil {
		return nil, err
	}
	if format.Checksum(value) != at.Checksum {
		return nil, &format.Damage{Offset: offset, Cause: "a value fails its checksum"}
	}
	return value, nil
}

// blockBuffers spares a miss in a compressed block two allocations of the block's size.
var blockBuffers = sync.Pool{New: func() any { return new(blockBuffer) }}

type blockBuffer struct{ stored, raw []byte }

func (e extent) readFromBlock(at Location) ([]byte, error) {
	buf := blockBuffers.Get().(*blockBuffer)
	defer blockBuffers.Put(buf)
	records, err := e.readRecords(buf)
	if err != nil {
		return nil, err
	}
	if len(records) < int(at.Offset+at.Length) {
		return nil, &format.Damage{Offset: e.offset, Cause: "a block is cut short"}
	}
	return bytes.Clone(records[at.Offset:][:at.Length]), nil
}

// readRecords reads and checks the whole block. The result lies in buf.
func (e extent) readRecords(buf *blockBuffer) ([]byte, error) {
	buf.stored = slices.Grow(buf.stored[:0], int(e.size))[:e.size]
	if _, err := e.file.ReadAt(buf.stored, e.offset); err != nil {
		return nil, err
	}
	h, ok := e.file.id.ParseBlockHeader(e.offset, buf.stored)
	if !ok {
		return nil, &format.Damage{Offset: e.offset, Cause: "a block's header fails its checksum"}
	}
	records, err := h.Unseal(buf.stored[format.BlockHeaderSize:], &buf.raw)
	if err != nil {
		return nil, &format.Damage{Offset: e.offset, Cause: err.Error()}
	}
	return records, nil
}
