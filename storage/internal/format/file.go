// Package format is the layout of a data directory's files. Every file, whether a
// log, a snapshot or the manifest, is a header and then blocks. Integers are
// big-endian, and checksums are CRC-32C.
//
//	file header
//	  "CRABDB\r\n" | u32 version | u32 salt | u64 file id | u32 checksum
//
//	block
//	  c4 ab b1 | u8 compression | u64 number | u64 synced
//	  | u32 stored length | u32 raw length | u32 payload checksum | u32 header checksum
//	  | payload
//
//	payload, once decompressed: records
//	  01 | uvarint length | key | uvarint length | object                  set
//	  02 | uvarint length | key | uvarint length | object | i64 deadline   set, expiring
//	  03 | uvarint length | key                                            delete
//	  04                                                                   delete every key
//
// A log may end in padding, which is bytes of a5 that later blocks will write over.
//
// A block's header checksum is seeded with the directory's salt, the file's id and
// the block's offset. A block is thus valid only where it was written: a copy of
// one inside a stored value cannot mislead a reader that searches past damage.
package format

import (
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"io"
)

const (
	// Version is the format that this code writes, and the newest that it reads.
	Version = 1
	// FileHeaderSize is the offset of a file's first block.
	FileHeaderSize = 28

	fileMagic = "CRABDB\r\n"
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// Checksum returns the CRC-32C of b.
func Checksum(b []byte) uint32 { return crc32.Checksum(b, castagnoli) }

// Identity ties a file to its name and its directory.
type Identity struct {
	Salt uint32 // random, and the same for a whole directory
	ID   uint64 // 0 for the manifest
}

// Damage reports bytes that are not what was written.
type Damage struct {
	Offset int64
	Cause  string
}

func (d *Damage) Error() string { return fmt.Sprintf("at offset %d: %s", d.Offset, d.Cause) }

// NewerVersion is the error for a file in a format above [Version].
type NewerVersion uint32

func (v NewerVersion) Error() string {
	return fmt.Sprintf("format version %d is newer than version %d, which this release reads; upgrade crabdb", uint32(v), Version)
}

// FileHeader returns the bytes that open the file.
func (id Identity) FileHeader() []byte {
	b := binary.BigEndian.AppendUint32([]byte(fileMagic), Version)
	b = binary.BigEndian.AppendUint32(b, id.Salt)
	b = binary.BigEndian.AppendUint64(b, id.ID)
	return binary.BigEndian.AppendUint32(b, Checksum(b))
}

// ReadIdentity reads a file's header. Its errors include *[Damage] and [NewerVersion].
// Every version keeps this header, so that a flipped bit never reads as a newer format.
func ReadIdentity(f io.ReaderAt, size int64) (Identity, error) {
	if size < FileHeaderSize {
		return Identity{}, &Damage{size, "the file's header is cut short"}
	}
	b := make([]byte, FileHeaderSize)
	if _, err := f.ReadAt(b, 0); err != nil {
		return Identity{}, err
	}
	if string(b[:8]) != fileMagic {
		return Identity{}, &Damage{0, "this is not a CrabDB file"}
	}
	version := binary.BigEndian.Uint32(b[8:])
	if Checksum(b[:24]) != binary.BigEndian.Uint32(b[24:]) {
		return Identity{}, &Damage{0, fmt.Sprintf("the file's header, which names format version %d, fails its checksum", version)}
	}
	if version > Version {
		return Identity{}, NewerVersion(version)
	}
	return Identity{binary.BigEndian.Uint32(b[12:]), binary.BigEndian.Uint64(b[16:])}, nil
}
