// Package aof keeps a data directory: the append-only log with its group commit,
// the snapshots that replace the log's older part, and recovery from both.
//
// Writers append records to the one open group. Closing the group gives one
// numbered block, written to one of the shard files in turn. These hold throughout:
//
//  1. The commit order is the order of groups, and of records within a group. A
//     writer appends while it holds the locks of its keys, so the order agrees
//     with what any reader has seen.
//  2. One Append lies within one group, and a block is recovered whole or not at all.
//  3. Groups are written in order, and synced ≤ written < the open group's number.
//  4. Disk space for an Append is reserved before it succeeds.
//  5. After a write or a sync fails, written and synced never move again.
//
// Recovery keeps the longest run of groups without a gap, which by 1 and 2 is the
// state after a prefix of the commit order.
package aof

import (
	"errors"
	"fmt"
	"sync"
	"sync/atomic"

	"crabdb/storage/internal/format"
	"crabdb/storage/internal/vfs"
)

// The storage package exports these, and says what causes each.
var (
	ErrClosed     = errors.New("the store is closed")
	ErrFailed     = errors.New("the log has failed")
	ErrDiskFull   = errors.New("the disk is full")
	ErrWouldBlock = errors.New("the operation would block")
)

// Options configure a log.
type Options struct {
	Shards      int
	Compression format.Compression
	// Indexed keeps the place of every block in memory, which [Log.Read] needs.
	Indexed bool
	// Padded makes the sync of a small group quicker, and has its bytes written twice.
	Padded bool
}

// Log is an open data directory. It is safe for concurrent use.
type Log struct {
	fs      vfs.FS
	options Options
	lock    vfs.Lock
	index   *index // nil unless Options.Indexed
	nextID  uint64 // for a new file; only one goroutine at a time makes files

	open    atomic.Pointer[group]
	written atomic.Uint64 // every group up to this one is with the kernel
	synced  atomic.Uint64 // every group up to this one is on disk
	bytes   atomic.Int64  // of all blocks in the manifest's files, uncompressed
	slow    atomic.Bool   // mu is held over a large write
	full    atomic.Bool   // the latest reservation was refused
	failure atomic.Pointer[error]
	failed  chan struct{}

	mu       sync.Mutex // held to close a group and write it; guards the fields below
	manifest format.Manifest
	snapshot []*file
	logs     []*file // of every generation, oldest first
	active   []*file // the newest generation
	older    uint64  // the last group before that generation
	spare    *group
	sealer   format.Sealer
	lastData uint64 // the newest group that has records
	vouched  uint64 // the highest group that something written calls synced
	closed   bool

	syncing syncState
	counts  struct{ groups, groupBytes, syncs, syncNanos, diskBytes atomic.Int64 }
}

// Stats counts a log's work since it was opened.
type Stats struct {
	Groups, GroupBytes int64 // commit groups written, and their size on disk
	Syncs, SyncNanos   int64
	DiskBytes          int64 // the present size of the log and the snapshot
	DiskFull           bool  // the latest write was refused for lack of space
}

// Stats returns the figures so far.
func (l *Log) Stats() Stats {
	return Stats{
		Groups: l.counts.groups.Load(), GroupBytes: l.counts.groupBytes.Load(),
		Syncs: l.counts.syncs.Load(), SyncNanos: l.counts.syncNanos.Load(),
		DiskBytes: l.counts.diskBytes.Load(), DiskFull: l.full.Load(),
	}
}

// Bytes returns the size of the files, uncompressed. A snapshot counts once it is finished.
func (l *Log) Bytes() int64 { return l.bytes.Load() }

// Unused reports whether nothing was ever stored in the directory. No snapshot may be under way.
func (l *Log) Unused() bool { return l.written.Load() == 0 && len(l.snapshot) == 0 }

// Written returns the group up to which the log survives a kill.
func (l *Log) Written() uint64 { return l.written.Load() }

// Synced returns the group up to which the log survives a power cut.
func (l *Log) Synced() uint64 { return l.synced.Load() }

// Failed is closed once a write or a sync has failed.
func (l *Log) Failed() <-chan struct{} { return l.failed }

// Err returns why the log failed, or nil.
func (l *Log) Err() error {
	if err := l.failure.Load(); err != nil {
		return *err
	}
	return nil
}

// fail stops the log for good. After a failed sync the kernel may have dropped the
// dirty pages, so a retry that succeeds would prove nothing.
func (l *Log) fail(cause error) error {
	err := fmt.Errorf("%w: %w", ErrFailed, cause)
	if l.failure.CompareAndSwap(nil, &err) {
		close(l.failed)
	}
	return l.Err()
}

// Close syncs the log, records that all of it is synced, and unlocks the
// directory. No snapshot may be under way. A second call gives [ErrClosed].
func (l *Log) Close() error {
	l.syncing.begin(func() bool { return true }) // no sync may outlive its files
	defer l.syncing.end()
	err := l.syncFiles()
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.closed {
		return ErrClosed
	}
	l.closed = true
	l.open.Load().seal()
	if err == nil {
		err = l.vouchForAll()
	}
	return errors.Join(err, l.release())
}

func (l *Log) vouchForAll() error {
	if err := unreserve(l.active); err != nil {
		return err
	}
	m := l.manifest
	if m.Synced == l.synced.Load() {
		return nil
	}
	m.Synced = l.synced.Load()
	if err := l.writeManifest(&m); !errors.Is(err, ErrDiskFull) { // the data is safe without it
		return err
	}
	return nil
}

func (l *Log) release() error {
	return errors.Join(closeFiles(l.snapshot), closeFiles(l.logs), l.lock.Close())
}
