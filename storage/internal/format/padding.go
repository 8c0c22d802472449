package format

import (
	"bytes"
	"io"
	"sync"
)

const (
	// MaxPadding bounds the padding at the end of a log.
	MaxPadding = 256 << 10
	// padByte is neither what a tear leaves, 00, nor what erased flash reads as, ff.
	padByte = 0xa5
)

var padding = sync.OnceValue(func() []byte { return bytes.Repeat([]byte{padByte}, MaxPadding) })

// Padding returns n bytes of padding, which the caller must not change.
func Padding(n int64) []byte { return padding()[:n] }

// FindPadding returns the offset from which a log holds nothing but bytes of padding.
// That may lie within its last block, if the block ends in such bytes.
func FindPadding(log io.ReaderAt, size int64) (int64, error) {
	start := max(size-MaxPadding, min(size, FileHeaderSize))
	tail := make([]byte, size-start)
	if n, err := log.ReadAt(tail, start); n < len(tail) {
		return 0, unexpected(err)
	}
	for size > start && tail[size-start-1] == padByte {
		size--
	}
	return size, nil
}
