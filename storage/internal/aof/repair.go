package aof

import (
	"errors"
	"slices"

	"crabdb/storage/internal/format"
	"crabdb/storage/internal/vfs"
)

// Repair makes a directory with faults one that opens. It keeps every intact block of
// the snapshot, and the groups before the first that is lost or, to salvage, every
// intact group. Before it changes anything it calls prepare, which may stop it, with
// the names of all of our files.
//
// It writes to none of those files: it copies what it keeps to new ones, and then
// replaces the manifest. So it is safe to cut short, and a hard link preserves a file.
func Repair(dir vfs.FS, salvage bool, prepare func(found Report, names []string) error) (_ Report, err error) {
	l, err := lockDir(dir, Options{})
	if err != nil {
		return Report{}, err
	}
	s, err := takeSurvey(dir)
	defer func() { err = errors.Join(err, s.close(), l.release()) }()
	if err != nil || len(s.Faults) == 0 {
		return s.Report, err
	}

	names, err := dir.List()
	if err != nil {
		return s.Report, err
	}
	l.manifest, l.nextID = s.manifest, s.manifest.NextID
	var ours []string
	for _, name := range names {
		if id, ok := format.ParseName(name); ok {
			ours, l.nextID = append(ours, name), max(l.nextID, id+1)
		} else if name == format.ManifestName {
			ours = append(ours, name)
		}
	}
	if err := prepare(s.Report, ours); err != nil {
		return s.Report, err
	}
	if !salvage {
		s.groups = s.groups[:s.run]
	}
	return s.Report, l.rewrite(s)
}

func (l *Log) rewrite(s *survey) error {
	if !s.rebuilt {
		// Announce the new files' ids, or a repair cut short would make the manifest look outdated.
		first := l.nextID
		l.nextID += uint64(1 + len(s.parts))
		if err := l.writeManifest(&l.manifest); err != nil {
			return err
		}
		l.nextID = first
	}
	files, err := l.copyIntact(s)
	if err == nil {
		err = l.publish(&l.manifest, files)
	}
	if err != nil {
		return errors.Join(err, l.abandon(files))
	}
	return errors.Join(closeFiles(files), l.removeStrays())
}

// copyIntact writes a new log and, if need be, a new snapshot, and lists them in l.manifest.
// It returns the files that it made, even beside an error.
func (l *Log) copyIntact(s *survey) (files []*file, err error) {
	m := &l.manifest
	if files, err = l.createFiles(1, format.LogName); err != nil {
		return nil, err
	}
	m.Logs, m.Synced = [][]uint64{ids(files)}, m.Base+uint64(len(s.groups))
	if err := copyBlocks(files[0], s.groups, m.Base+1, m.Base); err != nil {
		return files, err
	}
	if !slices.ContainsFunc(s.parts, func(part *inspected) bool { return len(part.faults) > 0 }) {
		return files, nil
	}

	parts, err := l.createFiles(len(s.parts), format.SnapshotName)
	files, m.Snapshot = append(files, parts...), nil
	for i, f := range parts {
		if err := copyBlocks(f, s.parts[i].blocks, 1, m.Base); err != nil {
			return files, err
		}
		m.Snapshot = append(m.Snapshot, format.SnapshotFile{ID: f.id.ID, Size: f.size})
	}
	return files, err
}

// copyBlocks appends blocks to a file, numbered afresh from first.
func copyBlocks(to *file, blocks []intactBlock, first, synced uint64) error {
	var (
		sealer format.Sealer
		buf    blockBuffer
		block  = make([]byte, format.BlockHeaderSize)
	)
	for i, b := range blocks {
		records, err := b.readRecords(&buf)
		if err != nil {
			return inFile(b.file.path, err)
		}
		block, sealer.Compression = append(block[:format.BlockHeaderSize], records...), b.compression
		if _, err := to.append(&sealer, format.BlockHeader{Number: first + uint64(i), Synced: synced}, block); err != nil {
			return noRoom(err)
		}
	}
	return nil
}
