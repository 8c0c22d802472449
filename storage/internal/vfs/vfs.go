// Package vfs is all that storage asks of a file system, so that tests can put
// one in its place that fails or loses power.
package vfs

import (
	"errors"
	"io"
	"syscall"
)

// ErrLocked reports a directory that somebody else has locked.
var ErrLocked = errors.New("the directory is locked")

// FS is one flat directory. A change to its names is durable only after [Lock.SyncNames].
type FS interface {
	// Path returns what to call a file in a message; with "", the directory.
	Path(name string) string
	// Lock keeps other users out until the result is closed, or gives ErrLocked.
	Lock() (Lock, error)
	List() ([]string, error)
	// Create opens an empty file, in place of any with that name.
	Create(name string) (File, error)
	// Open opens a file for reading and writing.
	Open(name string) (File, error)
	// OpenRead opens a file for reading.
	OpenRead(name string) (File, error)
	Rename(from, to string) error
	Remove(name string) error
}

// Lock is a hold on a directory.
type Lock interface {
	io.Closer
	// SyncNames syncs the directory. It works even when descriptors have run out.
	SyncNames() error
}

// File is an open file. A change to its contents or size is durable only after Sync.
type File interface {
	io.ReaderAt
	io.WriterAt
	io.Closer
	Size() (int64, error)
	Truncate(size int64) error
	// Reserve sets disk space aside for n bytes at offset, leaving the size as it is.
	Reserve(offset, n int64) error
	// GainsByPadding reports whether writing over the file's bytes needs no more space,
	// and syncs sooner than adding to them. Neither holds where a write makes a copy.
	GainsByPadding() bool
	// Sync may lose any of the changes if it fails, and later reads then show the loss.
	Sync() error
}

// IsFull reports whether err says that there is no room on the disk.
func IsFull(err error) bool {
	return errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT) || errors.Is(err, syscall.EFBIG)
}
