package memfs

import (
	"math"
	"slices"
)

// Unlimited is the room of a disk that never fills.
const Unlimited = math.MaxInt64 / 2

// SetRoom sizes the disk so that this many bytes are free now.
func (d *FS) SetRoom(free int64) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.capacity = d.used() + free
}

// Used returns the space that files take or have reserved, removed ones included while they are open.
func (d *FS) Used() int64 {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.used()
}

func (d *FS) used() (total int64) {
	for _, n := range d.names {
		total += n.space()
	}
	for f := range d.open {
		if d.names[f.name] != f.node {
			total += f.node.space()
		}
	}
	return total
}

// OpenFiles returns the names under which the files now open were opened, in order.
func (d *FS) OpenFiles() (names []string) {
	d.mu.Lock()
	defer d.mu.Unlock()
	for f := range d.open {
		names = append(names, f.name)
	}
	slices.Sort(names)
	return names
}

// Files returns a copy of every file, by name, without calling the hook.
func (d *FS) Files() map[string][]byte {
	d.mu.Lock()
	defer d.mu.Unlock()
	files := map[string][]byte{}
	for name, n := range d.names {
		files[name] = slices.Clone(n.data)
	}
	return files
}

// From returns a directory that holds these files, all synced.
func From(files map[string][]byte) *FS {
	d := New()
	for name, contents := range files {
		d.put(name, slices.Clone(contents))
	}
	return d
}

func (d *FS) put(name string, contents []byte) {
	n := &inode{data: slices.Clone(contents), durable: contents}
	d.names[name], d.durable[name] = n, n
}
