package memfs

import (
	"io"
	"io/fs"
	"math/rand/v2"
	"slices"
	"syscall"
)

// inode is a file's contents, under any name or none.
type inode struct {
	data     []byte
	durable  []byte // the contents as of the last sync; never changed in place
	edits    []edit // the changes since
	synced   int    // the number of edits before those
	reserved int64
}

// edit writes data at offset or, without data, sets the size to offset.
type edit struct {
	offset int64
	data   []byte
}

func (e edit) apply(contents []byte) []byte {
	end := int(e.offset) + len(e.data)
	if e.data == nil || end > len(contents) {
		contents = resize(contents, end)
	}
	copy(contents[e.offset:], e.data)
	return contents
}

func resize(b []byte, n int) []byte {
	if n <= len(b) {
		return b[:n]
	}
	return append(b, make([]byte, n-len(b))...)
}

func (n *inode) edit(e edit) { n.data, n.edits = e.apply(n.data), append(n.edits, e) }

func (n *inode) truncate(size int64) {
	n.edit(edit{offset: size})
	n.reserved = 0
}

// sync makes the first count edits that the file ever had durable.
func (n *inode) sync(count int) {
	n.durable = slices.Clone(n.durable)
	for ; n.synced < count; n.synced++ {
		n.durable, n.edits = n.edits[0].apply(n.durable), n.edits[1:]
	}
}

func (n *inode) space() int64 { return max(int64(len(n.data)), n.reserved) }

type file struct {
	dir      *FS
	name     string
	node     *inode
	writable bool
}

func (d *FS) newFile(name string, writable bool) *file {
	f := &file{d, name, d.names[name], writable}
	d.open[f] = true
	return f
}

// usable says why a call on the file must fail, if it must. The lock is held.
func (f *file) usable(op Op) error {
	switch {
	case !f.dir.open[f]:
		return fs.ErrClosed
	case !f.writable && (op == OpWrite || op == OpTruncate || op == OpReserve):
		return syscall.EBADF
	}
	return nil
}

func (f *file) call(op Op, do func() error) error {
	return f.dir.call(op, f.name, func() error {
		if err := f.usable(op); err != nil {
			return err
		}
		return do()
	})
}

// callAnyway is call for those that have an effect even when the hook fails them.
func (f *file) callAnyway(op Op, do func(injected error) error) error {
	injected := f.dir.before(op, f.name)
	f.dir.mu.Lock()
	defer f.dir.mu.Unlock()
	if err := f.usable(op); err != nil {
		return f.dir.describe(op, f.name, err)
	}
	return do(injected)
}

func (f *file) ReadAt(b []byte, offset int64) (n int, err error) {
	err = f.call(OpRead, func() error {
		n = copy(b, f.node.data[min(offset, int64(len(f.node.data))):])
		return nil
	})
	if err == nil && n < len(b) {
		err = io.EOF
	}
	return n, err
}

func (f *file) WriteAt(b []byte, offset int64) (n int, err error) {
	err = f.callAnyway(OpWrite, func(err error) error {
		n = len(b)
		if err != nil {
			n /= 2
		}
		if room := max(f.limit()-offset, 0); int64(n) > room {
			n, err = int(room), f.dir.describe(OpWrite, f.name, syscall.ENOSPC)
		}
		if n > 0 {
			f.node.edit(edit{offset, slices.Clone(b[:n])})
		}
		return err
	})
	return n, err
}

// limit returns the size to which the file can grow.
func (f *file) limit() int64 { return f.node.space() + max(f.dir.capacity-f.dir.used(), 0) }

func (f *file) Size() (size int64, err error) {
	err = f.call(OpSize, func() error {
		size = int64(len(f.node.data))
		return nil
	})
	return size, err
}

func (f *file) Truncate(size int64) error {
	return f.call(OpTruncate, func() error {
		f.node.truncate(size)
		return nil
	})
}

func (f *file) Reserve(offset, n int64) error {
	return f.call(OpReserve, func() error {
		if offset+n > f.limit() {
			return syscall.ENOSPC
		}
		f.node.reserved = max(f.node.reserved, offset+n)
		return nil
	})
}

func (*file) GainsByPadding() bool { return true }

// Sync covers only the writes that came before it began, however long the hook takes.
func (f *file) Sync() error {
	n := f.node
	f.dir.mu.Lock()
	count := n.synced + len(n.edits)
	f.dir.mu.Unlock()
	return f.callAnyway(OpSync, func(injected error) error {
		if injected == nil {
			n.sync(count)
		}
		err := unlessSkipped(injected)
		if err != nil {
			n.durable = n.afterPowerCut(luck{rand.New(rand.NewPCG(uint64(count), uint64(len(n.data)))), 0.5})
			n.data, n.synced, n.edits = slices.Clone(n.durable), n.synced+len(n.edits), nil
		}
		return err
	})
}

func (f *file) Close() error {
	return f.callAnyway(OpClose, func(err error) error {
		delete(f.dir.open, f)
		return err
	})
}
