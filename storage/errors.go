package storage

import (
	"errors"

	"crabdb/storage/internal/aof"
	"crabdb/storage/internal/vfs"
)

// A write that returns any of these errors but [ErrFailed] has changed nothing.
// Malformed keys and values give errors that wrap [codec.ErrMalformed].
var (
	// ErrNotFound reports a key that is absent or has expired.
	ErrNotFound = errors.New("the key does not exist")
	// ErrTooLarge reports a value, stored or resolved, beyond [Options.MaxValue],
	// or a transaction that writes more than one block of the log can hold.
	ErrTooLarge = errors.New("the value is larger than the limit")
	// ErrTooManyLinks reports a transaction that would follow more than a million links.
	ErrTooManyLinks = errors.New("the request follows more than 1,000,000 links")
	// ErrOutOfMemory reports a write that would grow the store past [Options.MaxMemory].
	ErrOutOfMemory = errors.New("the write would pass the memory limit")
	// ErrReadOnly reports a write inside a View.
	ErrReadOnly = errors.New("the transaction is read-only")
	// ErrLocked reports a directory that another store has open, in any process.
	ErrLocked = vfs.ErrLocked
	// ErrDiskFull reports a write for which the disk has no room. Reads go on, and
	// so do writes once there is room.
	ErrDiskFull = aof.ErrDiskFull
	// ErrFailed reports that writing or syncing the log has failed. The outcome of
	// the write is unknown, and the store takes no more until it is opened again.
	ErrFailed = aof.ErrFailed
	// ErrClosed reports the use of a store after [Store.Close].
	ErrClosed = aof.ErrClosed
	// ErrWouldBlock reports an operation that a [Pipeline] may not wait for.
	ErrWouldBlock = aof.ErrWouldBlock
)

// CorruptionError reports damage to data that was once safely on disk. Its
// fields are the file's Path, the Offset in it, and the Cause.
type CorruptionError = aof.CorruptionError
