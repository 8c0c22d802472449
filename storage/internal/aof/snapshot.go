package aof

import (
	"errors"
	"slices"

	"crabdb/storage/internal/format"
)

const (
	// SnapshotParts is the number of files in a snapshot, which load side by side.
	SnapshotParts = 4
	// snapshotBlockSize is small because a miss in a compressed block reads all of it.
	snapshotBlockSize = 64 << 10
	// maxGenerations bounds the files that snapshots leave behind if they keep failing.
	maxGenerations = 8
)

// Snapshot is a snapshot being written. At most one exists at a time.
//
// It starts by moving the log to new files, after some group called the base. The
// caller then adds every key that has not changed since the base; whatever it adds,
// or leaves out, of the keys that have is put right by replaying the later groups.
// So the caller may read its keys one at a time while writes go on. Publishing
// first syncs the log, so the snapshot shows no write that a power cut could undo.
//
// The steps are BeginSnapshot, Add, Publish and Finish; or Abort before Publish succeeds.
type Snapshot struct {
	log      *Log
	manifest format.Manifest
	parts    []*file
	blocks   [SnapshotParts]struct {
		buf    []byte // blocks not yet written, each with room for its header
		starts []int  // of those blocks
		number uint64
	}
	sealer           format.Sealer
	oldParts, oldLog []*file // what it replaces
}

// BeginSnapshot starts a snapshot.
func (l *Log) BeginSnapshot() (*Snapshot, error) {
	base, err := l.rotate()
	if err != nil {
		return nil, err
	}
	// Only this goroutine changes the manifest and the lists of files, so it reads them freely.
	s := &Snapshot{log: l, manifest: l.manifest, oldParts: l.snapshot, oldLog: slices.Clone(l.logs[:len(l.logs)-len(l.active)])}
	s.sealer.Compression = l.options.Compression
	s.manifest.Base, s.manifest.Logs = base, l.manifest.Logs[len(l.manifest.Logs)-1:]
	if s.parts, err = l.createFiles(SnapshotParts, format.SnapshotName); err != nil {
		return nil, err
	}
	return s, nil
}

// rotate makes sure that the newest generation holds just the groups after base.
// It starts a new one unless that one is empty, or there are too many.
func (l *Log) rotate() (base uint64, err error) {
	if err := l.lockGroups(MayWait); err != nil {
		return 0, err
	}
	err = l.turn(l.active, nil, false)
	empty, previous := l.older == l.written.Load(), l.active
	l.mu.Unlock()
	if err != nil || empty || len(l.manifest.Logs) >= maxGenerations {
		return l.older, err
	}

	m, files, err := l.addGeneration()
	if err != nil {
		return 0, err
	}
	l.mu.Lock()
	l.manifest, l.logs, l.active = m, append(l.logs, files...), files
	err = l.turn(files, nil, false)
	l.older = l.written.Load()
	l.mu.Unlock()
	if err != nil {
		return 0, err
	}
	return l.older, unreserve(previous)
}

// Replaces reports whether a block is among those that the snapshot replaces.
func (s *Snapshot) Replaces(id BlockID) bool {
	if id.run() == 0 {
		return uint64(id) <= s.manifest.Base
	}
	return slices.ContainsFunc(s.oldParts, func(f *file) bool { return snapshotBlock(f, 0).run() == id.run() })
}

// Add adds a record to one of the parts. It does no I/O, so the caller may hold a
// lock, but must call Flush often. All of a key's records go to one part.
func (s *Snapshot) Add(part int, r *format.Record) {
	b := &s.blocks[part]
	if len(b.buf) == 0 || len(b.buf)-b.starts[len(b.starts)-1] >= snapshotBlockSize {
		b.starts = append(b.starts, len(b.buf))
		b.buf = append(b.buf, make([]byte, format.BlockHeaderSize)...)
	}
	b.buf, _ = r.Append(b.buf)
}

// Due reports whether a part has a block's worth of records to flush.
func (s *Snapshot) Due(part int) bool { return len(s.blocks[part].buf) >= snapshotBlockSize }

// Flush writes what has been added to a part.
func (s *Snapshot) Flush(part int) error {
	b, f := &s.blocks[part], s.parts[part]
	bounds := append(slices.Clip(b.starts), len(b.buf))
	for i, start := range b.starts {
		b.number++
		block, err := f.append(&s.sealer, format.BlockHeader{Number: b.number, Synced: s.manifest.Base}, b.buf[start:bounds[i+1]])
		if err != nil {
			return s.log.failUnlessFull(err)
		}
		s.log.index.add(snapshotBlock(f, b.number), f, block)
	}
	b.buf, b.starts = b.buf[:0], b.starts[:0]
	if cap(b.buf) > maxBuffer {
		b.buf = nil
	}
	return nil
}

// EachReplaced visits the blocks that the snapshot replaces, in no particular order.
func (s *Snapshot) EachReplaced(visit func(BlockID, []byte) error) error {
	for _, f := range s.oldLog {
		if err := f.eachBlock(func(b format.Block) error { return visit(BlockID(b.Number), b.Records) }); err != nil {
			return err
		}
	}
	return eachSnapshotBlock(s.oldParts, visit)
}

// EachWritten visits the snapshot's own blocks.
func (s *Snapshot) EachWritten(visit func(BlockID, []byte) error) error {
	return eachSnapshotBlock(s.parts, visit)
}

func eachSnapshotBlock(parts []*file, visit func(BlockID, []byte) error) error {
	for _, f := range parts {
		if err := f.eachBlock(func(b format.Block) error { return visit(snapshotBlock(f, b.Number), b.Records) }); err != nil {
			return err
		}
	}
	return nil
}

// Publish makes the snapshot the one that recovery will use.
func (s *Snapshot) Publish() error {
	l, m := s.log, &s.manifest
	m.Snapshot = nil
	for part, f := range s.parts {
		if err := s.Flush(part); err != nil {
			return err
		}
		m.Snapshot = append(m.Snapshot, format.SnapshotFile{ID: f.id.ID, Size: f.size})
	}
	if err := l.SyncAll(); err != nil {
		return err
	}
	m.Synced = l.synced.Load()
	if err := l.publish(m, s.parts); err != nil {
		return err
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.manifest, l.snapshot, l.logs = *m, s.parts, slices.Clone(l.active)
	return nil
}

// Finish deletes the files that a published snapshot has replaced. If the caller
// could not stop depending on them, it passes the reason, and the log fails.
func (s *Snapshot) Finish(stuck error) error {
	l, old := s.log, slices.Concat(s.oldParts, s.oldLog)
	if stuck != nil {
		return errors.Join(l.fail(stuck), closeFiles(old))
	}
	l.index.forget(s.manifest.Base, s.oldParts)
	// Counted beside the old files, the new would look like writes that outrun the snapshot.
	l.count(old, -1)
	l.count(s.parts, 1)
	return removeFiles(l.fs, old)
}

// Abort deletes a snapshot that was not published.
func (s *Snapshot) Abort() error {
	s.log.index.forget(0, s.parts)
	return s.log.abandon(s.parts)
}
