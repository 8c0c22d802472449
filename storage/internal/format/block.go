package format

import (
	"encoding/binary"
	"errors"
	"hash/crc32"
)

const (
	// BlockHeaderSize is what a block takes beside its payload.
	BlockHeaderSize = 36
	// MaxPayload bounds a block, and so an atomic write.
	MaxPayload = 1 << 30

	blockMagic = "\xc4\xab\xb1"
)

var errPayload = errors.New("a block fails its checksum")

// BlockHeader describes a block.
type BlockHeader struct {
	// Number is a commit group's place in the commit order. In a snapshot it counts the file's blocks from 1.
	Number uint64
	// Synced vouches that every group up to this one was on disk when the block was written.
	// In a snapshot it is the snapshot's base, by which a lost manifest can be rebuilt.
	Synced      uint64
	Compression Compression
	Stored, Raw uint32 // the payload's length in the file, and decompressed
	checksum    uint32
}

// Size returns the length of the whole block in its file.
func (h BlockHeader) Size() int64 { return BlockHeaderSize + int64(h.Stored) }

func (id Identity) headerChecksum(offset int64, header []byte) uint32 {
	place := id.ID<<40 ^ id.ID>>24 ^ uint64(offset)
	return crc32.Update(id.Salt^uint32(place)^uint32(place>>32), castagnoli, header[:BlockHeaderSize-4])
}

// Sealer makes blocks. It is not safe for concurrent use.
type Sealer struct {
	Compression Compression
	scratch     []byte
}

// Seal makes the block that belongs at offset in the file id. The argument block
// is [BlockHeaderSize] spare bytes and then the records; h gives Number and Synced.
// The result is no longer than block, and is valid until the next call.
func (s *Sealer) Seal(id Identity, offset int64, h BlockHeader, block []byte) ([]byte, BlockHeader) {
	h.Raw, h.Compression = uint32(len(block)-BlockHeaderSize), None
	if packed := s.compress(block[BlockHeaderSize:]); packed != nil {
		block, h.Compression = packed, s.Compression
	}
	h.Stored, h.checksum = uint32(len(block)-BlockHeaderSize), Checksum(block[BlockHeaderSize:])

	b := append(append(block[:0], blockMagic...), byte(h.Compression))
	b = binary.BigEndian.AppendUint64(b, h.Number)
	b = binary.BigEndian.AppendUint64(b, h.Synced)
	b = binary.BigEndian.AppendUint32(b, h.Stored)
	b = binary.BigEndian.AppendUint32(b, h.Raw)
	b = binary.BigEndian.AppendUint32(b, h.checksum)
	binary.BigEndian.PutUint32(block[len(b):], id.headerChecksum(offset, block))
	return block, h
}

// ParseBlockHeader reads the header that starts b, which lies at offset in the file id.
func (id Identity) ParseBlockHeader(offset int64, b []byte) (h BlockHeader, ok bool) {
	if len(b) < BlockHeaderSize || string(b[:3]) != blockMagic || binary.BigEndian.Uint32(b[32:]) != id.headerChecksum(offset, b) {
		return h, false
	}
	h = BlockHeader{
		Compression: Compression(b[3]),
		Number:      binary.BigEndian.Uint64(b[4:]),
		Synced:      binary.BigEndian.Uint64(b[12:]),
		Stored:      binary.BigEndian.Uint32(b[20:]),
		Raw:         binary.BigEndian.Uint32(b[24:]),
		checksum:    binary.BigEndian.Uint32(b[28:]),
	}
	return h, h.Raw <= MaxPayload && h.Stored <= h.Raw && (h.Compression != None || h.Stored == h.Raw)
}

// Unseal checks a block's payload and returns its records. They are payload
// itself, or else decompressed into *scratch, which grows as needed.
func (h BlockHeader) Unseal(payload []byte, scratch *[]byte) ([]byte, error) {
	if Checksum(payload) != h.checksum {
		return nil, errPayload
	}
	if h.Compression == None {
		return payload, nil
	}
	if cap(*scratch) < int(h.Raw) {
		*scratch = make([]byte, h.Raw)
	}
	return decompress(h.Compression, (*scratch)[:h.Raw:h.Raw], payload)
}
