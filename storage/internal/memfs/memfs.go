// Package memfs is a directory in memory for tests. It knows which changes have
// been synced, and can lose power, fail any call, and fill up.
//
// It promises no more than POSIX does. Of the changes to a file since its last
// sync, a power cut keeps any subset, sector by sector, and a file may grow
// without the data that made it grow. Of the changes to names since the last
// directory sync it also keeps any subset, whatever has become of the files.
package memfs

import (
	"errors"
	"io/fs"
	"maps"
	"path"
	"slices"
	"sync"
	"sync/atomic"

	"crabdb/storage/internal/vfs"
)

// Op names a method of the file system or of a file.
type Op string

// Every call that can fail.
const (
	OpLock      Op = "lock"
	OpList      Op = "list"
	OpCreate    Op = "create"
	OpOpen      Op = "open"
	OpRename    Op = "rename"
	OpRemove    Op = "remove"
	OpSyncNames Op = "syncnames"
	OpRead      Op = "read"
	OpWrite     Op = "write"
	OpSize      Op = "size"
	OpTruncate  Op = "truncate"
	OpReserve   Op = "reserve"
	OpSync      Op = "sync"
	OpClose     Op = "close"
)

// Hook runs before each call, with no lock held, and the call fails with any error
// that it returns. A failed write is half done, a failed sync loses changes, a
// failed close closes, and any other failed call does nothing.
type Hook func(op Op, name string) error

// ErrSkip is what a [Hook] returns to make a sync report success without doing anything.
var ErrSkip = errors.New("the sync is skipped")

// FS implements [vfs.FS]. It is safe for concurrent use.
type FS struct {
	hook atomic.Pointer[Hook]

	mu       sync.Mutex
	names    map[string]*inode
	durable  map[string]*inode // the names as of the last directory sync
	moves    []move            // the changes to names since
	open     map[*file]bool
	capacity int64
	locked   bool
}

// move is one atomic change to the names. A creation has no from, and a removal no to.
type move struct {
	from, to string
	node     *inode
}

func (m move) apply(names map[string]*inode) {
	if names[m.from] == m.node {
		delete(names, m.from)
	}
	if m.to != "" {
		names[m.to] = m.node
	}
}

// New returns an empty directory on a disk without a limit.
func New() *FS {
	return &FS{names: map[string]*inode{}, durable: map[string]*inode{}, open: map[*file]bool{}, capacity: Unlimited}
}

// SetHook replaces the hook; nil removes it.
func (d *FS) SetHook(hook Hook) { d.hook.Store(&hook) }

func (d *FS) before(op Op, name string) error {
	if hook := d.hook.Load(); hook != nil && *hook != nil {
		return d.describe(op, name, (*hook)(op, name))
	}
	return nil
}

func (d *FS) describe(op Op, name string, err error) error {
	if err == nil {
		return nil
	}
	return &fs.PathError{Op: string(op), Path: d.Path(name), Err: err}
}

// call runs the hook, and then, unless that fails, do with the lock held.
func (d *FS) call(op Op, name string, do func() error) error {
	if err := d.before(op, name); err != nil {
		return err
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.describe(op, name, do())
}

func (d *FS) change(m move) {
	m.apply(d.names)
	d.moves = append(d.moves, m)
}

// Path implements [vfs.FS].
func (d *FS) Path(name string) string { return path.Join("memfs", name) }

// Lock implements [vfs.FS].
func (d *FS) Lock() (vfs.Lock, error) {
	err := d.call(OpLock, "", func() error {
		if d.locked {
			return vfs.ErrLocked
		}
		d.locked = true
		return nil
	})
	if err != nil {
		return nil, err
	}
	return lock{d}, nil
}

type lock struct{ *FS }

func (l lock) Close() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.locked = false
	return nil
}

func (l lock) SyncNames() error {
	return unlessSkipped(l.call(OpSyncNames, "", func() error {
		l.durable, l.moves = maps.Clone(l.names), nil
		return nil
	}))
}

func unlessSkipped(err error) error {
	if errors.Is(err, ErrSkip) {
		return nil
	}
	return err
}

// List implements [vfs.FS].
func (d *FS) List() (names []string, err error) {
	err = d.call(OpList, "", func() error {
		names = slices.Sorted(maps.Keys(d.names))
		return nil
	})
	return names, err
}

// Create implements [vfs.FS].
func (d *FS) Create(name string) (f vfs.File, err error) {
	err = d.call(OpCreate, name, func() error {
		if node := d.names[name]; node != nil {
			node.truncate(0)
		} else {
			d.change(move{to: name, node: new(inode)})
		}
		f = d.newFile(name, true)
		return nil
	})
	return f, err
}

// Open implements [vfs.FS].
func (d *FS) Open(name string) (vfs.File, error) { return d.openExisting(name, true) }

// OpenRead implements [vfs.FS].
func (d *FS) OpenRead(name string) (vfs.File, error) { return d.openExisting(name, false) }

func (d *FS) openExisting(name string, writable bool) (f vfs.File, err error) {
	err = d.call(OpOpen, name, func() error {
		if d.names[name] == nil {
			return fs.ErrNotExist
		}
		f = d.newFile(name, writable)
		return nil
	})
	return f, err
}

// Rename implements [vfs.FS].
func (d *FS) Rename(from, to string) error { return d.move(OpRename, from, to) }

// Remove implements [vfs.FS].
func (d *FS) Remove(name string) error { return d.move(OpRemove, name, "") }

func (d *FS) move(op Op, from, to string) error {
	return d.call(op, from, func() error {
		if d.names[from] == nil {
			return fs.ErrNotExist
		}
		d.change(move{from, to, d.names[from]})
		return nil
	})
}
