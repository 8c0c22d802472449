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
	f, err := dir.OpenRead(format.ManifestName)
	if errors.Is(err, fs.ErrNotExist) {
		return newManifest(dir)
	}
	if err != nil {
		return format.Manifest{}, err
	}
	defer f.Close()
	size, err := f.Size()
	if err != nil {
		return format.Manifest{}, err
	}
	m, err := format.ReadManifest(f, size)
	return m, inFile(dir.Path(format.ManifestName), err)
}

// newManifest refuses to start afresh over files with data. A first start that
// was cut short leaves only logs without blocks.
func newManifest(dir vfs.FS) (format.Manifest, error) {
	names, err := dir.List()
	if err != nil {
		return format.Manifest{}, err
	}
	for _, name := range names {
		if _, ours := format.ParseName(name); !ours {
			continue
		}
		f, err := dir.OpenRead(name)
		if err != nil {
			return format.Manifest{}, err
		}
		size, err := f.Size()
		if err := errors.Join(err, f.Close()); err != nil {
			return format.Manifest{}, err
		}
		if size > format.FileHeaderSize {
			return format.Manifest{}, &CorruptionError{dir.Path(format.ManifestName), 0, "the file is missing"}
		}
	}
	var salt [4]byte
	_, _ = rand.Read(salt[:]) // documented never to fail
	return format.Manifest{Salt: binary.BigEndian.Uint32(salt[:]), NextID: 1}, nil
}

// writeManifest replaces the manifest atomically and durably. Unless the log has
// failed, an error means that the old manifest still stands.
func (l *Log) writeManifest(m *format.Manifest) error {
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

// createFiles makes n files under fresh ids, which it takes from m.
func (l *Log) createFiles(m *format.Manifest, n int, name func(uint64) string) ([]*file, error) {
	var files []*file
	for range n {
		f, err := createFile(l.fs, name(m.NextID), format.Identity{Salt: m.Salt, ID: m.NextID})
		if err != nil {
			return nil, errors.Join(err, removeFiles(l.fs, files))
		}
		files = append(files, f)
		m.NextID++
	}
	return files, nil
}

// addGeneration durably adds empty log files to m, and returns them.
func (l *Log) addGeneration(m *format.Manifest) ([]*file, error) {
	files, err := l.createFiles(m, l.options.Shards, format.LogName)
	if err != nil {
		return nil, err
	}
	var ids []uint64
	for _, f := range files {
		ids = append(ids, f.id.ID)
	}
	m.Logs = append(slices.Clip(m.Logs), ids)
	if err := l.publish(m, files); err != nil {
		return nil, errors.Join(err, l.abandon(files))
	}
	return files, nil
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
