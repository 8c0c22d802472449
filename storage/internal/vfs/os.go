package vfs

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/gofrs/flock"
)

// Data is private to its owner.
const (
	dirMode  = 0o700
	fileMode = 0o600
)

// Dir is a directory of the operating system's.
type Dir string

// MakeDir creates path and its parents where they are absent, durably.
func MakeDir(path string) (Dir, error) {
	if path == "" {
		return "", errors.New("no directory is named")
	}
	if _, err := os.Stat(path); !errors.Is(err, fs.ErrNotExist) {
		return Dir(path), err
	}
	parent, err := MakeDir(filepath.Dir(filepath.Clean(path)))
	if err != nil {
		return "", err
	}
	if err := os.Mkdir(path, dirMode); err != nil && !errors.Is(err, fs.ErrExist) {
		return "", err
	}
	return Dir(path), syncPath(string(parent))
}

// Path implements [FS].
func (d Dir) Path(name string) string { return filepath.Join(string(d), name) }

// Lock implements [FS]. It locks the directory itself, so there is no lock file
// to create on a full or read-only disk, or for anyone to delete.
func (d Dir) Lock() (Lock, error) {
	dir, err := os.Open(string(d))
	if err != nil {
		return nil, err
	}
	lock := flock.New(string(d), flock.SetFlag(os.O_RDONLY))
	ok, err := lock.TryLock()
	if err == nil && !ok {
		err = ErrLocked
	}
	if err != nil {
		return nil, errors.Join(err, dir.Close())
	}
	return osLock{dir, lock}, nil
}

type osLock struct {
	dir  *os.File
	lock *flock.Flock
}

func (l osLock) SyncNames() error { return l.dir.Sync() }

func (l osLock) Close() error { return errors.Join(l.dir.Close(), l.lock.Close()) }

// List implements [FS].
func (d Dir) List() ([]string, error) {
	entries, err := os.ReadDir(string(d))
	names := make([]string, len(entries))
	for i, entry := range entries {
		names[i] = entry.Name()
	}
	return names, err
}

// Create implements [FS].
func (d Dir) Create(name string) (File, error) { return d.open(name, os.O_RDWR|os.O_CREATE|os.O_TRUNC) }

// Open implements [FS].
func (d Dir) Open(name string) (File, error) { return d.open(name, os.O_RDWR) }

// OpenRead implements [FS].
func (d Dir) OpenRead(name string) (File, error) { return d.open(name, os.O_RDONLY) }

func (d Dir) open(name string, flag int) (File, error) {
	f, err := os.OpenFile(d.Path(name), flag, fileMode)
	if err != nil {
		return nil, err
	}
	return osFile{f}, nil
}

// Rename implements [FS].
func (d Dir) Rename(from, to string) error { return os.Rename(d.Path(from), d.Path(to)) }

// Remove implements [FS].
func (d Dir) Remove(name string) error { return os.Remove(d.Path(name)) }

func syncPath(path string) error {
	f, err := os.Open(path)
	if err != nil {
		return err
	}
	return errors.Join(f.Sync(), f.Close())
}

type osFile struct{ *os.File }

func (f osFile) Size() (int64, error) {
	info, err := f.Stat()
	if err != nil {
		return 0, err
	}
	return info.Size(), nil
}
