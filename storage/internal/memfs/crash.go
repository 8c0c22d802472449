package memfs

import (
	"maps"
	"math/rand/v2"
	"slices"
)

// SectorSize is the unit that a disk writes whole or not at all.
const SectorSize = 512

// luck decides which unsynced changes survive.
type luck struct {
	random *rand.Rand
	chance float64
}

func (l luck) keeps() bool { return l.random.Float64() < l.chance }

// drawLuck favours the extremes: the worst crashes lose all of one file and nothing of another.
func drawLuck(random *rand.Rand) luck {
	chances := [...]float64{0, 0, 0.5, 0.9, 1, 1}
	return luck{random, chances[random.IntN(len(chances))]}
}

// AfterPowerCut returns a directory that a power cut at this moment could leave.
// The original is not disturbed, so a [Hook] may call this at every step.
func (d *FS) AfterPowerCut(random *rand.Rand) *FS {
	d.mu.Lock()
	defer d.mu.Unlock()
	names, fate := maps.Clone(d.durable), drawLuck(random)
	for _, m := range d.moves {
		if fate.keeps() {
			m.apply(names)
		}
	}
	after := New()
	for _, name := range slices.Sorted(maps.Keys(names)) {
		after.put(name, names[name].afterPowerCut(drawLuck(random)))
	}
	return after
}

func (n *inode) afterPowerCut(fate luck) []byte {
	contents := slices.Clone(n.durable)
	for _, e := range n.edits {
		if e.data == nil && fate.keeps() {
			contents = e.apply(contents)
		}
		for len(e.data) > 0 {
			size := min(SectorSize-e.offset%SectorSize, int64(len(e.data)))
			if fate.keeps() {
				contents = edit{e.offset, e.data[:size]}.apply(contents)
			} else if fate.keeps() { // the new size reached the disk, and the data did not
				contents = resize(contents, max(len(contents), int(e.offset+size)))
			}
			e = edit{e.offset + size, e.data[size:]}
		}
	}
	return contents
}

// AfterKill returns the directory as the next process would find it if its users
// were killed at this moment: all is there, and what was unsynced still is.
func (d *FS) AfterKill() *FS {
	d.mu.Lock()
	defer d.mu.Unlock()
	copies := map[*inode]*inode{}
	copyOf := func(n *inode) *inode {
		if copies[n] == nil {
			copies[n] = &inode{data: slices.Clone(n.data), durable: n.durable, edits: slices.Clone(n.edits), reserved: n.reserved}
		}
		return copies[n]
	}
	after := New()
	for name, n := range d.names {
		after.names[name] = copyOf(n)
	}
	for name, n := range d.durable {
		after.durable[name] = copyOf(n)
	}
	for _, m := range d.moves {
		after.moves = append(after.moves, move{m.from, m.to, copyOf(m.node)})
	}
	return after
}
