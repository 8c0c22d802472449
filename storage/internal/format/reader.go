package format

import (
	"bytes"
	"errors"
	"io"
)

const readAhead = 256 << 10

// Block is a block that has been read and checked.
type Block struct {
	BlockHeader
	Offset  int64
	Records []byte
}

// Reader reads a file's blocks in order.
type Reader struct {
	file    io.ReaderAt
	id      Identity
	size    int64
	offset  int64 // of the next block
	lost    bool  // there is no block at offset, and the next one must be searched for
	window  []byte
	start   int64 // the offset of window
	scratch []byte
}

// NewReader reads the blocks in the first size bytes of a file.
func NewReader(file io.ReaderAt, id Identity, size int64) *Reader {
	return &Reader{file: file, id: id, size: size, offset: FileHeaderSize}
}

// Next returns the next block, whose records are valid until the next call, or
// io.EOF. After a *[Damage] it may be called again, to go on with the next intact
// block. With the damage comes the block's header, if that much is intact.
func (r *Reader) Next() (Block, error) {
	if r.lost {
		if err := r.search(); err != nil {
			return Block{}, err
		}
	}
	at := r.offset
	if at >= r.size {
		return Block{}, io.EOF
	}
	b, err := r.read(at, BlockHeaderSize)
	if err != nil {
		return Block{}, err
	}
	h, ok := r.id.ParseBlockHeader(at, b)
	if !ok {
		r.lost = true
		return Block{Offset: at}, &Damage{at, describeBadHeader(b[:min(len(b), BlockHeaderSize)])}
	}

	block := Block{BlockHeader: h, Offset: at}
	r.offset += h.Size()
	if r.offset > r.size {
		return block, &Damage{at, "a block is cut short"}
	}
	if b, err = r.read(at, int(h.Size())); err != nil {
		return Block{}, err
	}
	if block.Records, err = h.Unseal(b[BlockHeaderSize:h.Size()], &r.scratch); err != nil {
		return block, &Damage{at, err.Error()}
	}
	return block, nil
}

func describeBadHeader(b []byte) string {
	switch {
	case bytes.Count(b, []byte{0}) == len(b):
		return "there are zeros in place of a block"
	case len(b) < BlockHeaderSize:
		return "a block is cut short"
	default:
		return "a block's header fails its checksum"
	}
}

// search moves offset to the next valid block header, or to the end.
func (r *Reader) search() error {
	for r.offset++; r.size-r.offset >= BlockHeaderSize; {
		b, err := r.read(r.offset, BlockHeaderSize)
		if err != nil {
			return err
		}
		if _, ok := r.id.ParseBlockHeader(r.offset, b); ok {
			r.lost = false
			return nil
		}
		skip := bytes.IndexByte(b[1:], blockMagic[0]) + 1
		if skip == 0 {
			skip = len(b)
		}
		r.offset += int64(skip)
	}
	r.offset, r.lost = r.size, false
	return nil
}

// read returns at least n bytes from offset on, or all that the file has left.
func (r *Reader) read(offset int64, n int) ([]byte, error) {
	left := r.size - offset
	if offset+min(int64(n), left) > r.start+int64(len(r.window)) {
		want := int(min(int64(n)+readAhead, left))
		kept := r.window[min(offset-r.start, int64(len(r.window))):]
		if cap(r.window) < want {
			r.window = make([]byte, want, min(int64(want)+readAhead, left))
		}
		r.window, r.start = r.window[:want], offset
		have := copy(r.window, kept)
		if got, err := r.file.ReadAt(r.window[have:], offset+int64(have)); got < want-have {
			r.window = r.window[:0]
			return nil, unexpected(err)
		}
	}
	return r.window[offset-r.start:], nil
}

// unexpected keeps the error of a short read from passing for the end of the blocks.
func unexpected(err error) error {
	if errors.Is(err, io.EOF) {
		return io.ErrUnexpectedEOF
	}
	return err
}
