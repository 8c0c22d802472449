package storage

import (
	"errors"

	"crabdb/storage/internal/aof"
	"crabdb/storage/internal/format"
	"crabdb/storage/internal/original"
	"crabdb/storage/internal/vfs"
)

// takeOver loads the files of the original CrabDB, if there are any, into a store
// whose directory is unused. Their records become its first snapshot. Publishing
// that is atomic, so after a crash all of them are there or it starts over; and a
// directory with a snapshot is never unused again, so nothing deleted later returns.
func (s *Store) takeOver(dir vfs.FS) error {
	names, err := original.Files(dir)
	if err != nil || len(names) == 0 {
		return err
	}
	snapshot, err := s.log.BeginSnapshot()
	if err != nil {
		return err
	}
	if err = s.newCopier(snapshot).copyFromOriginal(dir, names); err == nil {
		err = snapshot.Publish()
	}
	if err != nil {
		return errors.Join(err, snapshot.Abort())
	}
	if err := errors.Join(snapshot.Finish(nil), s.load(snapshot)); err != nil {
		return err
	}
	s.recovery.TookOver = true
	s.options.Logger.Info("took over the data of the original CrabDB; its files are left as they are, and will not be read again",
		"dir", dir.Path(""), "files", len(names), "keys", s.countKeys())
	return nil
}

func (c copier) copyFromOriginal(dir vfs.FS, names []string) error {
	for _, name := range names {
		end, size, err := original.Read(dir, name, func(r *format.Record) error { return c.add(c.Key(r.Key), r) })
		if err != nil {
			return err
		}
		c.recovery.Bytes += size
		if end < size {
			c.options.Logger.Warn("ignored a last record that is cut short", "file", dir.Path(name), "offset", end, "bytes", size-end)
		}
	}
	return nil
}

func (s *Store) load(snapshot *aof.Snapshot) error {
	replayer := s.newReplayer()
	defer replayer.Flush()
	return snapshot.EachWritten(replayer.Replay)
}
