package format

import (
	"errors"
	"slices"
	"sync"

	"github.com/klauspost/compress/s2"
	"github.com/klauspost/compress/zstd"
)

// Compression names how one block's payload is stored.
type Compression uint8

// The values are part of the format.
const (
	None Compression = iota
	S2
	Zstd
)

const (
	// minCompressed spares blocks too small to gain from compression.
	minCompressed = 128
	// maxScratch bounds the buffer that a Sealer keeps after one large block.
	maxScratch = 4 << 20
)

var errDecompress = errors.New("a block does not decompress")

// These options are constants that the library accepts, so neither call can fail.
var (
	zstdEncoder = sync.OnceValue(func() *zstd.Encoder {
		e, _ := zstd.NewWriter(nil, zstd.WithEncoderLevel(zstd.SpeedFastest), zstd.WithEncoderCRC(false),
			zstd.WithWindowSize(256<<10), zstd.WithEncoderConcurrency(2)) // one for the log, one for compaction
		return e
	})
	zstdDecoder = sync.OnceValue(func() *zstd.Decoder {
		d, _ := zstd.NewReader(nil, zstd.WithDecodeAllCapLimit(true), zstd.WithDecoderMaxMemory(MaxPayload))
		return d
	})
)

// compress returns room for a header followed by the compressed records, or nil if that gains nothing.
func (s *Sealer) compress(records []byte) []byte {
	if s.Compression == None || len(records) < minCompressed {
		return nil
	}
	block := slices.Grow(s.scratch[:0], BlockHeaderSize+s2.MaxEncodedLen(len(records)))[:BlockHeaderSize]
	if s.Compression == S2 {
		block = block[:BlockHeaderSize+len(s2.Encode(block[BlockHeaderSize:cap(block)], records))]
	} else {
		block = zstdEncoder().EncodeAll(records, block)
	}
	if cap(block) <= maxScratch {
		s.scratch = block
	}
	if len(block)-BlockHeaderSize >= len(records) {
		return nil
	}
	return block
}

// decompress fills exactly dst, whatever length the payload claims for itself.
func decompress(c Compression, dst, payload []byte) ([]byte, error) {
	records, err := []byte(nil), errDecompress
	switch c {
	case S2:
		if n, bad := s2.DecodedLen(payload); bad == nil && n == len(dst) {
			records, err = s2.Decode(dst, payload)
		}
	case Zstd:
		records, err = zstdDecoder().DecodeAll(payload, dst[:0])
	}
	if err != nil || len(records) != len(dst) {
		return nil, errDecompress
	}
	return records, nil
}
