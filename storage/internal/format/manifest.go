package format

import (
	"encoding/json"
	"fmt"
	"io"
	"strconv"
	"strings"
)

// File names in a data directory, beside those from [LogName] and [SnapshotName].
const (
	ManifestName    = "MANIFEST"
	NewManifestName = "MANIFEST.new"
)

// maxManifest is room for tens of thousands of files.
const maxManifest = 1 << 20

// Manifest names the files that hold a directory's data. It is stored as JSON in a single block.
type Manifest struct {
	Salt uint32 `json:"-"`
	// Snapshot holds the effect of every group up to Base, and perhaps of some up to Synced.
	Snapshot []SnapshotFile `json:"snapshot"`
	Base     uint64         `json:"base"`
	// Logs hold the groups after Base, oldest generation first. Within a
	// generation, group n is in file n modulo the number of files.
	Logs [][]uint64 `json:"logs"`
	// Synced vouches that every group up to this one is on disk.
	Synced uint64 `json:"synced"`
	// NextID is above every file id that the directory has used.
	NextID uint64 `json:"next_id"`
}

// SnapshotFile is one part of a snapshot.
type SnapshotFile struct {
	ID   uint64 `json:"id"`
	Size int64  `json:"size"`
}

// LogName returns the name of a log file.
func LogName(id uint64) string { return fmt.Sprintf("%06d.log", id) }

// SnapshotName returns the name of a snapshot file.
func SnapshotName(id uint64) string { return fmt.Sprintf("%06d.snap", id) }

// ParseName returns the id in the name of a log or snapshot file.
func ParseName(name string) (id uint64, ok bool) {
	digits, _, _ := strings.Cut(name, ".")
	id, err := strconv.ParseUint(digits, 10, 64)
	return id, err == nil && (name == LogName(id) || name == SnapshotName(id))
}

// Names returns the names of the files that the manifest lists, snapshot first.
func (m *Manifest) Names() (names []string) {
	for _, part := range m.Snapshot {
		names = append(names, SnapshotName(part.ID))
	}
	for _, generation := range m.Logs {
		for _, id := range generation {
			names = append(names, LogName(id))
		}
	}
	return names
}

// Encode returns the whole manifest file.
func (m *Manifest) Encode() []byte {
	text, _ := json.Marshal(m) // integers and slices always marshal
	id := Identity{Salt: m.Salt}
	block, _ := new(Sealer).Seal(id, FileHeaderSize, BlockHeader{}, append(make([]byte, BlockHeaderSize), text...))
	return append(id.FileHeader(), block...)
}

// ReadManifest reads a manifest file. Its errors include *[Damage] and [NewerVersion].
func ReadManifest(f io.ReaderAt, size int64) (Manifest, error) {
	id, err := ReadIdentity(f, size)
	if err != nil {
		return Manifest{}, err
	}
	if id.ID != 0 || size == FileHeaderSize || size > maxManifest {
		return Manifest{}, &Damage{FileHeaderSize, "this is not a manifest"}
	}
	block, err := NewReader(f, id, size).Next()
	if err != nil {
		return Manifest{}, err
	}
	m := Manifest{Salt: id.Salt}
	if json.Unmarshal(block.Records, &m) != nil || !m.consistent() {
		return Manifest{}, &Damage{FileHeaderSize, "the manifest contradicts itself"}
	}
	return m, nil
}

func (m *Manifest) consistent() bool {
	seen := map[uint64]bool{0: true}
	for _, name := range m.Names() {
		id, _ := ParseName(name)
		if seen[id] || id >= m.NextID {
			return false
		}
		seen[id] = true
	}
	for _, generation := range m.Logs {
		if len(generation) == 0 {
			return false
		}
	}
	return len(m.Logs) > 0 && m.Base <= m.Synced && m.Synced < 1<<62 && m.NextID < 1<<62
}
