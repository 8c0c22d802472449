package aof

import (
	"crypto/rand"
	"encoding/binary"
	"errors"
	"io/fs"
	"slices"

	"crabdb/storage/internal/format"
	"crabdb/storage/internal/vfs"
)

// readManifest returns the directory's manifest, or a new one with no files if the directory has no data.
func readManifest(dir vfs.FS) (format.Manifest, error) {
	path, cause := dir.Path(format.ManifestName), "the file is missing"
	m, err := loadManifest(dir)
	switch {
	case err == nil:
		cause = "the file is older than the log"
	case errors.Is(err, fs.ErrNotExist):
		var salt [4]byte
		_, _ = rand.Read(salt[:]) // documented never to fail
		m = format.Manifest{Salt: binary.BigEndian.Uint32(salt[:]), NextID: 1}
	default:
		return m, inFile(path, err)
	}
	stale, err := outdated(dir, &m)
	if stale {
		err = &CorruptionError{path, 0, cause}
	}
	return m, err
}

func loadManifest(dir vfs.FS) (format.Manifest, error) {
	f, size, err := openSized(dir.OpenRead, format.ManifestName)
	if err != nil {
		return format.Manifest{}, err
	}
	defer f.Close()
	return format.ReadManifest(f, size)
}

// outdated reports whether there is data that only a later manifest than m can have
// listed, and that must not be deleted as a stray. A log gets its first block after
// it is listed; a snapshot is written before, but never before the first manifest.
func outdated(dir vfs.FS, m *format.Manifest) (bool, error) {
	names, err := dir.List()
	if err != nil {
		return false, err
	}
	for _, name := range names {
		id, ours := format.ParseName(name)
		if !ours || len(m.Logs) > 0 && (id < m.NextID || name != format.LogName(id)) {
			continue
		}
		f, size, err := openSized(dir.OpenRead, name)
		if err != nil {
			return false, err
		}
		if err := f.Close(); err != nil || size > format.FileHeaderSize {
			return err == nil, err
		}
	}
	return false, nil
}

// writeManifest replaces the manifest atomically and durably. Unless the log has
// failed, an error means that the old manifest still stands.
func (l *Log) writeManifest(m *format.Manifest) error {
	m.NextID = l.nextID
	f, err := l.fs.Create(format.NewManifestName)
	if err != nil {
		return noRoom(err)
	}
	if _, err = f.WriteAt(m.Encode(), 0); err == nil {
		err = f.Sync()
	}
	if err = errors.Join(err, f.Close()); err == nil {
		// The files that m names must be in the directory before m can be.
		err = l.lock.SyncNames()
	}
	if err != nil {
		return l.failUnlessFull(err)
	}
	if err = l.fs.Rename(format.NewManifestName, format.ManifestName); err == nil {
		err = l.lock.SyncNames()
	}
	if err != nil {
		return l.fail(err) // either manifest may be the one that survives
	}
	return nil
}

// failUnlessFull judges an error in writing a file that nothing depends on yet.
func (l *Log) failUnlessFull(err error) error {
	if vfs.IsFull(err) {
		return noRoom(err)
	}
	return l.fail(err)
}

// createFiles makes n files under fresh ids. An id is spent even if no manifest comes to list its file.
func (l *Log) createFiles(n int, name func(uint64) string) ([]*file, error) {
	var files []*file
	for range n {
		id := l.nextID
		l.nextID++
		f, err := createFile(l.fs, name(id), format.Identity{Salt: l.manifest.Salt, ID: id})
		if err != nil {
			return nil, errors.Join(err, removeFiles(l.fs, files))
		}
		files = append(files, f)
	}
	return files, nil
}

// addGeneration makes empty log files, and returns them with the manifest that durably lists them.
func (l *Log) addGeneration() (format.Manifest, []*file, error) {
	m := l.manifest
	files, err := l.createFiles(l.options.Shards, format.LogName)
	if err != nil {
		return m, nil, err
	}
	m.Logs = append(slices.Clip(m.Logs), ids(files))
	if err := l.publish(&m, files); err != nil {
		return m, nil, errors.Join(err, l.abandon(files))
	}
	l.count(files, 1)
	return m, files, nil
}

func ids(files []*file) (ids []uint64) {
	for _, f := range files {
		ids = append(ids, f.id.ID)
	}
	return ids
}

// publish syncs new files, and then writes the manifest that lists them.
func (l *Log) publish(m *format.Manifest, files []*file) error {
	for _, f := range files {
		if err := f.Sync(); err != nil {
			return l.failUnlessFull(err)
		}
	}
	return l.writeManifest(m)
}

// abandon disposes of files that could not be published. After a failure the
// manifest on disk may list them, so they stay for the next start to judge.
func (l *Log) abandon(files []*file) error {
	if l.Err() != nil {
		return closeFiles(files)
	}
	return removeFiles(l.fs, files)
}

// removeStrays deletes the files of ours that the manifest does not list: what a
// compaction was writing, or had replaced, when it was cut short.
func (l *Log) removeStrays() error {
	names, err := l.fs.List()
	listed := l.manifest.Names()
	for _, name := range names {
		if _, ours := format.ParseName(name); (ours || name == format.NewManifestName) && !slices.Contains(listed, name) {
			err = errors.Join(err, l.fs.Remove(name))
		}
	}
	return err
}
