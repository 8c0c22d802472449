package aof

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"crabdb/storage/internal/format"
	"crabdb/storage/internal/vfs"
)

// rebuildManifest infers a lost manifest, all but its base, from the other files.
func (s *survey) rebuildManifest(dir vfs.FS) error {
	names, err := dir.List()
	if err != nil {
		return err
	}
	var (
		m     = format.Manifest{Logs: [][]uint64{nil}}
		parts []format.SnapshotFile
		votes = map[uint32]int{} // for the directory's salt
	)
	for _, name := range names {
		id, ours := format.ParseName(name)
		if !ours {
			continue
		}
		f, size, err := openSized(dir.OpenRead, name)
		if err != nil {
			return err
		}
		found, err := format.ReadIdentity(f, size)
		if err == nil {
			votes[found.Salt]++
			if votes[found.Salt] > votes[m.Salt] {
				m.Salt = found.Salt
			}
		} else if _, damaged := errors.AsType[*format.Damage](err); damaged {
			err = nil // inspect will report it
		}
		if err := errors.Join(inFile(dir.Path(name), err), f.Close()); err != nil {
			return err
		}
		if name == format.LogName(id) {
			m.Logs[0] = append(m.Logs[0], id)
		} else {
			parts = append(parts, format.SnapshotFile{ID: id, Size: size})
		}
	}
	if len(votes) == 0 {
		return fmt.Errorf("%s is %w: it has no manifest, log or snapshot that can be read", dir.Path(""), ErrNoData)
	}
	m.Snapshot = publishedParts(parts)
	if len(parts) > 0 && len(m.Snapshot) < SnapshotParts {
		s.Faults = append(s.Faults, Fault{
			Path:  dir.Path(format.SnapshotName(m.Snapshot[0].ID)),
			Cause: fmt.Sprintf("its snapshot has only %d of %d files", len(m.Snapshot), SnapshotParts),
		})
	}
	s.manifest, s.rebuilt = m, true
	return nil
}

// publishedParts picks the oldest snapshot that has all of its files, whose ids are
// consecutive; failing that, the oldest. A newer one may be unfinished, and an older
// one is deleted before the logs that it needs.
func publishedParts(parts []format.SnapshotFile) (oldest []format.SnapshotFile) {
	slices.SortFunc(parts, func(a, b format.SnapshotFile) int { return cmp.Compare(a.ID, b.ID) })
	for len(parts) > 0 {
		n := 1
		for n < len(parts) && parts[n].ID-parts[0].ID < SnapshotParts {
			n++
		}
		if n == SnapshotParts {
			return parts[:n]
		}
		if oldest == nil {
			oldest = parts[:n]
		}
		parts = parts[n:]
	}
	return oldest
}

// inferBase starts from the base that the snapshot's blocks name, and goes back as far
// as the log reaches: the first snapshot may be unfinished, and replay is idempotent.
func (s *survey) inferBase() (base uint64) {
	empty := len(s.parts) > 0
	for _, part := range s.parts {
		base, empty = max(base, part.vouched), empty && len(part.blocks) == 0
	}
	if empty && len(s.groups) > 0 {
		base = s.groups[0].number
	}
	for _, b := range slices.Backward(s.groups) {
		if b.number == base && base > 0 {
			base--
		}
	}
	return base
}
